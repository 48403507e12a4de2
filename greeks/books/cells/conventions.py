"""QuantLib's calendars and day counts, by name. Importing this module loads QuantLib."""

import re
from contextlib import suppress
from datetime import date
from functools import cache, lru_cache

import QuantLib as ql

from greeks.books.cells.holidays import last_listed_year
from greeks.books.problems import CellError
from greeks.books.spelling import choose

_DAY_COUNTS = {
    "Actual/365 Fixed": ql.Actual365Fixed(),
    "Actual/360": ql.Actual360(),
    "Actual/Actual": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}


#: More than the calendars that QuantLib has, and than the spellings that one book gives them.
_CACHED_CALENDARS = 256


@lru_cache(maxsize=_CACHED_CALENDARS)
def calendar_named(name: str) -> ql.Calendar:
    if not name:
        return ql.NullCalendar()
    calendars = _calendars()
    return calendars[choose(name, calendars)]


@lru_cache(maxsize=_CACHED_CALENDARS)
def holidays_end(name: str) -> int | None:
    """The year after which QuantLib lacks some of a calendar's holidays, if there is one."""
    return last_listed_year(calendar_named(name))


def day_count_named(name: str, calendar: ql.Calendar) -> ql.DayCounter:
    name = re.sub(r"(?i)act(?!ual)", "Actual", name or "Actual/365 Fixed")
    name = re.sub(r"(?i)365 ?f?$", "365 Fixed", name)
    day_counts = {**_DAY_COUNTS, "Business/252": ql.Business252(calendar)}
    day_count = day_counts[choose(name, day_counts)]
    if counts_business_days(day_count) and calendar == ql.NullCalendar():
        raise CellError(
            "Business/252 needs a calendar, or every day would count. Name one in the column "
            "calendar, such as Brazil or WeekendsOnly."
        )
    return day_count


def counts_business_days(day_count: ql.DayCounter) -> bool:
    return isinstance(day_count, ql.Business252)


def years_until(
    today: date, end: date | tuple[int, int], calendar: ql.Calendar, day_count: ql.DayCounter
) -> tuple[float, int]:
    """Years to a date, or to the business day so many (months, days) ahead, and that day's year."""
    try:
        start = ql.Date(today.day, today.month, today.year)
        if isinstance(end, date):
            stop = ql.Date(end.day, end.month, end.year)
        else:
            months, days = end
            roll = ql.Following if days or not months else ql.ModifiedFollowing
            stop = calendar.adjust(start + ql.Period(months, ql.Months) + days, roll)
        return float(day_count.yearFraction(start, stop)), stop.year()
    except RuntimeError as error:
        raise CellError(f"the calendar does not reach this date: {error}.") from None


@cache
def _calendars() -> dict[str, ql.Calendar]:
    """Each calendar under its class's name, and each of its markets as `UnitedStates/NYSE`."""
    calendars = {}
    for kind in ql.Calendar.__subclasses__():
        with suppress(TypeError):  # some need a market, or other calendars
            calendars[kind.__name__] = kind()
        for market, code in vars(kind).items():
            if type(code) is int and not market.startswith("_"):
                with suppress(TypeError, RuntimeError):
                    calendars[f"{kind.__name__}/{market}"] = kind(code)
    return calendars

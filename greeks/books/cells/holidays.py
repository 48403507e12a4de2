"""Finds the last year for which QuantLib has a calendar's holidays.

Holidays that follow the moon, or a decree, are listed in QuantLib year by year. When the list ends,
the calendar goes on without them and says nothing. They are told from those that follow a rule by
the fact that they do not come back.
"""

from collections import Counter
from datetime import date, timedelta

import QuantLib as ql
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter

#: The years that are looked at. QuantLib's dates end a year later.
_YEARS = range(2000, 2199)
#: No list goes this far, so every holiday from here on follows a rule.
_RULES_ONLY = 2100
#: A date falls on the same weekday again within this many years.
_WEEKDAY_CYCLE = 12
#: A lunar feast can keep its distance from Easter for a year or two, but rarely for this many more.
_EASTERS = 3
#: In 6 years a list adds at least 8 days, in at least 4 of the years. Funerals, jubilees,
#: elections and Olympic games are rarer.
_SPAN, _LISTED_DAYS, _LISTED_YEARS = 6, 8, 4


def last_listed_year(calendar: ql.Calendar) -> int | None:
    """None if rules give all the holidays."""
    holidays = {day for year in _YEARS for day in _holidays(calendar, year)}
    # Every date on which a rule can put a holiday, give or take the day by which an equinox drifts.
    late = (day for day in holidays if day.year >= _RULES_ONLY)
    near = (day + timedelta(drift) for day in late for drift in (-1, 0, 1))
    lasting = {(day.month, day.day) for day in near}
    listed = Counter(
        day.year
        for day in holidays
        if (day.month, day.day) not in lasting
        and not _was_kept_before(day, holidays)
        and not _follows_easter(day, holidays)
    )
    for year in sorted(listed, reverse=True):
        counts = [listed[year - back] for back in range(_SPAN)]
        if sum(counts) >= _LISTED_DAYS and sum(map(bool, counts)) >= _LISTED_YEARS:
            return year
    return None


def _holidays(calendar: ql.Calendar, year: int) -> list[date]:
    try:
        listing = calendar.holidayList(ql.Date(1, 1, year), ql.Date(31, 12, year))
    except RuntimeError:  # Some calendars begin later.
        return []
    return [day.to_date() for day in listing]


def _was_kept_before(day: date, holidays: set[date]) -> bool:
    """Whether it follows a rule that has since been abolished, or may do."""
    if (day.month, day.day) == (2, 29):
        return False
    earlier = (day.replace(year=day.year - back) for back in range(1, _WEEKDAY_CYCLE + 1))
    last = next(other for other in earlier if other.weekday() == day.weekday())
    return last in holidays or last.year not in _YEARS


def _follows_easter(day: date, holidays: set[date]) -> bool:
    return any(
        all(
            easter(day.year + way * years, church) + (day - easter(day.year, church)) in holidays
            for years in range(1, _EASTERS + 1)
        )
        for church in (EASTER_WESTERN, EASTER_ORTHODOX)
        for way in (-1, 1)
    )

"""Years, tenors and dates, all as years from the valuation date."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from greeks.books.cells.dates import read_date
from greeks.books.cells.numbers import Marks, is_number, read_number
from greeks.books.files.table import Cell
from greeks.books.problems import CellError, located, quoted

MAX_YEARS = 100
_MAX_BARE_YEARS = 50  # past which a number is more likely days, or a date without its format
#: Some day counts put tomorrow at time 0, though what is paid then is still to come.
_AN_HOUR = 1 / (365 * 24)

_PERIOD = r"(\d+(?:[.,]\d+)?) ?(y|yrs?|years?|m|mos?|months?|w|wks?|weeks?|d|days?)"
_MONTHS_AND_DAYS = {"y": (12, 0), "m": (1, 0), "w": (0, 7), "d": (0, 1)}


@dataclass(frozen=True)
class TimeReader:
    """A trade's valuation date, and where to find its `calendar` and `day_count` cells."""

    today: date | None
    find: Callable[[str], Cell | None]
    notes: list[str] = field(default_factory=list)
    """What deserves a warning is added here."""

    def read_time(self, text: str, marks: Marks) -> float:
        if is_number(text):
            return _years(text, marks)
        if is_tenor(text):
            return self._tenor(text)
        day = read_date(text)
        if day is None:
            raise CellError(
                f"{quoted(text)} is not a time. Write years (0.5), a tenor (6M) or YYYY-MM-DD."
            )
        if self.today is None:
            raise CellError(f"{text} is a date. Give the valuation date with --date YYYY-MM-DD.")
        if day < self.today:
            raise CellError(
                f"{day} is before the valuation date, {self.today}. Remove what has passed."
            )
        return self._years_until(self.today, day)

    def read_payment_time(self, text: str, marks: Marks) -> float | None:
        """None if the payment is today or earlier, and so has been made."""
        day = None if is_number(text) or is_tenor(text) else read_date(text)
        if day and self.today:
            return max(self.read_time(text, marks), _AN_HOUR) if day > self.today else None
        years = self.read_time(text, marks)
        return years if years > 0 else None

    def _tenor(self, text: str) -> float:
        months = days = 0.0
        for count, unit in re.findall(_PERIOD, text.lower()):
            unit_months, unit_days = _MONTHS_AND_DAYS[unit[0]]
            months += unit_months * float(count.replace(",", "."))
            days += unit_days * float(count.replace(",", "."))
        years = months / 12 + days / 365
        if years > MAX_YEARS:
            raise CellError(f"{quoted(text)} is past the limit of {MAX_YEARS} years.")
        if self.today is None:
            if self.find("calendar") or self.find("day_count"):
                raise CellError(f"{text} on a calendar or day count needs --date YYYY-MM-DD.")
            return years
        if not (months.is_integer() and days.is_integer()):
            raise CellError(f"{text} does not end on a date. Write whole months or days.")
        return self._years_until(self.today, (int(months), int(days)))

    def _years_until(self, today: date, end: date | tuple[int, int]) -> float:
        from greeks.books.cells import conventions

        calendar = conventions.calendar_named("")
        if named := self.find("calendar"):
            with located(named.place):
                calendar = conventions.calendar_named(named.text)
        day_count = conventions.day_count_named("", calendar)
        if cell := self.find("day_count"):
            with located(cell.place):
                day_count = conventions.day_count_named(cell.text, calendar)
        years, year = conventions.years_until(today, end, calendar, day_count)
        # A date that is written out never moves, so holidays matter to it only if they are counted.
        if named and (not isinstance(end, date) or conventions.counts_business_days(day_count)):
            last = conventions.holidays_end(named.text)
            if last is not None and year > last:
                self._note_missing_holidays(named, last)
        return years

    def _note_missing_holidays(self, calendar: Cell, last: int) -> None:
        note = calendar.place._replace(row=None).say(
            f"QuantLib lists the holidays of {calendar.text} only to {last}, so some later ones "
            "are taken as business days. Upgrade QuantLib, or write later times in years."
        )
        if note not in self.notes:
            self.notes.append(note)


def is_tenor(text: str) -> bool:
    return bool(re.fullmatch(f"(?:{_PERIOD} ?)+", text.lower(), re.ASCII))


def _years(text: str, marks: Marks) -> float:
    years, is_percentage = read_number(text, marks)
    if is_percentage:
        raise CellError(f"{text} is not a time. Write years (0.5), a tenor (6M) or YYYY-MM-DD.")
    if years > _MAX_BARE_YEARS:
        raise CellError(f"{text} would be years. Add D for days or Y for years, or write a date.")
    return years

"""Calendar dates in the usual spellings."""

import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache

from greeks.books.problems import CellError

_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|[-+]\d\d:?\d\d)?$", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
# `strptime` would take the names of months from the process's locale.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_MONTH_NUMBERS = {
    spelling.lower(): number
    for number, name in enumerate(_MONTHS, 1)
    for spelling in (name, name[:3])
}
#: With the month's name replaced by its number between bars.
_NAMED_MONTH = ("%d |%m| %Y", "|%m| %d %Y", "%Y |%m| %d", "%d |%m| %y", "%d|%m|%Y", "%d|%m|%y")


@lru_cache(maxsize=4096)
def read_date(text: str) -> date | None:
    """The date, or None if the text does not look like one. A time of day is dropped."""
    text = _TIME_OF_DAY.sub("", text)
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, found.groups())
        return _only_date(text, {(year, month, day)})
    if found := _YEAR_LAST.fullmatch(text):
        if len(found[4]) == 2:
            raise CellError(f"{text} does not show which part is the year. Write it as YYYY-MM-DD.")
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        day_first, month_first = (year, second, first), (year, first, second)
        # Countries that write dates with points all put the day first.
        return _only_date(text, {day_first} if found[2] == "." else {day_first, month_first})
    if (name := re.search("[A-Za-z]+", text)) and (number := _MONTH_NUMBERS.get(name[0].lower())):
        spaced = re.sub(r"[-/.,\s]+", " ", text).replace(name[0], f"|{number}|", 1)
        for layout in _NAMED_MONTH:
            with suppress(ValueError):
                return datetime.strptime(spaced, layout).date()
    return None


def _only_date(text: str, candidates: set[tuple[int, int, int]]) -> date:
    dates = []
    for candidate in sorted(candidates):
        with suppress(ValueError):
            dates.append(date(*candidate))
    if not dates:
        raise CellError(f"{text} is not a day of the calendar. Write it as YYYY-MM-DD.")
    if len(dates) > 1:
        one, other = dates
        readings = " or ".join(f"{day.day} {_MONTHS[day.month - 1]}" for day in dates)
        raise CellError(f"{text} could be {readings}. Write {one} or {other}.")
    return dates[0]

"""Calendar dates in the usual spellings."""

import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache

from greeks.books.problems import CellError

_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|[-+]\d\d:?\d\d)?$", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_NAMED_MONTH = [
    layout.replace("%b", month)
    for layout in ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%d%b%Y", "%d%b%y")
    for month in ("%b", "%B")
]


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
    if re.search("[A-Za-z]{3}", text):
        spaced = re.sub(r"[-/.,\s]+", " ", text)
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
        raise CellError(
            f"{text} could be {one.day} {one:%B} or {other.day} {other:%B}. Write {one} or {other}."
        )
    return dates[0]

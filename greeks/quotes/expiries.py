"""A column of expiries, as years, days, tenors or dates."""

import math
import re
from contextlib import suppress
from datetime import date

import numpy as np

from greeks.books.cells.dates import read_date
from greeks.books.cells.numbers import is_number
from greeks.books.cells.times import MAX_YEARS, TimeReader, is_tenor
from greeks.books.problems import CellError, UnusableInputError, quoted
from greeks.books.spelling import words
from greeks.quotes.columns import name_of
from greeks.quotes.grid import Column
from sde.checks import FloatArray

DAYS_A_YEAR = 365
_PER_YEAR = {"years": 1, "months": 12, "days": DAYS_A_YEAR}
#: Whole numbers that go past this are days. Few options are quoted beyond thirty years.
_MAX_BARE_YEARS = 30
#: Whole numbers that go past this could be days or months as well as years.
_USUAL_YEARS = 5
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_SLASHED = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?:[ T].*)?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_OVERNIGHT = {"on": "1D", "o/n": "1D"}


def read_days(column: Column, *, month_first: bool | None = None) -> dict[str, date]:
    """The cells that are dates. One such as 01/15/21 shows the order of all the others."""
    texts = dict.fromkeys(column.texts)
    slashed = [found for text in texts if (found := _SLASHED.fullmatch(text))]
    shown = {int(f[3]) > 12 for f in slashed if (int(f[1]) > 12) != (int(f[3]) > 12)}
    if len(shown) == 1:
        month_first = shown.pop()
    days = {}
    for text in texts:
        try:
            if day := read_day(text, month_first=month_first):
                days[text] = day
        except CellError as error:
            raise UnusableInputError(column.place(text).say(str(error))) from None
    return days


def read_day(text: str, *, month_first: bool | None = None) -> date | None:
    text = " ".join(text.split())
    if found := _COMPACT.fullmatch(text):
        text = "-".join(found.groups())
    elif month_first is not None and (found := _SLASHED.fullmatch(text)):
        month, day = (found[1], found[3]) if month_first else (found[3], found[1])
        # Where the day comes first, 21/01/15 could as well begin with its year.
        if month_first or len(found[4]) == 4:
            text = f"{found[4] if len(found[4]) == 4 else '20' + found[4]}-{month}-{day}"
    return read_date(_WEEKDAY.sub("", text))


def read_expiries(column: Column, today: date | None) -> FloatArray:
    """In years of 365 days: not above 0 if it has passed, and NaN if it cannot be read."""
    days = read_days(column)
    if days and today is None:
        raise column.grid.refusal(
            'has dates of expiry, but not the date of its quotes. Give date="YYYY-MM-DD".'
        )
    years = {text: (day - today).days / DAYS_A_YEAR for text, day in days.items() if today}
    others = [text for text in dict.fromkeys(column.texts) if text not in days]
    numbers = {text: column.grid.number(text) for text in others if is_number(text)}
    per_year = _per_year(column, list(numbers.values()))
    years |= {text: number / per_year for text, number in numbers.items()}
    reader = TimeReader(today, lambda _: None)
    for text in others:
        if is_tenor(tenor := _OVERNIGHT.get(text.lower(), " ".join(text.split()))):
            with suppress(CellError):
                years[text] = reader.read_time(tenor, column.grid.marks)
    for text, time in years.items():
        if time > MAX_YEARS:
            message = f"{text} is past the limit of {MAX_YEARS} years. Write a date as YYYY-MM-DD."
            raise UnusableInputError(column.place(text).say(message))
    if unread := [text for text in others if text and text not in years]:
        problem = column.place(unread[0]).say(
            f"{quoted(unread[0])} is not an expiry. Write years (0.5), a tenor (6M) or YYYY-MM-DD."
        )
        if not years:
            raise UnusableInputError(problem)
        column.grid.notes.append(problem)
    return np.array([years.get(text, math.nan) for text in column.texts])


def _per_year(column: Column, numbers: list[float]) -> int:
    for unit in (name_of(column.title), *words(column.title)):
        if unit in _PER_YEAR:
            return _PER_YEAR[unit]
    longest = max(numbers, default=0)
    unit = "days" if longest > _MAX_BARE_YEARS else "years"
    if unit == "days" or (longest > _USUAL_YEARS and all(n.is_integer() for n in numbers)):
        column.grid.note(
            f"expiries up to {longest:g} are read as {unit}. To be sure, title them years, "
            "months or days, or write tenors such as 30D."
        )
    return _PER_YEAR[unit]

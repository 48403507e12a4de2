"""Numbers in any of the ways that spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from greeks.books.problems import CellError, quoted

Marks = frozenset[str]
"""The decimal marks that a file is seen to use: none, one or both."""

POINT: Marks = frozenset(".")
COMMA: Marks = frozenset(",")

_PLAIN = str.maketrans("\u2212\u2013\u2019\u00a0\u202f\u2009", "--'   ")
# Full-width digits and signs only: Unicode's own folding would also turn 10² into 102.
_PLAIN.update({code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)})
CURRENCY_SIGNS = "[$€£¥]"
_CURRENCY = re.compile(rf"^([-+(]?) *{CURRENCY_SIGNS} *| *{CURRENCY_SIGNS}(?=\)?$)")
_NUMBER = re.compile(r"([-+]?) ?([\d.,' ]*\d[.,]?)(?:e([-+]?\d{1,4}))? *(%|bps?)?", re.ASCII)
_POWERS = {None: 0, "%": -2, "bp": -4, "bps": -4}


def _digits(decimal: str, group: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<group>[{group}' ])\d{{3}}(?:(?P=group)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"(?P<whole>\d*|{western}{indian})(?:[{decimal}](?P<fraction>\d*))?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


class Number(NamedTuple):
    value: float
    is_percentage: bool
    """Whether it was written in percent or basis points."""


def read_number(text: str, marks: Marks) -> Number:
    """Read a number. `marks` settles the likes of 1,234, which have two readings."""
    readings = _readings(text)
    if not readings:
        if text.startswith("="):
            raise uncalculated(text)
        raise CellError(f"{quoted(text)} is not a number. Write it like 1234.5.")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if len(marks) == 1:
        return readings[min(marks)]
    small, large = sorted((number.value for number in readings.values()), key=abs)
    why = "the file has both decimal marks" if marks else "no other number shows the decimal mark"
    raise CellError(
        f"{text} could be {small:.3f} or {large:.0f}, as {why}. Write {small:.4f} or {large:.0f}."
    )


def uncalculated(formula: str) -> CellError:
    return CellError(
        f"{quoted(formula)} is a formula without its value: it was never calculated. "
        "Calculate and save the file in a spreadsheet, or write the value itself."
    )


def is_number(text: str) -> bool:
    return bool(_readings(text))


def decimal_marks(cells: Iterable[str]) -> Marks:
    """The marks of those numbers in the cells that can be read in only one way."""
    parts = {part.strip() for cell in cells for part in re.split("[;|:]", cell)}
    return frozenset(min(found) for found in map(_readings, parts) if len(found) == 1)


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, Number]:
    """The number under each decimal mark that makes the text one."""
    text = _CURRENCY.sub(lambda found: found[1] or "", text.translate(_PLAIN).lower().lstrip("'"))
    if negative := re.fullmatch(r"\((.*)\)|(.*)-", text):  # as accounts write it
        text = "-" + (negative[1] or negative[2] or "").strip()
    parts = _NUMBER.fullmatch(text)
    if not parts:
        return {}
    sign, digits, exponent, unit = parts.groups()
    readings = {}
    for mark, pattern in _DIGITS.items():
        found = pattern.fullmatch(digits)
        # Nobody groups thousands in 2.125% or 1.234e3.
        if found and not (found["group"] and (unit or exponent)):
            whole = re.sub(r"\D", "", found["whole"])
            # Moving the exponent, not dividing, gives 7.1% the same bits as 0.071.
            power = int(exponent or 0) + _POWERS[unit]
            value = float(f"{sign}0{whole}.{found['fraction'] or 0}e{power}")
            if math.isfinite(value):
                readings[mark] = Number(value, unit is not None)
    return readings

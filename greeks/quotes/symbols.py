"""The expiry, strike and type that an option's symbol spells."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from greeks.books.cells.dates import read_date

#: SPX260220C00200000, which the OCC pads with spaces and some vendors begin with O: or a point.
_OCC = re.compile(r"(?:O:|[.^])?([A-Z][A-Z\d./]{0,5}?) *(\d\d)(\d\d)(\d\d)([CP])(\d{8})")
#: SPY|20210115|25.00C
_BARCHART = re.compile(r"\$?([A-Z][A-Z\d.]*)\|(\d{4})(\d\d)(\d\d)\|([\d.]+)(W?)([CP])")
#: Cboe's until 2019: 18 Dec 100.00 (SPX1821L100-E). Before 2010 it had no day: (SPX LT-E).
_DESCRIPTION = re.compile(
    r"(\d\d) ([A-Za-z]{3}) ([\d.]+) \((?:([A-Z]+\d?)\1(\d\d)[A-X][\d.]+)?.*\)"
)
_FRIDAY, _SATURDAY = 4, 5

#: Cboe's and Nasdaq's indices whose monthly options settle at the open, and their other options,
#: such as SPXW, at the close.
MORNING_ROOTS = frozenset(("SPX", "NDX", "RUT", "DJX"))
EUROPEAN_ROOTS = MORNING_ROOTS | {"SPXW", "SPXQ", "SPXPM", "XSP", "NDXP", "XND", "RUTW", "XEO"}


class Contract(NamedTuple):
    root: str
    expiry: date
    strike: float
    #: "call", "put", or "" if the symbol does not say.
    side: str


def read_symbol(text: str) -> Contract | None:
    text, sides = " ".join(text.split()), {"C": "call", "P": "put"}
    with suppress(ValueError):
        if found := _OCC.fullmatch(text.upper()):
            root, year, month, day, side, strike = found.groups()
            expiry = date(2000 + int(year), int(month), int(day))
            return Contract(root, _last_trading(expiry), int(strike) / 1000, sides[side])
        if found := _BARCHART.fullmatch(text):
            root, year, month, day, strike, weekly, side = found.groups()
            root += weekly if root in MORNING_ROOTS else ""
            return Contract(root, date(int(year), int(month), int(day)), float(strike), sides[side])
        if found := _DESCRIPTION.fullmatch(text):
            year, month, strike, root, day = found.groups()
            if first := read_date(f"1 {month} 20{year}"):
                third_friday = 15 + (_FRIDAY - first.weekday()) % 7
                expiry = first.replace(day=int(day or third_friday))
                return Contract(root or "", _last_trading(expiry), float(strike), "")
    return None


def _last_trading(expiry: date) -> date:
    """Until 2015, monthly options expired in name on the Saturday."""
    return expiry - timedelta(expiry.weekday() == _SATURDAY and expiry.year <= 2015)

"""What vendors and desks call the columns of a table of quotes."""

import re
from functools import lru_cache

from greeks.books.cells.dates import read_date
from greeks.books.cells.numbers import is_number
from greeks.books.cells.times import is_tenor
from greeks.books.files.header import Columns
from greeks.books.files.limits import MAX_COLUMNS, MAX_TITLE_ROWS, Line
from greeks.books.problems import CellError
from greeks.books.spelling import key, words

#: Where a table has two titles of one column, the earlier in this list is read.
_TITLES = {
    "expiry": "expiry expiration expirationdate expirydate expdate exdate expiredate expires exp "
    "maturity maturitydate dtexpiry tenor term",
    "years": "years year expiryyears maturityyears yearstoexpiry yearstomaturity timetoexpiry "
    "timetomaturity ttm tte tau t",
    "days": "days day dte expirydays maturitydays daystoexpiry daystoexpiration daystomaturity",
    "months": "months expirymonths maturitymonths",
    "strike": "strike strikes strikeprice exerciseprice k",
    "type": "optiontype callput putcall cp pc cpflag right opttype type kind side",
    "bid": "bid bidprice bestbid pxbid pbid bideod bid1545",
    "ask": "ask askprice offer bestask bestoffer pxask pask askeod ask1545",
    "price": "mid midpoint midprice mark price optionprice premium settle settlementprice",
    "last": "last lastprice lastsale ltp close",
    "vol": "impliedvolatility impliedvol implvol implvolatility impvol iv ivol midiv midvol "
    "marketvol volatility sigma vol",
    "symbol": "contractsymbol optionsymbol contractname contract symbol calls puts",
    "root": "root optionroot",
    "underlying": "underlying underlyingsymbol ticker pair",
    "spot": "spot spotprice underlyingprice underlyinglast underlyingclose stockprice",
    "date": "quotedate valuationdate asof asofdate datadate tradedate dttrade date quotedatetime",
    "traded": "lasttradedate lasttradedateedt lasttradedateest lasttrade time",
    "from_spot": "fromlast",
    "exercise": "exercise exercisestyle style",
    "atm": "atm atmvol",
    "index": "index",
}
_NAMES = {title: name for name, titles in _TITLES.items() for title in titles.split()}
_RANKS = {title: rank for rank, title in enumerate(_NAMES)}
_SIDES = {"call": "call", "calls": "call", "c": "call", "put": "put", "puts": "put", "p": "put"}
_LETTER = re.compile("[A-Za-z]")
_WING = re.compile(r"(?:(\d\d?)(?:d|delta)?)?(rr|bf|fly)(?:(\d\d?)(?:d|delta)?)?")
#: Roughly a number, a tenor or a date, and no longer than one.
_LABEL = re.compile(r"[^\d;\t|]{0,12}\d[^;\t|]{0,24}")
_TELLING_CELLS = 30
TIMES = ("expiry", "years", "days", "months")


@lru_cache(maxsize=MAX_COLUMNS)
def name_of(title: str) -> str | None:
    """As `bid`, `call bid` or `rr25`."""
    if not _LETTER.search(title):
        return None
    plain = _plain(title)
    if plain in _NAMES:
        return _NAMES[plain]
    if (wing := _WING.fullmatch(plain)) and bool(wing[1]) != bool(wing[3]):
        return f"{'rr' if wing[2] == 'rr' else 'bf'}{int(wing[1] or wing[3])}"
    sides = [_SIDES[word] for word in words(title) if word in _SIDES]
    rest = _NAMES.get("".join(word for word in words(title) if word not in (*_SIDES, "%")))
    if len(sides) == 1 and (rest in ("bid", "ask", "price", "last", "vol") or plain in _SIDES):
        return f"{sides[0]} {rest or 'price'}"
    return None


def rank_of(title: str) -> int:
    return _RANKS.get(_plain(title), 0)


def is_label(text: str) -> bool:
    """Whether the text could be an expiry or a strike."""
    try:
        return is_number(text) or is_tenor(text) or read_date(text) is not None
    except CellError:
        return True


def _plain(title: str) -> str:
    # pandas reads the second Bid of a header as Bid.1.
    return key(title.removesuffix(".1")).replace("%", "")


class QuoteColumns(Columns):
    """Tells the file layer which delimiter and which sheet give quotes."""

    def __init__(self) -> None:
        super().__init__((), "strike")

    def count(self, cells: list[str]) -> int:
        # A matrix has no names. They count double, since a wrong delimiter can also yield numbers.
        first = filter(None, map(str.strip, cells[:_TELLING_CELLS]))
        return sum(2 if name_of(cell) else bool(_LABEL.fullmatch(cell)) for cell in first)

    def heads(self, lines: list[Line]) -> bool:
        return table_header(lines) is not None or matrix_header(lines) is not None


def table_header(lines: list[Line]) -> int | None:
    """The index of the line that names a table's columns."""

    def names(index: int) -> int:
        cells = [cell for cell in lines[index][1] if cell]
        # A title such as `Bid,184.6,Ask,185.2` has names too, but a number after each.
        count = len(set(map(name_of, cells)) - {None})
        return count - sum(map(is_label, cells)) if count > 1 else 0

    best = max(range(min(len(lines), MAX_TITLE_ROWS)), key=names, default=None)
    if best is None or names(best) < 2:
        return None
    return best if names(best) > 2 or matrix_header(lines) is None else None


def matrix_header(lines: list[Line]) -> int | None:
    """The index of the first line of labels that spans the line below it."""
    for index, (_, cells) in enumerate(lines[: min(len(lines) - 1, MAX_TITLE_ROWS)]):
        labels, below = [cell for cell in cells[1:] if cell], lines[index + 1][1]
        spans = len(labels) >= sum(map(bool, below[1:]))
        if spans and 2 * sum(map(is_label, labels)) > len(labels) and is_label(below[0]):
            return index
    return None

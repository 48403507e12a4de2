"""Which row is the header, and which column each of its names means."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from greeks.books.files.limits import MAX_TITLE_ROWS, Line
from greeks.books.problems import Place, UnusableInputError, quoted
from greeks.books.spelling import is_typo, key, words

# These are never read as the column. They only tell that the writer may have meant it.
_OTHER_WORDS = {
    "quantity": "qty quantities notional nominal position size amount lots contracts units",
    "rate": "r rd rf ir rfr rates interest riskfree",
    "discount": "df dfs",
    "dividend": "q div divs dividends yield",
    "vol": "volatility sigma iv",
    "spot": "s s0",
    "strike": "k",
    "expiry": "t maturity expiration tenor",
    "option_type": "cp callput putcall",
    "product": "instrument",
    "underlying": "ticker symbol underlier",
    "cash": "payout",
    "pays": "settlement payoff",
    "average": "avg averaging",
    "past_fixings": "past historical observed",
    "extreme": "min max minimum maximum high low",
    "monitoring": "frequency",
    "breached": "knocked touched triggered",
    "weights": "weighting weightings",
    "initial": "reference",
    "autocall_level": "autocall trigger",
}
#: A rate with one of these words is what holding the underlying earns, and so is its `dividend`.
_EARNED = {"dividend", "div", "foreign", "borrow", "lease", "convenience"}
_FOREIGN, _DOMESTIC = {"foreign", "for", "f"}, {"domestic", "dom", "d"}


@dataclass(frozen=True)
class Header:
    """A header row. `positions` and `suspects` map a column's name to an index in the row."""

    row: int
    titles: list[str]
    positions: dict[str, int]
    suspects: dict[str, int]
    """Columns that are absent, but that one of the unknown titles resembles."""

    @property
    def extras(self) -> list[int]:
        used = set(self.positions.values())
        return [index for index in range(len(self.titles)) if index not in used]


class Columns:
    """The columns that one kind of file may have, among them the one that it must have."""

    def __init__(self, names: Iterable[str], required: str, foreign: str | None = None) -> None:
        self.required = required
        self._foreign = foreign
        self._names = {key(name): name for name in names}
        if "option_type" in self._names.values():
            self._names["type"] = "option_type"

    def count(self, cells: list[str]) -> int:
        return len({key(cell) for cell in cells} & self._names.keys())

    def heads(self, lines: list[Line]) -> bool:
        """Whether the lines have this kind of file's header, and not another kind's."""
        _, cells = self._likeliest(lines)
        keys = {key(cell) for cell in cells}
        return self.count(cells) > 1 and self.required in keys and self._foreign not in keys

    def find(self, lines: list[Line], file: str) -> Header:
        row, titles = self._likeliest(lines)
        if self.count(titles) < 2:
            message = f"no header found. Start with a row of column names, such as {self.required}."
            raise UnusableInputError(Place(file).say(message if lines else "is empty."))
        positions: dict[str, int] = {}
        for index, title in enumerate(titles):
            name = self._names.get(key(title))
            if name and positions.setdefault(name, index) != index:
                message = f"repeats column {quoted(titles[positions[name]])}. Delete one of them."
                raise UnusableInputError(Place(file, row, title).say(message))
        suspects = {
            name: index
            for index, title in enumerate(titles)
            if key(title) and key(title) not in self._names
            for name in self._names.values()
            if name not in positions and _may_mean(title, name, titles)
        }
        if self.required not in positions:
            index = suspects.get(self.required, -1)
            mend = f"Rename {quoted(titles[index])} to it." if index >= 0 else "Add one."
            raise UnusableInputError(Place(file, row).say(f"no {self.required} column. {mend}"))
        return Header(row, titles, positions, suspects)

    def _likeliest(self, lines: list[Line]) -> Line:
        return max(lines[:MAX_TITLE_ROWS], key=lambda line: self.count(line[1]), default=(0, []))


def _may_mean(title: str, name: str, titles: list[str]) -> bool:
    if name not in ("rate", "dividend"):
        return _resembles(title, name)
    # On its own `rf` is the risk-free rate. Beside `rd` it is the foreign one.
    paired = any(_is_rate_of(other, _DOMESTIC) for other in titles)
    if _is_rate_of(title, _FOREIGN) and (paired or key(title) != "rf"):
        return name == "dividend"
    if _resembles(title, "rate") and not _EARNED.isdisjoint(words(title)):
        # Beside a column `rate`, it stops a run only if it is plainly the dividend.
        plain = _resembles(title, "dividend")
        return name == "dividend" and (plain or "rate" not in map(key, titles))
    return _resembles(title, name)


def _is_rate_of(title: str, currency: set[str]) -> bool:
    """Whether it is such as `rd`, `r_dom` or `Domestic Interest Rate`."""
    spelled = "|".join(currency)
    return bool(re.fullmatch(f"(r|rate)({spelled})|({spelled})(interest)?rate", key(title)))


def _resembles(title: str, name: str) -> bool:
    typed = {*words(title), key(title)}
    return (
        is_typo(title, name)
        or typed.issuperset(words(name))
        or not typed.isdisjoint(_OTHER_WORDS.get(name, "").split())
    )

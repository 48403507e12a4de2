"""The models of the underlyings whose row of the market file names a file of quotes."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Any, TypeVar

from greeks.books.arguments import Arguments
from greeks.books.catalogue import Kind
from greeks.books.cells.forms import Form
from greeks.books.cells.scales import Scale
from greeks.books.cells.values import read_value
from greeks.books.files.source import Source, load
from greeks.books.files.table import Cell
from greeks.books.market import path_named
from greeks.books.problems import CellError, RowError, UnusableInputError, quoted
from greeks.books.spelling import key
from sde.checks import InputError, RefusalError
from sde.models.base import Process

if TYPE_CHECKING:
    from greeks.fits.fit import Fit
    from greeks.quotes.quotes import Quotes

T = TypeVar("T")

#: The keywords of `read_quotes` that say what a file's quotes mean. Each is a column too.
CONVENTIONS = {
    "exercise": Form(words=("european", "american")),
    "delta": Form(words=("spot", "forward")),
    "premium_adjusted": Form(flag=True),
    "atm": Form(words=("delta_neutral", "forward", "spot")),
    "strangle": Form(words=("broker", "smile")),
}
#: The arguments of a model that go to `read_quotes`. Any other that is given is held fixed.
_CARRY = ("spot", "rate", "dividend", "cash_dividends")
_STICKY = Form(words=("strike", "moneyness", "model"))


class Fitter:
    """Reads each file and makes each fit of one book once. Warnings are added to `notes`."""

    def __init__(self, models: dict[str, Kind], today: date | None, notes: list[str]) -> None:
        self._models, self._today, self._notes = models, today, notes
        self._made: dict[Hashable, Any] = {}
        #: The files that have been read, by underlying.
        self.sources: dict[str, Source] = {}
        #: The warnings of the quotes and of the fits.
        self.doubts: list[str] = []

    def model(self, cells: Arguments, underlying: str) -> tuple[Kind, Process | Fit]:
        """A trade with its own volatility takes only the spot and rates from the quotes."""
        row = cells.row
        if not (file := self._file(cells)):
            if sticky := _filled(cells, "sticky"):
                self._notes.append(sticky.place.say("is not read, since there are no quotes."))
            kind = cells.kind("model", self._models, default="black_scholes")
            return kind, cells.build(kind)

        from greeks.fits.calibrate import FAMILIES

        default = "black_scholes" if row.text("vol") else "local_vol"
        kind = cells.kind("model", self._models, default)
        is_fitted = kind.name in FAMILIES and not row.text("vols")
        if not is_fitted and not any(map(row.text, ("model", "vol", "vols"))):
            message = f"{kind.name} is not fitted to quotes. Write one of: {', '.join(FAMILIES)}."
            raise RowError((cells.find("model") or file).place.say(message))
        given = cells.given(kind)
        carry = {name: given.pop(name) for name in _CARRY if name in given}
        quotes = self._quotes(cells, file, underlying, carry)
        if not is_fitted:
            return kind, cells.build(kind, vars(quotes.carry))
        return kind, self._fit(cells, kind, file, underlying, quotes, given)

    def _file(self, cells: Arguments) -> Cell | None:
        """The cell that names the trade's quotes."""
        row = cells.market_row
        if not (row and row.text("quotes") and (cell := cells.find("quotes"))):
            return None
        path = path_named(cell)
        with suppress(OSError):  # Text that no file could be called.
            if path.suffix or path.is_file():
                return cell
        self._notes.append(cell.place.say(f"{quoted(cell.text)} is not a file, and is not read."))
        return None

    def _quotes(
        self, cells: Arguments, file: Cell, underlying: str, carry: dict[str, Any]
    ) -> Quotes:
        from greeks.quotes.read import read_quotes

        keywords = dict(carry)
        for name, form in CONVENTIONS.items():
            if (row := cells.market_row) and row.text(name) and (cell := row.cell(name)):
                keywords[name] = read_value(cell, form, Scale(), cells.times)
        if (cell := cells.find("day_count")) and "365" not in key(cell.text):
            message = "applies to the trades, but the quotes count days as Actual/365 Fixed."
            self._notes.append(cell.place.say(message))

        def read() -> Quotes:
            if underlying not in self.sources:
                self.sources[underlying] = load(path_named(file), "quotes")
            quotes = read_quotes(self.sources[underlying], date=self._today, **keywords)
            self.doubts.extend(f"{underlying}: {warning}" for warning in quotes.warnings)
            return quotes

        return self._once((underlying, *keywords.items()), read, cells, file)

    def _fit(
        self,
        cells: Arguments,
        kind: Kind,
        file: Cell,
        underlying: str,
        quotes: Quotes,
        fixed: dict[str, object],
    ) -> Fit:
        from greeks.fits.calibrate import fitted

        cell = cells.find("sticky")
        sticky = read_value(cell, _STICKY, Scale(), cells.times) if cell else "strike"

        def fit() -> Fit:
            found = fitted(quotes, kind.name, sticky, fixed)
            self.doubts.extend(f"{underlying}: {warning}" for warning in found.warnings)
            return found

        return self._once((quotes, kind.name, sticky, *fixed.items()), fit, cells, file)

    def _once(self, what: Hashable, make: Callable[[], T], cells: Arguments, file: Cell) -> T:
        """A failure is kept too, and fails each trade that needs it."""
        if what not in self._made:
            try:
                self._made[what] = make()
            except (UnusableInputError, RefusalError, RowError, CellError) as error:
                self._made[what] = error
        made = self._made[what]
        if isinstance(made, Exception):
            cell = _filled(cells, made.argument) if isinstance(made, InputError) else None
            raise RowError((cell or file).place.say(str(made)))
        return made


def _filled(cells: Arguments, column: str) -> Cell | None:
    """Unlike `find`, this asks nothing of a trade that has no use for the column."""
    rows = filter(None, (cells.row, cells.market_row))
    return next((row.cell(column) for row in rows if row.text(column)), None)

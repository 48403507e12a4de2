"""One row of a book, as a model, a product and a quantity."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from greeks.books import catalogue
from greeks.books.arguments import Arguments
from greeks.books.catalogue import Kind
from greeks.books.cells.forms import Form
from greeks.books.cells.scales import scale_of
from greeks.books.cells.times import TimeReader
from greeks.books.cells.values import read_value
from greeks.books.files.table import Row
from greeks.books.fitting import Fitter
from greeks.books.market import Market
from greeks.books.problems import Place, RowError, quoted
from greeks.books.spelling import folded, is_filled, key
from greeks.products.base import Product
from sde.models.base import Process

if TYPE_CHECKING:
    from greeks.fits.fit import Fit

_SIDE_COLUMNS = {"side", "direction", "position", "buysell", "bs", "longshort", "ls"}
_SOLD = {"sell", "sold", "short", "s"}
_SIDES = _SOLD | {"buy", "bought", "long", "b", "l"}


@dataclass(frozen=True)
class Trade:
    id: str
    underlying: str
    quantity: float
    model: Process | Fit
    product: Product
    place: Place
    today: date | None = None
    overrides: bool = False
    """Whether its own row says anything of the model."""


class TradeReader:
    """Builds the trades of one book. What deserves a warning is added to `notes`."""

    def __init__(
        self,
        models: dict[str, Kind],
        products: dict[str, Kind],
        market: Market | None,
        today: date | None,
        notes: list[str],
    ) -> None:
        self._models, self._products = models, products
        self._market, self._today, self._notes = market, today, notes
        #: Each underlying as it is first written, so that it has one name in the results.
        self._spellings: dict[str, str] = {}
        self.fitter = Fitter(models, today, notes)
        #: The names of the models of the trades on each underlying.
        self.used_models: dict[str, set[str]] = defaultdict(set)

    def read(self, row: Row, trade_id: str) -> Trade:
        row.check_width()
        cells = Arguments(row, self._market, self._today, self._notes)
        written = row.text("underlying")
        underlying = self._spellings.setdefault(folded(written), str(written))
        product_kind = cells.kind("product", self._products)
        product = cells.build(product_kind)
        model_kind, model = self.fitter.model(cells, underlying)
        trade = Trade(
            id=trade_id,
            underlying=underlying,
            product=product,
            model=model,
            quantity=_quantity(row, cells.times),
            place=row.place,
            today=self._today,
            overrides=any(map(row.text, ("model", "discount", *model_kind.arguments))),
        )
        used = {*product_kind.arguments, *model_kind.arguments}
        if "initial" in product_kind.arguments and not row.cell("initial"):
            message = "is empty, so the note is struck at today's spots. Fill it in to fix them."
            self._notes.append(row.place_of("initial").say(message))
        _check_unused(row, product_kind, used, self._products)
        _check_unused(row, model_kind, used, self._models)
        self.used_models[underlying].add(model_kind.name)
        return trade


def _quantity(row: Row, times: TimeReader) -> float:
    cell = row.cell("quantity")
    scale = scale_of(Trade, "quantity")
    quantity: float = read_value(cell, Form(number=True), scale, times) if cell else 1.0
    direction = [index for name, index in row.header.positions.items() if name == "direction"]
    for index in (*row.header.extras, *direction):
        title, side = row.header.titles[index], row.text_at(index)
        if quantity > 0 and key(title) in _SIDE_COLUMNS and key(side) in _SOLD:
            message = f"{quoted(side)} is not read. Write a sale as a negative quantity."
            raise RowError(row.place._replace(column=title).say(message))
    return quantity


def _check_unused(row: Row, kind: Kind, used: set[str], family: dict[str, Kind]) -> None:
    """A barrier on a European means a wrong product or a shifted row, not a spare cell."""
    for column in catalogue.columns_of(family):
        text = row.text(column)
        # A touch's `direction` shares its name with many books' column for buy and sell.
        if column == "direction" and key(text) in _SIDES:
            continue
        if column not in used and is_filled(text):
            users = " or ".join(name for name, other in family.items() if column in other.arguments)
            message = f"{kind.name} has no {column}. Empty the cell, or make the trade {users}."
            raise RowError(row.place_of(column).say(message))

"""One row of a book, as a model, a product and a quantity."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from greeks.books import catalogue
from greeks.books.catalogue import Kind
from greeks.books.cells.forms import Form
from greeks.books.cells.rates import mix_ups, read_discount
from greeks.books.cells.scales import scale_of
from greeks.books.cells.times import TimeReader
from greeks.books.cells.values import read_value
from greeks.books.files.table import Cell, Row
from greeks.books.market import Market
from greeks.books.problems import Place, RowError, located, quoted
from greeks.books.spelling import choose, folded, key
from greeks.products.base import Product
from sde.checks import InputError
from sde.models.base import Process

# What exports put in a column that does not apply to the row, with case and punctuation gone.
_FILLERS = {"", "na", "nan", "null", "none", "false", "no"}
#: These describe the underlying, so a model that lacks one misprices it whatever other trades do.
_OF_EVERY_MODEL = ("dividend", "cash_dividends")
_SIDE_COLUMNS = {"side", "direction", "position", "buysell", "bs", "longshort", "ls"}
_SOLD = {"sell", "sold", "short", "s"}
_SIDES = _SOLD | {"buy", "bought", "long", "b", "l"}


@dataclass(frozen=True)
class Trade:
    id: str
    underlying: str
    quantity: float
    model: Process
    product: Product
    place: Place
    today: date | None = None
    overrides: bool = False
    """Whether its own row says anything of the model."""


@dataclass(frozen=True)
class TradeReader:
    """Builds the trades of one book. What deserves a warning is added to `notes`."""

    models: dict[str, Kind]
    products: dict[str, Kind]
    market: Market | None
    today: date | None
    notes: list[str]
    spellings: dict[str, str] = field(default_factory=dict)
    """Each underlying as it is first written, so that it has one name in the results."""
    used_models: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The models of the trades on each underlying."""

    def read(self, row: Row, trade_id: str) -> Trade:
        row.check_width()
        product = self._kind(row, "product", self.products)
        model = self._kind(row, "model", self.models, default="black_scholes")
        times = TimeReader(self.today, lambda column: self._find(row, column), self.notes)
        underlying = row.text("underlying")
        trade = Trade(
            id=trade_id,
            underlying=self.spellings.setdefault(folded(underlying), str(underlying)),
            product=self._build(row, product, times),
            model=self._build(row, model, times),
            quantity=_quantity(row, times),
            place=row.place,
            today=self.today,
            overrides=any(map(row.text, ("model", "discount", *model.arguments))),
        )
        used = {*product.arguments, *model.arguments}
        if "initial" in product.arguments and not row.cell("initial"):
            message = "is empty, so the note is struck at today's spots. Fill it in to fix them."
            self.notes.append(row.place_of("initial").say(message))
        _check_unused(row, product, used, self.products)
        _check_unused(row, model, used, self.models)
        self.used_models[trade.underlying].add(model.name)
        return trade

    def unread(self) -> Iterator[str]:
        """Warnings about the market's cells that the trades read so far have dropped."""
        columns = catalogue.columns_of(self.models)
        for underlying, names in self.used_models.items():
            if not (row := self.market and self.market.row(underlying)):
                continue
            dropped: dict[str, list[str]] = defaultdict(list)
            for column in (column for column in columns if _is_filled(row.text(column))):
                lacking = sorted(n for n in names if column not in self.models[n].arguments)
                if lacking and (len(lacking) == len(names) or column in _OF_EVERY_MODEL):
                    dropped[" or ".join(lacking)].append(column)
            for lacking_models, unread in dropped.items():
                users = [n for n, kind in self.models.items() if {*unread} <= {*kind.arguments}]
                mend = f", or name a model that does: {', '.join(users)}" if users else ""
                yield row.place.say(
                    f"no trade on {underlying} under {lacking_models} reads {', '.join(unread)}, "
                    f"so the prices leave that out. Empty what does not apply{mend}."
                )

    def _find(self, row: Row, column: str) -> Cell | None:
        """The trade's own cell, or else the market's."""
        cell = row.cell(column)
        if cell is None and self.market and (underlying := row.cell("underlying")):
            return self.market.cell(underlying, column)
        return cell

    def _discount(self, row: Row) -> Cell | None:
        """The cell of discount factors, if that is what gives the trade its rate."""
        market = self.market.row(row.text("underlying")) if self.market else None
        for source in filter(None, (row, market)):
            if ":" in source.text("discount") and not source.text("rate"):
                return source.cell("discount") if source is row else self._find(row, "discount")
            if source.text("rate"):
                for spare in (each for each in (row, source) if each.text("discount")):
                    place = spare.place_of("discount")
                    self.notes.append(place.say("is not read, since rate is given. Keep one."))
                return None
        return None if self._find(row, "rate") else self._find(row, "discount")

    def _kind(self, row: Row, column: str, kinds: dict[str, Kind], default: str = "") -> Kind:
        if cell := self._find(row, column):
            with located(cell.place):
                return kinds[choose(cell.text, kinds)]
        if default:
            return kinds[default]
        raise RowError(row.place_of(column).say(f"is empty. Write one of: {', '.join(kinds)}."))

    def _build(self, row: Row, kind: Kind, times: TimeReader) -> Any:
        values: dict[str, object] = {}
        places = {}
        for name, (form, scale, required) in kind.arguments.items():
            discount = self._discount(row) if name == "rate" else None
            cell = discount or self._find(row, name)
            places[name] = cell.place if cell else row.place_of(name)
            if discount:
                values[name] = read_discount(discount, times)
            elif cell:
                values[name] = read_value(cell, form, scale, times)
                self.notes.extend(mix_ups(name, cell, values[name]))
            elif required and form.none:
                values[name] = None
                message = f"is empty, so taken as a floating {name}. Write floating to confirm."
                self.notes.append(places[name].say(message))
            elif required:
                mend = "Fill it in" if name in row.header.positions else "Add the column"
                if kind.name in self.models:
                    mend += ", here or in a --market file with the trade's underlying"
                raise RowError(places[name].say(f"{kind.name} needs {name}. {mend}."))
        try:
            return kind.build(**values)
        except InputError as error:
            raise RowError(places.get(error.argument, row.place).say(str(error))) from None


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


def _is_filled(text: str) -> bool:
    return bool(text) and key(text).strip("0") not in _FILLERS


def _check_unused(row: Row, kind: Kind, used: set[str], family: dict[str, Kind]) -> None:
    """A barrier on a European means a wrong product or a shifted row, not a spare cell."""
    for column in catalogue.columns_of(family):
        text = row.text(column)
        # A touch's `direction` shares its name with many books' column for buy and sell.
        if column == "direction" and key(text) in _SIDES:
            continue
        if column not in used and _is_filled(text):
            users = " or ".join(name for name, other in family.items() if column in other.arguments)
            message = f"{kind.name} has no {column}. Empty the cell, or make the trade {users}."
            raise RowError(row.place_of(column).say(message))

"""The arguments of one trade's model and product, from its own cells or else the market's."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from greeks.books.catalogue import Kind
from greeks.books.cells.rates import mix_ups, read_discount
from greeks.books.cells.times import TimeReader
from greeks.books.cells.values import read_value
from greeks.books.files.table import Cell, Row
from greeks.books.market import Market
from greeks.books.problems import RowError, located
from greeks.books.spelling import choose
from sde.checks import InputError
from sde.models.base import Process


class Arguments:
    """What deserves a warning is added to `notes`."""

    def __init__(
        self, row: Row, market: Market | None, today: date | None, notes: list[str]
    ) -> None:
        self.row, self._market, self._notes = row, market, notes
        self.market_row = market.row(row.text("underlying")) if market else None
        self.times = TimeReader(today, self.find, notes)

    def find(self, column: str) -> Cell | None:
        """The trade's own cell, or else the market's."""
        cell = self.row.cell(column)
        if cell is None and self._market and (underlying := self.row.cell("underlying")):
            return self._market.cell(underlying, column)
        return cell

    def kind(self, column: str, kinds: dict[str, Kind], default: str = "") -> Kind:
        if cell := self.find(column):
            with located(cell.place):
                return kinds[choose(cell.text, kinds)]
        if default:
            return kinds[default]
        message = f"is empty. Write one of: {', '.join(kinds)}."
        raise RowError(self.row.place_of(column).say(message))

    def given(self, kind: Kind) -> dict[str, Any]:
        """The values of those arguments that have a cell."""
        values = {}
        for name, (form, scale, _) in kind.arguments.items():
            if name == "rate" and (discount := self._discount()):
                values[name] = read_discount(discount, self.times)
            elif cell := self.find(name):
                values[name] = read_value(cell, form, scale, self.times)
                self._notes.extend(mix_ups(name, cell, values[name]))
        return values

    def build(self, kind: Kind, defaults: Mapping[str, object] | None = None) -> Any:
        values = {n: value for n, value in (defaults or {}).items() if n in kind.arguments}
        values |= self.given(kind)
        for name, (form, _, required) in kind.arguments.items():
            if name in values or not required:
                continue
            place = self.row.place_of(name)
            if not form.none:
                mend = "Fill it in" if name in self.row.header.positions else "Add the column"
                if issubclass(kind.build, Process):
                    mend += ", here or in a --market file with the trade's underlying"
                raise RowError(place.say(f"{kind.name} needs {name}. {mend}."))
            values[name] = None
            message = f"is empty, so taken as a floating {name}. Write floating to confirm."
            self._notes.append(place.say(message))
        try:
            return kind.build(**values)
        except InputError as error:
            place = self.row.place
            if error.argument in kind.arguments:
                cell = self.find(error.argument)
                place = cell.place if cell else self.row.place_of(error.argument)
            raise RowError(place.say(str(error))) from None

    def _discount(self) -> Cell | None:
        """The cell of discount factors, if that is what gives the trade its rate."""
        for source in filter(None, (self.row, self.market_row)):
            if source.text("rate"):
                for spare in (each for each in (self.row, source) if each.text("discount")):
                    place = spare.place_of("discount")
                    self._notes.append(place.say("is not read, since rate is given. Keep one."))
                return None
            if ":" in source.text("discount"):
                return self.find("discount")
        return None if self.find("rate") else self.find("discount")

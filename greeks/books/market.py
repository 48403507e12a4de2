"""A market file: the model's columns, once for each underlying."""

from collections import defaultdict
from collections.abc import Iterable

from greeks.books.files.header import Columns
from greeks.books.files.source import Source
from greeks.books.files.table import Cell, Row, read_rows
from greeks.books.problems import RowError, quoted
from greeks.books.spelling import folded


class Market:
    def __init__(self, source: Source, columns: Iterable[str], notes: list[str]) -> None:
        rows = read_rows(source, Columns(columns, required="underlying", foreign="product"), notes)
        self._file = source.name
        self._columns = {*rows[0].header.positions, *rows[0].header.suspects}
        self._rows: dict[str, list[Row]] = defaultdict(list)
        for row in rows:
            self._rows[folded(row.text("underlying"))].append(row)

    def cell(self, underlying: Cell, column: str) -> Cell | None:
        """The market's cell for a column that a trade on `underlying` has left empty."""
        if column not in self._columns:
            return None
        rows = self._rows.get(folded(underlying.text))
        if not rows:
            message = f"{quoted(underlying.text)} is not in {self._file}, which gives its {column}."
            raise RowError(underlying.place.say(f"{message} Mend the name or add its row."))
        if len(rows) > 1:
            message = f"{quoted(underlying.text)} is in row {rows[0].place.row} too. Keep one row."
            raise RowError(rows[1].place_of("underlying").say(message))
        rows[0].check_width()
        return rows[0].cell(column)

    def row(self, underlying: str) -> Row | None:
        rows = self._rows.get(folded(underlying)) if underlying else None
        return rows[0] if rows else None

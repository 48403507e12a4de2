"""A market file: the model's columns, once for each underlying."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from greeks.books.catalogue import Kind, columns_of
from greeks.books.files.header import Columns
from greeks.books.files.source import Source
from greeks.books.files.table import Cell, Row, read_rows
from greeks.books.problems import RowError, quoted
from greeks.books.spelling import folded, is_filled

#: These describe the underlying, so a model that lacks one misprices it whatever other trades do.
_OF_EVERY_MODEL = ("dividend", "cash_dividends")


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

    def quote_files(self) -> list[Path]:
        """All that it names, whether or not a trade needs them."""
        rows = (row for rows in self._rows.values() for row in rows if row.text("quotes"))
        return [path_named(cell).absolute() for row in rows if (cell := row.cell("quotes"))]

    def unread(self, used: Mapping[str, set[str]], models: dict[str, Kind]) -> Iterator[str]:
        """Warnings about the cells that are dropped by the models `used` on each underlying."""
        columns = columns_of(models)
        for underlying, names in used.items():
            if not (row := self.row(underlying)):
                continue
            dropped: dict[str, list[str]] = defaultdict(list)
            for column in (column for column in columns if is_filled(row.text(column))):
                lacking = sorted(name for name in names if column not in models[name].arguments)
                if lacking and (len(lacking) == len(names) or column in _OF_EVERY_MODEL):
                    dropped[" or ".join(lacking)].append(column)
            for lacking_models, unread in dropped.items():
                users = [name for name, kind in models.items() if {*unread} <= {*kind.arguments}]
                mend = f", or name a model that does: {', '.join(users)}" if users else ""
                yield row.place.say(
                    f"no trade on {underlying} under {lacking_models} reads {', '.join(unread)}, "
                    f"so the prices leave that out. Empty what does not apply{mend}."
                )


def path_named(cell: Cell) -> Path:
    """Relative to the cell's own file, or for a DataFrame to the current folder."""
    return Path(cell.place.file).parent / cell.text.replace("\\", "/")

"""What users get back from a book."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from greeks.books.output.destination import check_destination, write_atomically
from greeks.books.output.display import as_table
from greeks.books.output.formats import Format, saved
from greeks.books.problems import Failure
from greeks.books.rows import RiskRow, columns_of
from greeks.books.spelling import printable

if TYPE_CHECKING:
    import pandas as pd

#: A repr leaves out the trades past this many rows, and the messages past this many.
_SHOWN_ROWS, _SHOWN_MESSAGES = 120, 10


class Risk:
    """The prices and Greeks of a book's trades, and their totals by underlying.

    `failures` holds the `id`, `reason` and `underlying` of each trade that has no result,
    `warnings` the doubts about the files and the numbers, and `run` what it takes to repeat them.
    """

    def __init__(
        self,
        rows: Sequence[RiskRow],
        failures: Sequence[Failure],
        warnings: Sequence[str],
        run: dict[str, Any],
        inputs: Sequence[Path],
    ) -> None:
        self._rows, self._inputs = rows, inputs
        self.failures, self.warnings, self.run = tuple(failures), tuple(warnings), run

    @property
    def complete(self) -> bool:
        """Whether every trade was priced, in every scenario."""
        return not self.failures

    def to_frame(self) -> pd.DataFrame:
        """A row for each trade and Greek, as in CSV output. Totals have an empty `id`."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=RiskRow._fields)[list(columns_of(self._rows))]

    def save(self, path: str | os.PathLike[str], format: Format | None = None) -> None:
        """Replace a file in one step: .csv, .json, .xlsx, or under any other name, the table."""
        check_destination(path := Path(path), self._inputs, format)
        content = saved(path, format, self._rows, self.run, self.failures, self.warnings)
        write_atomically(path, content)

    def __repr__(self) -> str:
        rows, lines = self._rows, []
        if sum(not (row.spot_shift or row.vol_shift) for row in rows) > _SHOWN_ROWS:
            rows = [row for row in rows if not row.id]
            lines.append("Totals only: to_frame() has each trade.")
        failures = [f"Failed {failure.id}: {failure.reason}" for failure in self.failures]
        doubts = [f"Warning: {warning}" for warning in self.warnings]
        for name, messages in (("failures", failures), ("warnings", doubts)):
            lines += map(printable, messages[:_SHOWN_MESSAGES])
            if len(messages) > _SHOWN_MESSAGES:
                lines.append(f"... and {len(messages) - _SHOWN_MESSAGES:,} more in .{name}")
        return (as_table(rows, 80) + "\n".join(lines)).rstrip()

"""The choice of output format."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, get_args

from greeks.books.output.display import as_table
from greeks.books.output.records import Run, as_csv, as_json, flattened
from greeks.books.output.workbook import as_workbook
from greeks.books.problems import Failure
from greeks.books.rows import RiskRow, columns_of
from greeks.books.spelling import printable
from sde.checks import choice

Format = Literal["table", "csv", "json"]

_BY_SUFFIX: dict[str, Format] = {".csv": "csv", ".json": "json"}


def layout_of(path: Path) -> Format:
    return _BY_SUFFIX.get(path.suffix.lower(), "table")


def render(rows: Sequence[RiskRow], layout: Format, width: int, run: Run | None = None) -> str:
    if choice("format", layout, get_args(Format)) == "table":
        return as_table(rows, width)
    return (as_csv if layout == "csv" else as_json)(columns_of(rows), rows, run)


def saved(
    path: Path,
    layout: Format | None,
    rows: Sequence[RiskRow],
    run: Run,
    failures: Sequence[Failure],
    warnings: Sequence[str],
) -> bytes:
    """The content of a file: the rows, with the record of the run."""
    if path.suffix.lower() == ".xlsx":
        return as_workbook(rows, run, failures, warnings)
    layout = layout or layout_of(path)
    text = render(rows, layout, 80, run)
    if layout == "table":
        notes = [f"failed {failure.id}: {failure.reason}" for failure in failures]
        notes += [f"warning: {warning}" for warning in warnings]
        notes += [f"{name}: {value}" for name, value in flattened(run)]
        text += "".join(f"\n{printable(note)}" for note in notes) + "\n"
    return text.encode()

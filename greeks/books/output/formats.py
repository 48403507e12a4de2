"""The choice of output format."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from greeks.books.output.records import as_csv, as_json
from greeks.books.risk import RiskRow

Format = Literal["table", "csv", "json"]

_BY_SUFFIX: dict[str, Format] = {".csv": "csv", ".json": "json"}


def format_for(path: Path | None) -> Format:
    return _BY_SUFFIX.get(path.suffix.lower(), "table") if path else "table"


def render(rows: Sequence[RiskRow], layout: Format, width: int) -> str:
    if layout == "csv":
        return as_csv(rows)
    if layout == "json":
        return as_json(rows)
    from greeks.books.output.display import as_table  # Rich takes a while to load

    return as_table(rows, width) if rows else ""

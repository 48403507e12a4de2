"""CSV and JSON, for other programs. Numbers keep every digit.

A saved file has one more column, `run`, which its first row fills. So the file stays a plain table,
and it cannot be parted from its record.
"""

import csv
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from greeks.books.rows import RiskRow, columns_of

Run = Mapping[str, Any]


def as_csv(rows: Sequence[RiskRow], run: Run | None) -> str:
    text = io.StringIO()
    columns = [*columns_of(rows), *(["run"] if run else [])]
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for record in records(rows, json.dumps(run) if run else None, len(columns_of(rows))):
        names = {column: inert(record[column]) for column in ("id", "underlying")}
        writer.writerow(record | names | {"complete": str(record["complete"]).lower()})
    return text.getvalue()


def as_json(rows: Sequence[NamedTuple], run: Run | None, width: int | None = None) -> str:
    objects = ",\n".join(f"  {json.dumps(record)}" for record in records(rows, run, width))
    return f"[\n{objects}\n]\n"


def flattened(run: Run) -> Iterator[tuple[str, str]]:
    """The record as names and texts, such as `settings.seed` and its value."""
    for name, value in run.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", text) for inner, text in flattened(value))
        else:
            yield name, value if isinstance(value, str) else json.dumps(value)


def records(
    rows: Sequence[NamedTuple], run: Run | str | None, width: int | None = None
) -> Iterator[dict[str, Any]]:
    """The first `width` columns of each row, by name."""
    for k, row in enumerate(rows):
        yield dict(zip(row._fields[:width], row, strict=False)) | (
            {"run": None if k else run} if run else {}
        )


def inert(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text

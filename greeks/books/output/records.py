"""CSV and JSON, for other programs. Numbers keep every digit.

A saved file has one more column, `run`, which its first row fills. So the file stays a plain table,
and it cannot be parted from its record.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Run = Mapping[str, Any]

_FORMULA = re.compile(r"^(?=\s*[-=+@])")
_FORMULA_ANYWHERE = re.compile(r"(?:^|[;\t\r\n])(?=\s*[-=+@])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def as_csv(columns: Sequence[str], rows: Sequence[NamedTuple], run: Run | None) -> str:
    """The `csv` module leaves unquoted a semicolon or a tab, at which a spreadsheet may split."""
    lines = [[*columns, *(["run"] if run else [])]]
    # With its semicolons escaped, the record needs no apostrophe, which would change it.
    text = json.dumps(run).replace(";", "\\u003b") if run else None
    for record in records(rows, text, columns):
        lines.append([_cell(value, first=k == 0) for k, value in enumerate(record.values())])
    return "".join(",".join(line) + "\n" for line in lines)


def _cell(value: object, first: bool) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    # An apostrophe keeps a spreadsheet from running the text as a formula. One that splits lines at
    # semicolons respects the quotes of their first cell only.
    text = (_FORMULA if first else _FORMULA_ANYWHERE).sub(r"\g<0>'", value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_json(columns: Sequence[str], rows: Sequence[NamedTuple], run: Run | None) -> str:
    objects = ",\n".join(f"  {json.dumps(record)}" for record in records(rows, run, columns))
    return f"[\n{objects}\n]\n"


def flattened(run: Run) -> Iterator[tuple[str, str]]:
    """The record as names and texts, such as `settings.seed` and its value."""
    for name, value in run.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", text) for inner, text in flattened(value))
        else:
            yield name, value if isinstance(value, str) else json.dumps(value)


def records(
    rows: Sequence[NamedTuple], run: Run | str | None, columns: Sequence[str]
) -> Iterator[dict[str, Any]]:
    for k, row in enumerate(rows):
        record = {column: getattr(row, column) for column in columns}
        yield record | ({"run": None if k else run} if run else {})

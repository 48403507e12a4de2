"""An xlsx workbook, in which text stays text."""

import io
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from greeks.books.output.records import Run, flattened
from greeks.books.problems import Failure, UnusableInputError
from greeks.books.rows import RiskRow, columns_of
from greeks.books.spelling import printable

#: What Excel can show under a header.
MAX_ROWS = 2**20 - 1


def as_workbook(
    rows: Sequence[RiskRow], run: Run, failures: Sequence[Failure], warnings: Sequence[str]
) -> bytes:
    from openpyxl import Workbook

    if len(rows) > MAX_ROWS:
        raise UnusableInputError(f"{len(rows):,} rows do not fit in a sheet. Save them as CSV.")
    book = Workbook(write_only=True)
    columns = dict.fromkeys(columns_of(rows), 16)
    _fill(book.create_sheet("risk"), columns, map(attrgetter(*columns), rows))
    _fill(book.create_sheet("failures"), {"id": 16, "reason": 120, "underlying": 16}, failures)
    _fill(book.create_sheet("warnings"), {"warning": 150}, zip(warnings))
    _fill(book.create_sheet("run"), {"name": 24, "value": 70}, flattened(run))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _fill(sheet: Any, widths: dict[str, int], rows: Iterable[Sequence[Any]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if not value.startswith(("=", "+", "-", "@", "#")):
            return printable(value) or None
        text = WriteOnlyCell(sheet, printable(value))
        # The prefix is a style, and keeps the cell text even after somebody edits it.
        text.data_type, text.quotePrefix = "s", True
        return text

    for column, width in enumerate(widths.values(), start=1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes = "A2"
    sheet.append(list(widths))
    for row in rows:
        sheet.append([cell(value) for value in row])

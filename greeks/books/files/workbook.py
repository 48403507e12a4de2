"""Rows of an xlsx workbook, as the text that a person would type for each cell."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from greeks.books.files.header import Columns
from greeks.books.files.limits import MAX_UNPACKED_BYTES, Line, check_bytes, filled_lines
from greeks.books.files.text import visible
from greeks.books.problems import Place, UnusableInputError

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


class StoredNumber(str):
    """A number that the workbook holds as one, so that its point is surely a decimal point."""


def read_lines(data: bytes, file: str, columns: Columns) -> list[Line]:
    """The rows that hold something, from the one visible sheet that has the header."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl drops
            sheets = dict(_sheets(data, file))
    except UnusableInputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise
        message = f"is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        raise UnusableInputError(Place(file).say(message)) from None
    found = [name for name, lines in sheets.items() if columns.heads(lines)]
    if len(found) > 1:
        message = f"sheets {', '.join(found)} all have the header. Hide all but the one to read."
        raise UnusableInputError(Place(file).say(message))
    return sheets[found[0]] if found else max(sheets.values(), key=len, default=[])


def _sheets(data: bytes, file: str) -> Iterator[tuple[str, list[Line]]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(part.file_size for part in archive.infolist()), MAX_UNPACKED_BYTES, file)
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(data), read_only=True)
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            lines = filled_lines(_rows(sheet, formulas[sheet.title]), file)
            _fill_merged(sheet, dict(lines))
            yield sheet.title, lines


def _rows(values: Any, formulas: Any) -> Iterator[list[str]]:
    # Some programs record too small a size for the sheet, which would cut trades off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for value_row, formula_row in zip(values.rows, formulas.rows, strict=True):
        yield [_text(*cells) for cells in zip(value_row, formula_row, strict=True)]


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        uncalculated = formula.data_type == "f" and cell.data_type == "n"
        return str(getattr(formula.value, "text", formula.value)) if uncalculated else ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if type(value) not in (int, float):
        return visible(str(value)).strip()
    if "%" in re.sub(r'"[^"]*"|[\\_].', "", cell.number_format):
        return StoredNumber(f"{Decimal(repr(value)).scaleb(2):f}%")
    return StoredNumber(repr(value))


def _fill_merged(sheet: Any, rows: dict[int, list[str]]) -> None:
    """Give each row of a cell merged downwards the value that the sheet shows for it."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:  # a read-only sheet has no list of its merged cells
        ranges = _MERGED.findall(source.read())
    for reference in ranges:
        column, top, _, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        for value in rows.get(top, [])[column - 1 : column]:
            for cells in filter(None, map(rows.get, range(top + 1, bottom + 1))):
                cells.extend([""] * (column - len(cells)))
                cells[column - 1] = value

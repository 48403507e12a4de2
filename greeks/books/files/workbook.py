"""Rows of an xlsx workbook, as the text that a person would type for each cell."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date
from decimal import Context, Decimal
from functools import lru_cache
from typing import TYPE_CHECKING

from greeks.books.files.header import Columns
from greeks.books.files.limits import MAX_UNPACKED_BYTES, Line, check_bytes, filled_lines
from greeks.books.files.text import visible
from greeks.books.problems import Place, UnusableInputError

if TYPE_CHECKING:
    from greeks.books.files.sheets import SheetCell

#: Enough digits for any float. The thread's own context may have been set to round.
_EXACT = Context(prec=28)
#: In a number's format: text that is shown as it is, padding, and colours or conditions.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^]]*]')
#: The units that change what a number means, when a format writes one after it.
_UNIT = re.compile(r"(?:[0#?]|General) *(%|(?:bps?|[dwm]|days?|weeks?|months?)\b)", re.IGNORECASE)


class StoredNumber(str):
    """A number that the workbook holds as one, so that its point is surely a decimal point."""


def read_lines(data: bytes, file: str, columns: Columns) -> list[Line]:
    """The rows that hold something, from the one visible sheet that has the header."""
    try:
        sheets = dict(_sheets(data, file))
    except (UnusableInputError, ImportError, MemoryError):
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
    from greeks.books.files.sheets import visible_sheets

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(part.file_size for part in archive.infolist()), MAX_UNPACKED_BYTES, file)
    for sheet in visible_sheets(data):
        lines = filled_lines((list(map(_text, row)) for row in sheet.rows()), file)
        _fill_merged(sheet.merged, dict(lines))
        yield sheet.title, lines


def _text(cell: SheetCell) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if type(value) not in (int, float):
        return visible(str(value)).strip()
    power, unit = _unit(cell.number_format)
    if not unit:
        return StoredNumber(repr(value))
    return StoredNumber(f"{Decimal(repr(value)).scaleb(power, _EXACT):f}{unit}")


@lru_cache(maxsize=256)
def _unit(number_format: str) -> tuple[int, str]:
    """The power of ten by which a format multiplies a number, and the unit that it then shows."""
    codes = _LITERAL.sub("", number_format)
    if "%" in codes:
        return 2, "%"
    if re.search("[0#?],+(?![0#?,])", codes):  # In thousands or millions, which its M then means.
        return 0, ""
    shown = _LITERAL.sub(lambda found: found[1] or found[2] or "", number_format)
    found = _UNIT.search(shown)
    return 0, found[1] if found else ""


def _fill_merged(ranges: list[str], rows: dict[int, list[str]]) -> None:
    """Give each row of a cell merged downwards the value that the sheet shows for it."""
    from openpyxl.utils import range_boundaries

    for reference in ranges:
        column, top, _, bottom = (bound or 0 for bound in range_boundaries(reference))
        for value in rows.get(top, [])[column - 1 : column]:
            for cells in filter(None, map(rows.get, range(top + 1, bottom + 1))):
                cells.extend([""] * (column - len(cells)))
                cells[column - 1] = value

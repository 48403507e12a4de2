"""The cells of an xlsx workbook's visible sheets.

`openpyxl.load_workbook` also reads drawings, names and conditional formats, and warns of each that
it would lose on saving. Python can silence a warning only for every thread at once. So only those
of its parsers are used that a cell needs, and they have nothing to warn of.
"""

import io
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, ROW_TAG, WorkSheetParser
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import ARC_STYLE, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring, iterparse

_MERGE_TAG = f"{{{SHEET_MAIN_NS}}}mergeCell"
_GENERAL = BUILTIN_FORMATS[0]


class SheetCell(NamedTuple):
    value: str | float | datetime | time | timedelta | None = None
    number_format: str = _GENERAL


class Sheet:
    def __init__(
        self, title: str, part: str, reader: ExcelReader, formats: list[str], calculated: bool
    ) -> None:
        self.title, self._part, self._reader, self._formats = title, part, reader, formats
        self._calculated = calculated
        #: The array formulas that have no value. Only the first cell of each range holds one.
        self._arrays: list[tuple[CellRange, str]] = []
        self._date_formats = set(filter(is_date_format, formats))
        #: Ranges such as `A2:A5`. They follow the rows, and are known once those have been read.
        self.merged: list[str] = []

    def rows(self) -> Iterator[list[SheetCell]]:
        """Every row from the first, whatever size the sheet claims to have."""
        parser, done = WorkSheetParser(None, self._reader.shared_strings, data_only=True), 0
        with self._reader.archive.open(self._part) as source:
            for _, element in iterparse(source):
                if element.tag == _MERGE_TAG:
                    self.merged.append(element.attrib["ref"])
                elif element.tag == ROW_TAG:
                    number, cells = self._row(element, parser)
                    element.clear()
                    if all(cell.value is None for cell in cells):
                        continue
                    if number <= done:
                        raise ValueError(f"row {number} of {self.title} comes after row {done}")
                    yield from ([] for _ in range(done + 1, number))
                    yield cells
                    done = number

    def _row(self, row: Element, parser: WorkSheetParser) -> tuple[int, list[SheetCell]]:
        number, parsed = parser.parse_row(row)
        cells = [SheetCell()] * max((cell["column"] for cell in parsed), default=0)
        for element, cell in zip(row, parsed, strict=True):
            value, style = cell["value"], cell["style_id"] or 0
            number_format = self._formats[style] if style < len(self._formats) else _GENERAL
            is_number = cell["data_type"] == "n"
            # A formula that was never calculated must not pass for an empty cell, or for 0.
            doubtful = (is_number and value is None) or not (self._calculated or value)
            if doubtful and (formula := self._formula(element, number, cell["column"])):
                value = formula
            elif is_number and value is not None and number_format in self._date_formats:
                value = self._date(value, number_format)
            cells[cell["column"] - 1] = SheetCell(value, number_format)
        return number, cells

    def _formula(self, cell: Element, row: int, column: int) -> str | None:
        if (formula := cell.find(FORMULA_TAG)) is not None:
            text = f"={formula.text or ''}"
            if formula.get("t") == "array" and ":" in formula.get("ref", ""):
                self._arrays.append((CellRange(formula.get("ref")), text))
            return text
        self._arrays = [(area, text) for area, text in self._arrays if row <= area.max_row]
        return next((t for a, t in self._arrays if a.min_col <= column <= a.max_col), None)

    def _date(self, serial: float, number_format: str) -> datetime | time | timedelta | str:
        try:
            return from_excel(serial, self._reader.wb.epoch, is_timedelta_format(number_format))
        except (OverflowError, ValueError):
            return "#VALUE!"


def visible_sheets(data: bytes) -> Iterator[Sheet]:
    reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    formats, calculated = _number_formats(reader), _was_calculated(reader)
    for sheet in reader.parser.sheets:
        if sheet.id and sheet.state == "visible":
            link = reader.parser.rels[sheet.id]
            if link.target in reader.valid_files and "chartsheet" not in link.Type:
                yield Sheet(sheet.name, link.target, reader, formats, calculated)


def _was_calculated(reader: ExcelReader) -> bool:
    """Libraries that cannot calculate store 0 for a formula, and ask the next reader to."""
    # openpyxl's own reading of the flag is true where the file does not have it.
    settings = fromstring(reader.archive.read(reader.parser.workbook_part_name)).find("{*}calcPr")
    flags = {} if settings is None else settings.attrib
    # Set to manual calculation, XlsxWriter does not ask, but still signs as Excel 2007.
    is_manual = flags.get("calcOnSave") == "0" and flags.get("calcId") == "124519"
    return not is_manual and flags.get("fullCalcOnLoad") not in ("1", "true")


def _number_formats(reader: ExcelReader) -> list[str]:
    """The format of each style, in the order in which cells refer to them."""
    if ARC_STYLE not in reader.valid_files:
        return []
    styles = fromstring(reader.archive.read(ARC_STYLE))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = BUILTIN_FORMATS | {int(f.attrib["numFmtId"]): f.attrib["formatCode"] for f in own}
    used = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return [codes.get(number, _GENERAL) for number in used]

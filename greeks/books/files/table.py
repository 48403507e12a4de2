"""A file of any supported format, as rows whose cells are found by column name."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from greeks.books.cells.numbers import POINT, Marks, decimal_marks
from greeks.books.files import delimited, workbook
from greeks.books.files.header import Columns, Header
from greeks.books.files.limits import Line
from greeks.books.files.source import Source
from greeks.books.files.text import decode
from greeks.books.problems import Place, RowError, UnusableInputError, quoted
from greeks.books.spelling import key

_FREE_TEXT = {"id", "underlying"}
#: These begin with #, but no comment: a numbered id, and a spreadsheet's error.
_LABEL = re.compile(r"#\d\S*|#N/A|#[A-Z/0]+[!?]")
#: No trade is written in fewer.
_FEWEST_CELLS = 4


class Cell(NamedTuple):
    text: str
    place: Place
    marks: Marks


@dataclass(frozen=True)
class Row:
    place: Place
    cells: list[str]
    header: Header
    marks: Marks
    overruns: bool

    def text(self, column: str) -> str:
        return self.text_at(self.header.positions.get(column))

    def text_at(self, index: int | None) -> str:
        return self.cells[index] if index is not None and index < len(self.cells) else ""

    def place_of(self, column: str) -> Place:
        index = self.header.positions.get(column)
        title = column if index is None else " ".join(self.header.titles[index].split())
        return Place(self.place.file, self.place.row, title)

    def cell(self, column: str) -> Cell | None:
        """The cell, or None if it is empty and no misspelt column holds what was meant for it."""
        if text := self.text(column):
            marks = POINT if isinstance(text, workbook.StoredNumber) else self.marks
            return Cell(text, self.place_of(column), marks)
        suspect = self.header.suspects.get(column)
        if suspect is not None and self.text_at(suspect):
            title = self.header.titles[suspect]
            units = ", with any unit in the cells (5%, 6M)" if re.search("[%(]", title) else ""
            message = (
                f"not a known column, but it looks like {column}. Rename it to {column}{units}. "
                f"If it is something else, add a column {column}, which may be empty."
            )
            raise UnusableInputError(Place(self.place.file, self.header.row, title).say(message))
        return None

    def check_width(self) -> None:
        if self.overruns:
            message = (
                f"has {len(self.cells)} cells under a header of {len(self.header.titles)}. "
                'Put quotes around a cell that holds the delimiter, as in "1,000" or "3M;6M".'
            )
            raise RowError(self.place.say(message))


def read_rows(source: Source, columns: Columns, notes: list[str]) -> list[Row]:
    """The rows under the header. What deserves a warning is added to `notes`."""
    file = source.name
    lines, delimiter = read_lines(source, columns, notes)
    header = columns.find(lines, file)
    _check_titles([line for line in lines if line[0] < header.row], header, file)
    body = [
        (number, cells)
        for number, cells in lines
        if number > header.row and not _is_filler(cells, header)
    ]
    notes.extend(_doubts_of_comments(lines, header, file))
    if not body:
        raise UnusableInputError(Place(file).say("has no rows under its header."))
    if extras := [quoted(header.titles[index]) for index in header.extras if header.titles[index]]:
        hint = " If rf is a foreign rate, rename it to dividend." * ("rf" in map(key, extras))
        notes.append(Place(file).say(f"columns not used: {', '.join(extras)}.{hint}"))

    marks = decimal_marks(_typed_values(body, header)) or (POINT if delimiter == "," else Marks())
    width = len(header.titles)
    shortest = min(len(cells) for _, cells in body)
    if delimiter and shortest <= max(header.positions.values()):
        number = next(number for number, cells in body if len(cells) == shortest)
        message = f"has {shortest} cells under a header of {width}. The last are taken as empty."
        notes.append(Place(file, number).say(message))

    def overruns(cells: list[str]) -> bool:
        # Even an empty cell too many can mean a shifted row, unless every row ends so.
        return bool(delimiter) and (any(cells[width:]) or len(cells) > max(width, shortest))

    return [Row(Place(file, n), cells, header, marks, overruns(cells)) for n, cells in body]


def read_lines(source: Source, columns: Columns, notes: list[str]) -> tuple[list[Line], str]:
    file, data = source.name, source.content
    if not isinstance(data, bytes):
        return data, ""
    if data.startswith(b"PK\x03\x04"):
        return workbook.read_lines(data, file, columns), ""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        message = "is an old xls workbook, or has a password. Save it as plain xlsx or CSV."
        raise UnusableInputError(Place(file).say(message))
    return delimited.read_lines(decode(data, file, notes), file, columns)


def _check_titles(titles: list[Line], header: Header, file: str) -> None:
    """Sorting a sheet with its header leaves data where a title would be skipped."""
    for number, cells in titles:
        numbers = sum(bool(re.fullmatch(r"-?[\d.,]+ ?%?", cell)) for cell in cells)
        if cells[0].startswith("#"):
            continue
        if numbers >= 2 and 2 * sum(map(bool, cells)) >= len(header.positions):
            message = f"looks like data, but is above the header in row {header.row}. Move it down."
            raise UnusableInputError(Place(file, number).say(message))


def _is_filler(cells: list[str], header: Header) -> bool:
    """A comment, a rule of dashes, or the header once more."""
    return _is_comment(cells, header) or not any(map(key, cells)) or cells == header.titles


def _is_comment(cells: list[str], header: Header) -> bool:
    """A comment may hold the delimiter, and an id may begin with #."""
    if not cells[0].startswith("#"):
        return False
    if not any(cells[1:]):
        return True
    if _LABEL.fullmatch(cells[0]):
        return False
    fills_a_row = sum(map(bool, cells)) >= min(_FEWEST_CELLS, len(header.positions))
    return not (fills_a_row and _has_numbers(cells))


def _has_numbers(cells: list[str]) -> bool:
    return any(re.match(r"[-+(]?[.,]?\d", cell) for cell in cells[1:])


def _doubts_of_comments(lines: list[Line], header: Header, file: str) -> Iterator[str]:
    """Warnings about the lines that could be a comment or a row."""
    for number, cells in lines:
        if number > header.row and cells[0].startswith("#") and _has_numbers(cells):
            if _is_comment(cells, header):
                yield Place(file, number).say("begins with #, and is skipped as a comment.")
            elif not _LABEL.fullmatch(cells[0]):
                yield Place(file, number).say(
                    "begins with #, but is read, since it has the cells of a row. To skip it, "
                    "delete it or put the whole line in quotes."
                )


def _typed_values(body: list[Line], header: Header) -> Iterable[str]:
    indices = [index for name, index in header.positions.items() if name not in _FREE_TEXT]
    return {
        cells[index]
        for _, cells in body
        for index in indices
        if index < len(cells) and not isinstance(cells[index], workbook.StoredNumber)
    }

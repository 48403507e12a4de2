"""A file of quotes as titles, a header and columns of cells."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greeks.books.cells.numbers import POINT, Marks, decimal_marks, is_number, read_number
from greeks.books.files.limits import Line
from greeks.books.files.source import Source
from greeks.books.files.table import read_lines
from greeks.books.files.workbook import StoredNumber
from greeks.books.problems import CellError, Place, UnusableInputError, quoted
from greeks.books.spelling import key
from greeks.quotes.columns import QuoteColumns, matrix_header, name_of, rank_of, table_header
from sde.checks import FloatArray

_FILLED = re.compile(r"[^\W_]")
_PLAIN = re.compile(r"-?\d{1,15}(?:\.\d+)?", re.ASCII)
#: What vendors and spreadsheets write where there is no number, without its punctuation.
_ABSENT = frozenset(("", "na", "nan", "none", "null"))
#: Enough rows to show the decimal mark. All the rows of a chain would take most of its time.
_SAMPLED_ROWS = 200
#: A typical volatility above this is in percent: 3% is quoted, and 300% hardly ever.
_PERCENT_FROM = 3.0
#: Between this and that, either reading could be meant.
_DOUBTFUL_FROM = 1.5


@dataclass(frozen=True)
class Grid:
    file: str
    is_matrix: bool
    #: The lines above the header.
    titles: list[list[str]]
    header_row: int
    header: list[str]
    #: The number of each row under the header, and its cells, as many as the header's.
    rows: list[int]
    cells: list[list[str]]
    marks: Marks
    #: What deserves a warning.
    notes: list[str]

    def find(self, name: str) -> list[int]:
        """The columns under the best title that the file has for a name."""
        found = [index for index, title in enumerate(self.header) if name_of(title) == name]
        best = min((rank_of(self.header[index]) for index in found), default=0)
        return [index for index in found if rank_of(self.header[index]) == best]

    def column(self, index: int) -> Column:
        texts = [cells[index] for cells in self.cells]
        return Column(self, self.header[index], texts, self.rows)

    def named(self, *names: str) -> Column | None:
        """The column of the first of these names that has one with something in it."""
        for name in names:
            columns = [c for c in map(self.column, self.find(name)) if any(c.texts)]
            if any(column.texts != columns[0].texts for column in columns):
                raise self.refusal(f"has two columns {quoted(columns[0].title)}. Delete one.")
            if columns:
                return columns[0]
        return None

    def note(self, message: str) -> None:
        self.notes.append(Place(self.file).say(message))

    def refusal(self, message: str) -> UnusableInputError:
        return UnusableInputError(Place(self.file).say(message))

    def number(self, text: str) -> float:
        if self.marks == POINT and _PLAIN.fullmatch(text):
            return float(text)
        return read_number(text, POINT if isinstance(text, StoredNumber) else self.marks).value


@dataclass(frozen=True)
class Column:
    grid: Grid
    title: str
    texts: Sequence[str]
    rows: Sequence[int]

    def place(self, text: str) -> Place:
        return Place(self.grid.file, self.rows[self.texts.index(text)], self.title)

    def numbers(self) -> FloatArray:
        """NaN where there is none. Words get a warning, and a number with two readings stops."""
        read: dict[str, float] = {}
        unread = []
        for text in dict.fromkeys(self.texts):
            try:
                read[text] = self.grid.number(text)
            except CellError as error:
                if is_number(text):
                    raise UnusableInputError(self.place(text).say(str(error))) from None
                read[text] = math.nan
                if not is_absent(text):
                    unread.append((text, error))
        if unread:
            more = f", as are {len(unread) - 1} more like it" if len(unread) > 1 else ""
            text, why = unread[0]
            self.grid.notes.append(self.place(text).say(f"{why} It is taken as empty{more}."))
        return np.array([read[text] for text in self.texts])

    def vols(self) -> FloatArray:
        """Bare numbers are all decimals or all percentages, as their title or their size says."""
        values = self.numbers()
        bare = self.bare()
        sizes = values[bare & (values > 0)]
        typical = np.median(sizes) if len(sizes) else 0.0
        if typical > _PERCENT_FROM or ("%" in self.title and typical > 1):
            return np.where(bare, values / 100, values)
        if typical > _DOUBTFUL_FROM:
            self.grid.note(
                f"a volatility of {typical:g} is read as {typical:.0%}. "
                f"Write {typical:g}% if that is meant."
            )
        return values

    def bare(self) -> np.ndarray:
        return np.array([not text.lower().endswith(("%", "bp", "bps")) for text in self.texts])


def is_absent(text: str) -> bool:
    return key(text) in _ABSENT


def read_grid(source: Source) -> Grid:
    notes: list[str] = []
    lines, delimiter = read_lines(source, QuoteColumns(), notes)
    lines = _without_margin(lines)
    table = table_header(lines)
    start = matrix_header(lines) if table is None else table
    if start is None:
        message = (
            "no header found. A chain needs the columns expiry, strike, type, and bid and ask, "
            "price or vol. A matrix needs strikes across and expiries down, or the reverse. "
            "An FX smile needs tenor, atm, rr25 and bf25."
        )
        raise UnusableInputError(Place(source.name).say(message if lines else "is empty."))
    header_row, header = lines[start]
    body = [line for line in lines[start + 1 :] if not _is_filler(line[1], header)]
    if not body:
        raise UnusableInputError(Place(source.name).say("has no rows under its header."))
    width = len(header)
    for number, cells in body:
        if any(cells[width:]):
            message = (
                f"has {len(cells)} cells under a header of {width}. Name each column, and put "
                'quotes around a cell that holds the delimiter, as in "1,000".'
            )
            raise UnusableInputError(Place(source.name, number).say(message))
    sample = [header, *(cells for _, cells in body[:: len(body) // _SAMPLED_ROWS + 1])]
    typed = {c for cells in sample for c in cells if ":" not in c and type(c) is not StoredNumber}
    marks = decimal_marks(filter(is_number, typed)) or (POINT if delimiter == "," else Marks())
    return Grid(
        file=source.name,
        is_matrix=table is None,
        titles=[cells for _, cells in lines[:start]],
        header_row=header_row,
        header=header,
        rows=[number for number, _ in body],
        cells=[(cells + [""] * width)[:width] for _, cells in body],
        marks=marks,
        notes=notes,
    )


def _without_margin(lines: list[Line]) -> list[Line]:
    """A sheet's table need not start in its first column, though a title may."""
    filled = [cells for _, cells in lines if sum(map(bool, cells)) > 1]
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in filled), default=0)
    if not margin:
        return lines
    return [(n, cells[margin:] if any(cells[margin:]) else cells) for n, cells in lines]


def _is_filler(cells: list[str], header: list[str]) -> bool:
    """A footnote, a rule of dashes, or the header once more."""
    return (
        len(cells) - cells.count("") < 2 or not any(map(_FILLED.search, cells)) or cells == header
    )

"""Rows of a text file, whichever delimiter it uses."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from greeks.books.files.header import Columns
from greeks.books.files.limits import MAX_TITLE_ROWS, Line, filled_lines
from greeks.books.problems import Place, UnusableInputError

#: The characters in which the header is looked for: ample for the titles that may come before it.
_HEAD = 2**20


def read_lines(text: str, file: str, columns: Columns) -> tuple[list[Line], str]:
    """The rows that hold something, and the delimiter."""
    # csv.Sniffer is misled by titles and decimal commas. The header's names are better evidence.
    delimiter = max(",;\t|", key=lambda candidate: _header_score(text, candidate, columns))
    return filled_lines(_rows(text, delimiter, file), file), delimiter


def _header_score(text: str, delimiter: str, columns: Columns) -> int:
    best = 0
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(text[:_HEAD], newline=None), delimiter=delimiter)
        for cells in islice(filter(any, rows), MAX_TITLE_ROWS):
            best = max(best, columns.count(cells))
    return best


def _rows(text: str, delimiter: str, file: str) -> Iterator[list[str]]:
    # Strict, since otherwise a stray quote swallows the trades that follow it.
    rows = csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    done = 0
    try:
        for cells in rows:
            yield [cell.strip() for cell in cells]
            done += 1
    except csv.Error as error:
        message = (
            f"a quote is left open or a cell is too long ({error}). "
            'End a quoted cell with " just before the delimiter, and write "" for a quote in it.'
        )
        raise UnusableInputError(Place(file, done + 1).say(message)) from None

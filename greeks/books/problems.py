"""What can be wrong with a book, by how much of the book it spoils."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Place(NamedTuple):
    """A file, or a row or cell in it. Rows are numbered as a spreadsheet shows them."""

    file: str
    row: int | None = None
    column: str | None = None

    def say(self, message: str) -> str:
        row = f", row {self.row}" if self.row else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.file}{row}{column}: {message}"


class Failure(NamedTuple):
    """A trade that has no result, and why."""

    id: str
    reason: str
    underlying: str = ""
    """Empty if it is not known."""


class UnusableInputError(ValueError):
    """A file or an option is wrong in a way that stops the whole run."""


class RowError(ValueError):
    """One trade is wrong. The others go on."""


class CellError(ValueError):
    """A text has no reading, or several. Whoever knows its place makes this a `RowError`."""


@contextmanager
def located(place: Place) -> Iterator[None]:
    try:
        yield
    except CellError as error:
        raise RowError(place.say(str(error))) from None


def quoted(text: str) -> str:
    """A cell's text, short enough for a message."""
    return f'"{text}"' if len(text) <= 40 else f'"{text[:37]}..."'

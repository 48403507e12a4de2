"""Sizes past which a file is refused before any trade is priced."""

from collections.abc import Iterable

from greeks.books.problems import Place, UnusableInputError

MAX_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
MAX_TITLE_ROWS = 100

Line = tuple[int, list[str]]
"""A row's number and its cells."""


def check_bytes(size: int, limit: int, file: str) -> None:
    if size > limit:
        raise UnusableInputError(
            Place(file).say(f"holds more than the limit of {limit // 2**20} MB. Split it.")
        )


def filled_lines(rows: Iterable[list[str]], file: str) -> list[Line]:
    """Number the rows and drop the empty ones, stopping as soon as a limit is passed."""
    lines: list[Line] = []
    for number, cells in enumerate(rows, start=1):
        if not any(cells):
            continue
        if any(cells[MAX_COLUMNS:]):
            message = f"has more than the limit of {MAX_COLUMNS:,} columns. Delete unused ones."
            raise UnusableInputError(Place(file, number).say(message))
        if len(lines) == MAX_ROWS:
            message = f"has more than the limit of {MAX_ROWS:,} rows. Split it."
            raise UnusableInputError(Place(file).say(message))
        lines.append((number, cells[:MAX_COLUMNS]))
    return lines

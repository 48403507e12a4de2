"""Where one item of a list ends and the next begins."""

import re

from greeks.books.cells.dates import read_date
from greeks.books.cells.numbers import COMMA, POINT, Marks
from greeks.books.cells.times import is_tenor
from greeks.books.problems import CellError, quoted

_COULD_BE_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[ ,]\d{3}(?!\d)")


def split_items(text: str, marks: Marks) -> list[str]:
    """Split at semicolons or, where they can mean nothing else, at spaces and commas."""
    text = re.sub(r" *: *", ":", text.removeprefix("[").removesuffix("]").strip())
    if re.search("[;\n]", text):
        items = [item.strip() for item in re.split(r";\s*|\n", text.removesuffix(";"))]
    elif read_date(text) or (is_tenor(text) and len(re.findall(r"\d+", text)) == 1):
        items = [text]
    else:
        items = _split_loosely(text, marks)
    if not all(items):
        raise CellError(f"{quoted(text)} has an empty item. Fill it in or remove its separator.")
    return items


def _split_loosely(text: str, marks: Marks) -> list[str]:
    grouped = _COULD_BE_THOUSANDS.search(re.sub(r",\d+", ".", text) if marks == COMMA else text)
    if grouped or (marks not in (POINT, COMMA) and re.search(r",\d", text)):
        raise CellError(
            f"{quoted(text)} does not show where each number ends. "
            "Put a semicolon after each, as in 100;101.5."
        )
    return re.split(r",? +(?![ %])" if marks == COMMA else r", *| +(?![ %])", text)

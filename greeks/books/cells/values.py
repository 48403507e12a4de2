"""One cell, read in whichever of its argument's forms it is written."""

from dataclasses import dataclass
from typing import Any

from greeks.books.cells.forms import Form
from greeks.books.cells.lists import split_items
from greeks.books.cells.numbers import Marks, is_number, read_number, uncalculated
from greeks.books.cells.scales import Scale, read_scaled
from greeks.books.cells.times import TimeReader, is_tenor
from greeks.books.files.table import Cell
from greeks.books.problems import CellError, located, quoted
from greeks.books.spelling import choose, key, match, words
from sde.checks import RefusalError

_NONE = ("none", "floating")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_value(cell: Cell, form: Form, scale: Scale, times: TimeReader) -> Any:
    with located(cell.place):
        if cell.text.startswith("="):
            raise uncalculated(cell.text)
        return _Reader(cell.marks, scale, times).value(cell.text, form)


@dataclass(frozen=True)
class _Reader:
    marks: Marks
    scale: Scale
    times: TimeReader

    def value(self, text: str, form: Form) -> Any:
        if form.words and (word := match(text, form.words) or _by_initials(text, form.words)):
            return word
        if form.none and key(text) in _NONE:
            return None
        if form.is_schedule:
            return self.schedule(text, form)
        if form.item and "|" in text:
            return tuple(self.value(row.strip(), form.item) for row in text.split("|"))
        if form.pairs:
            return self.pairs(text)
        if form.curve and ":" in text:
            return self.curve(text, form.curve)
        if form.item:
            return self.items(text, form.item, alone=form.number)
        if form.number:
            return self.number(text)
        if form.count:
            return self.count(text)
        if form.flag:
            return _FLAGS[choose(text, _FLAGS)]
        return self.curve(text, form.curve) if form.curve else choose(text, form.words)

    def number(self, text: str) -> float:
        if self.scale.is_time:
            return self.times.read_time(text, self.marks)
        return read_scaled(text, self.marks, self.scale)

    def count(self, text: str) -> int:
        value, is_percentage = read_number(text, self.marks)
        if is_percentage or not value.is_integer():
            raise CellError(f"{text} is not a count. Write a whole number.")
        return int(value)

    def items(self, text: str, item: Form, alone: bool) -> Any:
        """A list. If a number may stand `alone`, one without a separator is not a list of one."""
        parts = split_items(text, self.marks)
        if alone and len(parts) == 1 and ";" not in text:
            return self.number(parts[0])
        if item.item and not item.number:  # a matrix of one row
            return (self.value(text, item),)
        return tuple(self.number(part) if item.number else self.value(part, item) for part in parts)

    def schedule(self, text: str, form: Form) -> int | tuple[float, ...]:
        if is_number(text) and read_number(text, self.marks).value.is_integer():
            return self.count(text)
        if not any(map(str.isdigit, text)):
            others = "".join(f"{word}, " for word in form.words)
            raise CellError(
                f"{quoted(text)} is not a schedule. Write {others}a count (12) or times (3M;6M)."
            )
        parts = split_items(text, self.marks)
        if parts == [text] and (is_number(text) or is_tenor(text)):
            raise CellError(
                f"{text} could be one time or the gap between times. "
                f'Write a count of equal intervals, or "{text};" for one time.'
            )
        return tuple(self.times.read_time(part, self.marks) for part in parts)

    def pairs(self, text: str) -> tuple[tuple[float, float], ...]:
        pairs = []
        for part in split_items(text, self.marks):
            time, colon, value = part.rpartition(":")
            if not colon:
                raise CellError(f"{quoted(part)} is not time:value. Write it like 6M:0.2;1Y:0.25.")
            read = self.times.read_payment_time if self.scale.is_payment else self.times.read_time
            years, number = read(time, self.marks), self.number(value)
            if years is not None:
                pairs.append((years, number))
        return tuple(pairs)

    def curve(self, text: str, curve: type) -> Any:
        times, values = zip(*self.pairs(text), strict=True)
        try:
            return curve(times=times, values=values)
        except RefusalError as error:
            raise CellError(str(error)) from None


def _by_initials(text: str, choices: tuple[str, ...]) -> str | None:
    """`C` is `call` and `DO` is `down_out`, as long as no other choice has those initials."""
    found = [name for name in choices if "".join(word[0] for word in words(name)) == key(text)]
    return found[0] if len(found) == 1 else None

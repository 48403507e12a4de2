"""Discount factors as zero rates, and what else gets typed in the column of a rate or a yield."""

import re
from collections.abc import Iterator

import numpy as np

from greeks.books.cells.forms import Form
from greeks.books.cells.numbers import CURRENCY_SIGNS
from greeks.books.cells.scales import Scale
from greeks.books.cells.times import TimeReader
from greeks.books.cells.values import read_value
from greeks.books.files.table import Cell
from greeks.books.problems import RowError, quoted
from sde import Curve
from sde.models.percentages import YIELD

#: From these sizes, numbers that make ordinary discount factors may be such, and surely are. Zero
#: rates of 50% have been seen, but none of 70% on a currency with options.
_MAYBE_FACTORS, _SURELY_FACTORS = 0.25, 0.7
#: As discount factors, they are ordinary if they give rates under this share of themselves.
_ORDINARY = 0.5
#: From these sizes a bare yield is more likely cash. A list of dates makes that likelier.
_CASH_ALONE, _CASH_ON_DATES = 0.2, 0.1
#: No interest is this high, or this far below 0, unless the factors were something else.
_HIGHEST_RATE, _LOWEST_RATE = YIELD.doubtful_from, -0.2


def read_discount(cell: Cell, times: TimeReader) -> Curve:
    """The zero rates that give these discount factors."""
    pairs = dict(nodes := read_value(cell, Form(pairs=True), Scale(), times))

    def refusal(problem: str) -> RowError:
        return RowError(cell.place.say(problem))

    if len(pairs) < len(nodes) or list(pairs) != sorted(pairs) or min(pairs) < 0:
        raise refusal("must have times that increase from today, as in 6M:0.98;1Y:0.96.")
    if pairs.pop(0.0, 1.0) != 1 or not pairs:
        raise refusal("must be 1 today, and have a later time, as in 6M:0.98;1Y:0.96.")
    if min(pairs.values()) <= 0:
        raise refusal(f"{min(pairs.values()):g} is not a discount factor. Zero rates go in rate.")
    rates = -np.log(list(pairs.values())) / list(pairs)
    for (time, factor), rate in zip(pairs.items(), rates, strict=True):
        if not _LOWEST_RATE < rate < _HIGHEST_RATE:
            raise refusal(
                f"a discount factor of {factor:g} at time {time:.4g} is a rate of {rate:.0%}. "
                "Write factors such as 0.96 here, or zero rates in rate."
            )
    return Curve(list(pairs), rates.tolist())


def mix_ups(column: str, cell: Cell, value: object) -> Iterator[str]:
    """Warnings about a `rate` or `dividend` that may be something else. A sure slip is refused."""
    if column not in ("rate", "dividend"):
        return
    bare = not re.search("%|bp", cell.text, re.IGNORECASE)
    text = quoted(cell.text)
    if column == "dividend" and re.search(CURRENCY_SIGNS, cell.text):
        raise RowError(cell.place.say(f"{text} is cash, not a yield. Move it to cash_dividends."))
    if column == "rate" and (size := _size_as_factors(value)) >= _MAYBE_FACTORS:
        message = f"{text} would be rates of up to {size:.0%}. Discount factors go in discount."
        if bare and isinstance(value, Curve) and size >= _SURELY_FACTORS:
            raise RowError(cell.place.say(f"{message} If rates are meant, write them with %."))
        if bare or (isinstance(value, Curve) and size >= _SURELY_FACTORS):
            yield cell.place.say(message)
    if column == "dividend" and bare:
        dated = isinstance(value, Curve)
        size = float(np.max(value.values if isinstance(value, Curve) else np.asarray(value)))
        if size >= (_CASH_ON_DATES if dated else _CASH_ALONE):
            yield cell.place.say(
                f"{text} is read as a yield of up to {size:.0%}. Amounts of cash go in "
                "cash_dividends. If a yield is meant, write it with %."
            )


def _size_as_factors(rate: object) -> float:
    """The largest number, if all would make ordinary discount factors."""
    if isinstance(rate, float):
        return rate if rate >= _SURELY_FACTORS else 0.0
    if not isinstance(rate, Curve) or min(rate.values) <= 0:
        return 0.0
    size = max(rate.values)
    logs = np.abs(np.log(rate.values))
    return size if np.all(logs <= _ORDINARY * size * np.array(rate.times)) else 0.0

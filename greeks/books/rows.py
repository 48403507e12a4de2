"""The rows of a book's result, and how estimates become them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from greeks.results.result import Estimate
from sde.checks import RefusalError

PRICE, CHANGE = "price", "price_change"


class RiskRow(NamedTuple):
    """One number of a trade, or with no id, of a total. The fields are the output's columns."""

    id: str
    underlying: str
    greek: str
    """The name, with an index as in `vega[2]` for one entry of an array."""
    value: float
    stderr: float
    method: str
    unit: str = ""
    complete: bool = True
    spot_shift: float = 0.0
    vol_shift: float = 0.0
    step_bias: float | None = None
    step_bias_stderr: float | None = None
    bucket: str = ""
    """Where an entry of an array lies, as in `6M 4500`."""


def columns_of(rows: Sequence[RiskRow]) -> tuple[str, ...]:
    """The columns that the rows fill: those of the step's bias only if it was measured."""
    measured = bool(rows) and rows[0].step_bias is not None
    return tuple(name for name in RiskRow._fields if measured or not name.startswith("step_bias"))


def rows_of(
    trade_id: str,
    underlying: str,
    estimates: Mapping[str, Estimate],
    buckets: Mapping[str, Sequence[str]],
    quantity: float = 1.0,
) -> Iterator[RiskRow]:
    """An array gives a row for the sum of its entries, and then one for each."""

    def scaled(estimate: Estimate, index: tuple[int, ...]) -> tuple[float, float]:
        value, stderr = (float(p[index] if index else p) for p in (estimate.value, estimate.stderr))
        # Adding 0.0 turns the -0.0 of a short position into 0.0.
        return quantity * value + 0.0, abs(quantity) * stderr

    def row(greek: str, estimate: Estimate, index: tuple[int, ...] = ()) -> RiskRow:
        value, stderr = scaled(estimate, index)
        if not math.isfinite(value + stderr * stderr):
            raise RefusalError(f"{greek} times the quantity overflows. Check the quantity.")
        found = RiskRow(trade_id, underlying, greek, value, stderr, estimate.method)
        if not estimate.step_bias:
            return found
        bias, error = scaled(estimate.step_bias, index)
        return found._replace(step_bias=bias, step_bias_stderr=error)

    for name, estimate in estimates.items():
        yield row(name, estimate.total or estimate)
        indices = np.ndindex(np.shape(estimate.value)) if estimate.total else ()
        for index, bucket in zip(indices, buckets.get(name) or repeat(""), strict=False):
            entry = row(f"{name}[{','.join(map(str, index))}]", estimate, index)
            yield entry._replace(bucket=bucket)

"""The rows of a book's result, and how estimates become them."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from greeks.results.result import Estimate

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


def rows_of(
    trade_id: str, underlying: str, estimates: Mapping[str, Estimate], quantity: float = 1.0
) -> Iterator[RiskRow]:
    """An array gives a row for the sum of its entries, and then one for each."""

    def row(greek: str, value: float, stderr: float, method: str) -> RiskRow:
        # Adding 0.0 turns the -0.0 of a short position into 0.0.
        value, stderr = quantity * float(value) + 0.0, abs(quantity) * float(stderr)
        if not math.isfinite(value + stderr * stderr):
            raise OverflowError(f"{greek} times the quantity overflows. Check the quantity.")
        return RiskRow(trade_id, underlying, greek, value, stderr, method)

    for name, estimate in estimates.items():
        total = estimate.total or estimate
        yield row(name, total.value, total.stderr, estimate.method)
        for index in np.ndindex(np.shape(estimate.value)) if estimate.total else ():
            entry = f"{name}[{','.join(map(str, index))}]"
            yield row(entry, estimate.value[index], estimate.stderr[index], estimate.method)

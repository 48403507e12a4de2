"""Runs the engine over the trades of a book."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import greeks
from greeks.books.problems import CellError, Failure, UnusableInputError
from greeks.books.risk import Risk, RiskRow
from greeks.books.spelling import choose
from greeks.books.trade import Trade
from greeks.estimators.sensitivities import available
from sde.checks import InputError


def price(
    trades: Sequence[Trade], names: Sequence[str] | None, settings: Mapping[str, Any]
) -> Risk:
    """Each trade's price and those of the Greeks `names` that it has, in raw units.

    `settings` are keywords of `greeks.estimate`.
    """
    wanted = None if names is None else _known(names, trades)
    risk = Risk()
    for trade in trades:
        has = available(trade.model, trade.product)
        own = None if wanted is None else [name for name in wanted if name in has]
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", greeks.AccuracyWarning)
                result = greeks.estimate(trade.model, trade.product, own, **settings)
            risk.rows.extend(list(_rows(trade, result)))
            risk.notes.extend(f"{trade.id}: {warning.message}" for warning in caught)
        except (ValueError, OverflowError) as error:
            if isinstance(error, InputError) and error.argument in settings:
                raise UnusableInputError(f"--{error.argument}: {error}") from None
            risk.failures.append(Failure(trade.id, trade.place.say(str(error))))
    return risk


def _known(names: Sequence[str], trades: Sequence[Trade]) -> list[str]:
    known = dict.fromkeys(name for t in trades for name in available(t.model, t.product))
    try:
        chosen = dict.fromkeys(choose(name, ["price", *known]) for name in names)
    except CellError as error:
        raise UnusableInputError(f"--greeks: for these trades, {error}") from None
    return [name for name in chosen if name != "price"]


def _rows(trade: Trade, result: Mapping[str, Any]) -> Iterator[RiskRow]:
    def row(greek: str, value: float, stderr: float, method: str) -> RiskRow:
        # Adding 0.0 turns the -0.0 of a short position into 0.0.
        value, stderr = trade.quantity * float(value) + 0.0, abs(trade.quantity) * float(stderr)
        if math.isinf(value) or math.isinf(stderr):
            raise OverflowError(f"{greek} times the quantity overflows. Check the quantity.")
        return RiskRow(trade.id, trade.underlying, greek, value, stderr, method)

    for name, estimate in result.items():
        shape = np.shape(estimate.value)
        total = estimate.total if shape else estimate
        yield row(name, total.value, total.stderr, estimate.method)
        for index in np.ndindex(shape) if shape else ():
            entry = f"{name}[{','.join(map(str, index))}]"
            yield row(entry, estimate.value[index], estimate.stderr[index], estimate.method)

"""What a model's forwards tell about early exercise, before any regression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greeks.products.path import Date, Path
from sde.checks import FloatArray
from sde.graph.nodes import lookup
from sde.graph.tracing import Traced
from sde.models.base import Process
from sde.models.definition import Expr
from sde.paths.grid import SAME_TIME

#: A change this small, as a share of what changed, is rounding error.
_ROUNDING = 1e-12
#: A share is safe from a dividend at this many times the highest level that led near ruin.
_SAFE = 2


def _dividends_paid(model: Process, dates: Sequence[float]) -> NDArray[np.intp]:
    return np.searchsorted([time for time, _ in model.cash_dividends], np.add(dates, SAME_TIME))


def exercise_windows(
    model: Process, dates: Sequence[float], sign: float, strike: float
) -> FloatArray:
    """For each date, the asset's two levels outside which a call (`sign` 1) or put is surely held.

    An option is worth at least a forward to any later date. So exercise must pay more than nothing,
    more than the forward to the next date, and more than the forward to expiry.
    """
    count = len(dates)
    low, high = np.full(count, -np.inf), np.full(count, np.inf)

    def require(slope: FloatArray, level: FloatArray, known: NDArray[np.bool_]) -> None:
        """Narrow the windows to where slope * asset > level."""
        root = level / np.where(slope == 0, 1.0, slope)
        np.maximum(low, root, out=low, where=known & (slope > 0))
        np.minimum(high, root, out=high, where=known & (slope < 0))
        high[known & (slope == 0) & (level >= 0)] = -np.inf

    early = np.arange(count) < count - 1
    require(np.full(count, sign), np.full(count, sign * strike), early)
    if (shares := model.dividend_factors(dates)) is not None:
        cash, paid = model.discount_factors(dates), _dividends_paid(model, dates)
        for later in (np.minimum(np.arange(count) + 1, count - 1), np.full(count, count - 1)):
            yielded, earned = (_rounded(1 - f[later] / f, 1.0) for f in (shares, cash))
            require(sign * yielded, sign * strike * earned, early & (paid[later] == paid))
        high[high <= model.domains[model.origin].low] = -np.inf
    return np.c_[low, high]


def share_profits(
    model: Process, dates: Sequence[float], assets: FloatArray
) -> Callable[[int], FloatArray]:
    """For a date's place, what a share has gained on each path since the last, in today's money.

    Its mean is 0. Where that is not known, it is itself 0.
    """
    times = (0.0, *dates)
    cash, shares = model.discount_factors(times), model.dividend_factors(times)
    paid, (due, amounts) = (
        _dividends_paid(model, times),
        np.reshape(model.cash_dividends, (-1, 2)).T,
    )
    kept = model.dividend_factors(due)

    def profit(k: int) -> FloatArray:
        if shares is None or kept is None:
            return np.zeros_like(assets[k])
        worth, before = assets[k] * cash[k + 1], assets[k - 1] if k else model.asset_spot
        gain = worth - before * (cash[k] * shares[k + 1] / shares[k])
        if paid[k + 1] > paid[k]:
            new = slice(paid[k], paid[k + 1])
            gain += shares[k + 1] * np.sum((amounts * model.discount_factors(due) / kept)[new])
            # A share that is worth less than a dividend does not pay all of it.
            ruined = assets[k] < amounts[new].sum()
            reach = np.max(np.broadcast_to(before, ruined.shape)[ruined], initial=-np.inf)
            gain *= before > _SAFE * reach
        return _rounded(gain, worth)

    return profit


class Receipts(NamedTuple):
    """For each date, one of the cash dividends since the date before, if there are so many."""

    places: FloatArray
    times: FloatArray
    due: FloatArray

    def worth(self, path: Path, date: Date) -> Expr:
        """In today's money, to a holder who began with one share and reinvests its yield."""
        amount = Traced(lookup("model.cash_dividends", date.entry(self.places).data))
        time = date.entry(self.times)
        shares = date.entry(self.due) / path.model.dividend_discount(path.now, time)
        return shares * amount * path.discount(time)


def receipts(model: Process, dates: Sequence[float]) -> tuple[Receipts, ...]:
    paid, times = _dividends_paid(model, (0.0, *dates)), [time for time, _ in model.cash_dividends]
    places = (paid[:-1] + k for k in range(np.diff(paid).max()))
    return tuple(
        Receipts(
            1.0 * place * (due := place < paid[1:]), np.take(times, place * due), due.astype(float)
        )
        for place in places
    )


def _rounded(change: FloatArray, size: FloatArray | float) -> FloatArray:
    return change * (np.abs(change) > _ROUNDING * np.abs(size))

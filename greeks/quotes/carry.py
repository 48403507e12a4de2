"""Forwards and discounts, as a model with the same arguments has them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sde.checks import FloatArray
from sde.models.base import CashDividends
from sde.models.curve import Curve


@dataclass(frozen=True)
class Carry:
    spot: float
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0
    cash_dividends: CashDividends = ()

    def discount(self, time: ArrayLike) -> FloatArray:
        return np.exp(-np.multiply(zero_rate(self.rate, time), time))

    def growth(self, time: ArrayLike) -> FloatArray:
        drift = zero_rate(self.rate, time) - zero_rate(self.dividend, time)
        return np.exp(np.multiply(drift, time))

    def forward(self, time: ArrayLike) -> FloatArray:
        return (self.spot - self.escrow(time)) * self.growth(time)

    def escrow(self, time: ArrayLike) -> FloatArray:
        """The part of the spot that is paid out in cash by a time."""
        paid = np.zeros(np.shape(time))
        for when, amount in self.cash_dividends:
            paid += np.less_equal(when, time) * amount / self.growth(when)
        return paid


def zero_rate(rate: float | Curve, time: ArrayLike) -> FloatArray:
    if isinstance(rate, Curve):
        return np.interp(np.asarray(time, dtype=float), rate.times, rate.values)
    return np.full(np.shape(time), rate)

"""Black's formula for options out of the money, undiscounted and as a share of the forward."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from sde.checks import FloatArray

#: Models price to about this share of the forward, so a smaller price implies no volatility.
LEAST_PRICE = 1e-12
#: Newton's steps settle within about six. The rest are for prices next to their ceiling.
_MOST_STEPS, _SETTLED = 50, 1e-9


def price(log_strike: FloatArray, deviation: FloatArray) -> FloatArray:
    """`log_strike` is log(strike / forward), and `deviation` is vol * sqrt(expiry)."""
    d1 = deviation / 2 - np.abs(log_strike) / deviation
    call = ndtr(d1) - np.exp(np.abs(log_strike)) * ndtr(d1 - deviation)
    return call * np.exp(np.minimum(log_strike, 0.0))


def slope(log_strike: FloatArray, deviation: FloatArray) -> FloatArray:
    """The price's derivative in the deviation."""
    return np.exp(-0.5 * np.square(deviation / 2 - log_strike / deviation)) / math.sqrt(2 * math.pi)


def implied_deviation(log_strike: FloatArray, prices: FloatArray) -> FloatArray:
    """By Newton's steps on the price's logarithm, which is concave, so they rise to the root."""
    ceiling, distance = np.exp(np.minimum(log_strike, 0.0)), np.abs(log_strike)
    share = np.clip(prices / ceiling, LEAST_PRICE, 1 - LEAST_PRICE)
    # A price is below both the one at the money and its leading term in the wing.
    tail = -2 * np.log(share)
    in_the_wing = 2 * distance / (np.sqrt(tail + 2 * distance) + np.sqrt(tail))
    deviation = np.maximum(share * math.sqrt(2 * math.pi), in_the_wing)
    for _ in range(_MOST_STEPS):
        found = price(distance, deviation)
        step = np.log(share / found) * found / slope(distance, deviation)
        deviation = deviation + step
        if not np.any(np.abs(step) > _SETTLED * deviation):
            break
    return deviation

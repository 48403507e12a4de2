"""Black's (1976) formula and its inverse, on arrays that broadcast."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr

from sde.checks import FloatArray

_ROOT_TWO_PI = np.sqrt(2 * np.pi)
#: Newton's steps square the error, so the one after a step this small would be lost in rounding.
_LAST_STEP = 1e-9
#: Six are usual. A price within rounding of its upper bound takes about forty.
_MAX_STEPS = 60


def black_price(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    vol: ArrayLike,
    is_call: ArrayLike,
    discount: ArrayLike = 1.0,
) -> FloatArray:
    sign = np.where(is_call, 1.0, -1.0)
    d1, deviation = _d1(forward, strike, expiry, vol)
    received, paid = ndtr(sign * d1), ndtr(sign * (d1 - deviation))
    value = sign * (np.multiply(forward, received) - np.multiply(strike, paid))
    return np.multiply(discount, np.maximum(value, 0.0))


def black_vega(
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    vol: ArrayLike,
    discount: ArrayLike = 1.0,
) -> FloatArray:
    d1, _ = _d1(forward, strike, expiry, vol)
    return np.multiply(discount, forward) * np.sqrt(expiry) * np.exp(-d1 * d1 / 2) / _ROOT_TWO_PI


def implied_vol(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    is_call: ArrayLike,
    discount: ArrayLike = 1.0,
) -> FloatArray:
    """NaN where the price is not strictly between those of no volatility and of an infinite one."""
    with np.errstate(all="ignore"):
        intrinsic = np.maximum(np.where(is_call, 1.0, -1.0) * np.subtract(forward, strike), 0.0)
        scaled = (np.divide(price, discount) - intrinsic) / np.sqrt(np.multiply(forward, strike))
        distance = np.abs(np.log(np.divide(forward, strike)))
        scaled, distance, years = np.broadcast_arrays(scaled, distance, np.asarray(expiry))
        exists = (scaled > 0) & (scaled < np.exp(-distance / 2)) & (years > 0)
        vol = np.full(scaled.shape, np.nan)
        vol[exists] = _deviation(scaled[exists], distance[exists]) / np.sqrt(years[exists])
    return vol


def _d1(
    forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, vol: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    # The floor makes no volatility a limit, where it would be 0 / 0 at the money.
    deviation = np.maximum(np.multiply(vol, np.sqrt(expiry)), 1e-100)
    return np.log(np.divide(forward, strike)) / deviation + deviation / 2, deviation


def _deviation(scaled: FloatArray, distance: FloatArray) -> FloatArray:
    """Invert a time value over √(FK), in the form of Jäckel (2015), "Let's be rational".

    Its logarithm is concave in the deviation, so Newton's steps from a lower bound never overshoot.
    """
    target = np.log(scaled)
    deviation = np.maximum(scaled * _ROOT_TWO_PI, distance / np.sqrt(-2 * target))
    for _ in range(_MAX_STEPS):
        h, t = distance / deviation, deviation / 2
        gap = (erfcx((h - t) / np.sqrt(2)) - erfcx((h + t) / np.sqrt(2))) / 2
        step = (target - np.log(gap) + (h * h + t * t) / 2) * gap * _ROOT_TWO_PI
        deviation = deviation + step
        if not np.any(step > _LAST_STEP * deviation):
            break
    return deviation

"""The premium for early exercise when dividends are cash, on one binomial tree for each option.

A call is then exercised just before a dividend, which no yield can stand for. QuantLib's engine for
this takes milliseconds an option, and a chain needs thousands.
"""

import numpy as np

from greeks.quotes.black import black_price
from greeks.quotes.reasons import Mask
from sde.checks import FloatArray
from sde.models.base import CashDividends

#: The premium is a difference of two values on one tree, so most of the tree's error cancels.
_STEPS = 96


def premium_with_cash(
    spot: float,
    cash_dividends: CashDividends,
    forward: FloatArray,
    strike: FloatArray,
    expiry: FloatArray,
    vol: FloatArray,
    is_call: Mask,
    discount: FloatArray,
) -> FloatArray:
    """The volatility is Black's, so it moves the spot less the dividends still to come."""
    rate, step, sign = -np.log(discount) / expiry, expiry / _STEPS, np.where(is_call, 1.0, -1.0)
    times = np.arange(_STEPS)[:, None] * step
    to_come = np.zeros(times.shape)
    for when, amount in cash_dividends:
        to_come += ((times < when) & (when <= expiry)) * amount * np.exp(-rate * (when - times))
    start = spot - to_come[0]
    growth, move = (forward / start) ** (1 / _STEPS), vol * np.sqrt(step)
    # Up and down are equally likely, and their mean is the growth.
    down, step_discount = growth * np.exp(-move) / np.cosh(move), np.exp(-rate * step)
    level = start * down ** (_STEPS - 1) * np.exp(2 * move * np.arange(_STEPS)[:, None])
    # Black's formula over the last step smooths the payoff's kink (Broadie and Detemple, 1996).
    value = black_price(level * growth, strike, step, vol, is_call, step_discount)
    european = value
    for index in reversed(range(_STEPS)):
        value = np.maximum(value, sign * (level + (to_come[index] - strike)))
        if index:
            value = (value[1:] + value[:-1]) * (step_discount / 2)
            european = (european[1:] + european[:-1]) * (step_discount / 2)
            level = level[:-1] / down
    return value[0] - european[0]

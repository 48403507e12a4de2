"""Black's formula for options out of the money, undiscounted and as a share of the forward."""

from __future__ import annotations

import numpy as np

from greeks.quotes.black import black_price, black_vega, implied_vol
from sde.checks import FloatArray

#: Models price to about this share of the forward, so a smaller price implies no volatility.
LEAST_PRICE = 1e-12


def price(log_strike: FloatArray, deviation: FloatArray) -> FloatArray:
    """`log_strike` is log(strike / forward), and `deviation` is vol * sqrt(expiry)."""
    return black_price(1.0, np.exp(log_strike), 1.0, deviation, log_strike >= 0)


def slope(log_strike: FloatArray, deviation: FloatArray) -> FloatArray:
    """The price's derivative in the deviation."""
    return black_vega(1.0, np.exp(log_strike), 1.0, deviation)


def implied_deviation(log_strike: FloatArray, prices: FloatArray) -> FloatArray:
    """A price that implies none is first moved to just within its bounds."""
    strike = np.exp(log_strike)
    ceiling = np.minimum(strike, 1.0)
    share = np.clip(prices / ceiling, LEAST_PRICE, 1 - LEAST_PRICE)
    return implied_vol(share * ceiling, 1.0, strike, 1.0, log_strike >= 0)

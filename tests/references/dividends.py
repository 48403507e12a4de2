"""Options on a spot that drops by cash dividends."""

import math

import numpy as np

from tests.references import laws


def price(case, now=0.0):
    """A Black-Scholes call or digital call, by quadrature over the spot before each dividend."""
    market, strike, expiry = case.market, case.terms["strike"], case.terms["expiry"]
    vol, carry = market["vol"], market["rate"] - market["dividend"]
    draws, masses = np.polynomial.hermite_e.hermegauss(48)
    spots, weights, last = np.array([market["spot"]]), np.ones(1), now
    for time, amount in market["cash_dividends"]:
        if time < expiry:
            dt, last = time - last, time
            growth = np.exp((carry - vol**2 / 2) * dt + vol * math.sqrt(dt) * draws)
            spots = np.maximum(np.outer(spots, growth).ravel() - amount, 1e-12)
            weights = np.outer(weights, masses / masses.sum()).ravel()
        elif time == expiry:
            strike += amount
    left = expiry - last
    values = laws.lognormal(spots * math.exp(carry * left), vol**2 * left, strike)
    return math.exp(-market["rate"] * (expiry - now)) * weights @ values[case.product == "Digital"]

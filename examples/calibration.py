"""Fit Merton's model to option prices with SciPy, which gets its Jacobian from the Greeks."""

import functools

import numpy as np
from scipy.optimize import least_squares

import greeks
import sde

names = ["vol", "jump_mean", "jump_vol"]
options = [
    greeks.European("put" if strike < 100 else "call", strike=strike, expiry=0.5)
    for strike in (70, 80, 90, 100, 110, 120)
]


def merton(x: tuple[float, ...]) -> sde.Merton:
    return sde.Merton(spot=100, rate=0.03, jump_rate=1.0, **dict(zip(names, x, strict=True)))


# Stand-ins for the market: prices at known parameters, on other noise than the fit's.
truth = (0.15, -0.12, 0.18)
quotes = [
    greeks.estimate(merton(truth), o, [], paths=2**19, seed=1)["price"].value for o in options
]


@functools.cache
def value(x: tuple[float, ...]) -> list[greeks.Result]:
    """One run gives a price and its gradient. The seed is fixed, so both are functions of x."""
    wanted = [f"d_{name}" for name in names]
    return [greeks.estimate(merton(x), o, wanted, method="pathwise", paths=2**16) for o in options]


fit = least_squares(
    lambda x: np.array([result["price"].value for result in value(tuple(x))]) - quotes,
    x0=[0.25, -0.05, 0.1],
    jac=lambda x: np.array([[r[f"d_{name}"].value for name in names] for r in value(tuple(x))]),
    bounds=([0.01, -1.0, 0.01], [1.0, 1.0, 1.0]),
    xtol=1e-4,
)
for name, found, true in zip(names, fit.x, truth, strict=True):
    print(f"{name:10} fitted {found:7.4f}, true {true:7.4f}")
print(f"After {fit.nfev} evaluations no price is off by more than {abs(fit.fun).max():.4f}.")

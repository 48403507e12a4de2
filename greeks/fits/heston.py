"""Fits Heston's model, by its Fourier prices and their exact derivatives."""

from __future__ import annotations

import numpy as np
from scipy.special import log1p

from greeks.fits.fourier import NODES, ComplexArray, Strikes
from greeks.fits.parametric import Parametric, Range
from sde.checks import FloatArray
from sde.models.heston import Heston

#: The formulas divide by `vol_of_vol`. One this small moves no price by more than rounding.
_LEAST_VOL_OF_VOL = 1e-12
#: Below this size, the slope of log(1 + z) / z is its limit, which a difference would lose.
_TINY = 1e-8


class HestonFamily(Parametric):
    kind = Heston
    term_structure = ("v0", "kappa", "long_variance")

    def ranges(self) -> dict[str, Range]:
        first, last = self.at_the_money[[0, -1]]
        return {
            "v0": Range(1e-6, first**2, 15.0),
            # A simulation needs steps in proportion to it.
            "kappa": Range(1e-3, 2.0, 100.0),
            "long_variance": Range(1e-6, last**2, 15.0),
            "vol_of_vol": Range(1e-4, 3 * last, 9.9),
            # Nearer to ±1, the characteristic function turns too fast for `NODES`.
            "correlation": Range(-0.99, 0.0, 0.99),
        }

    def guesses(self) -> list[dict[str, float]]:
        return [{}, {"kappa": 10.0, "vol_of_vol": 8 * self.at_the_money[-1]}]

    def formula(self, years: FloatArray, log_strike: FloatArray) -> HestonPrices:
        return HestonPrices(years, log_strike)


class HestonPrices:
    """Options out of the money, over their forwards, by expiry and log(strike / forward)."""

    def __init__(self, expiry: FloatArray, log_strike: FloatArray) -> None:
        self._times, which = np.unique(expiry, return_inverse=True)
        self._rows = [np.flatnonzero(which == i) for i in range(len(self._times))]
        self._strikes = [Strikes(log_strike[rows]) for rows in self._rows]
        self._ceiling = np.exp(np.minimum(log_strike, 0.0))

    def __call__(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The prices, and a column of derivatives for each of the model's arguments."""
        sums = np.empty((len(self._ceiling), 1 + len(values)))
        functions = _characteristic(self._times[:, None], *values)
        for rows, strikes, function in zip(self._rows, self._strikes, functions, strict=True):
            sums[rows] = strikes.integrals(function)
        return self._ceiling - sums[:, 0], -sums[:, 1:]


def _characteristic(
    t: FloatArray, v0: float, kappa: float, level: float, sigma: float, rho: float
) -> ComplexArray:
    """E exp((1/2 + iu) X) and its five derivatives, for each time and with the nodes last.

    The logarithm stays on its principal branch, as in Albrecher, Mayer, Schoutens and Tistaert
    (2007), "The little Heston trap". No difference of near numbers is divided by sigma².
    """
    sigma = max(sigma, _LEAST_VOL_OF_VOL)
    a, w = NODES**2 + 0.25, 0.5 + 1j * NODES
    b = kappa - rho * sigma * w
    d = np.sqrt(b * b + sigma**2 * a)
    root = -a / (b + d)
    lost = -np.expm1(-d * t)
    span = lost / d
    z = 0.5 * sigma**2 * root * span
    ratio = log1p(z) / z
    # The exponent is v0 * of_v0 + kappa * level * of_inflow.
    of_v0 = -0.5 * a * span / (1 + z)
    of_inflow = root * (t - span * ratio)
    ratio_slope = np.where(np.abs(z) < _TINY, -0.5, (1 / (1 + z) - ratio) / z)

    def tangent(db: float, dsigma: float) -> ComplexArray:
        dd = (b * db + sigma * a * dsigma) / d
        droot = -root * (db + dd) / (b + d)
        dspan = (t * (1 - lost) - span) * dd / d
        dz = 0.5 * sigma**2 * (droot * span + root * dspan) + sigma * dsigma * root * span
        d_of_v0 = -(0.5 * a * dspan + of_v0 * dz) / (1 + z)
        d_of_inflow = droot * (t - span * ratio) - root * (dspan * ratio + span * ratio_slope * dz)
        return v0 * d_of_v0 + kappa * level * d_of_inflow

    in_b = tangent(1.0, 0.0)
    slopes = [
        np.ones_like(z),
        of_v0,
        level * of_inflow + in_b,
        kappa * of_inflow,
        tangent(0.0, 1.0) - rho * w * in_b,
        -sigma * w * in_b,
    ]
    return np.exp(v0 * of_v0 + kappa * level * of_inflow)[:, None] * np.stack(slopes, axis=1)

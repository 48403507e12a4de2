"""Fits Merton's model, by its series of prices and their exact derivatives."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaln, ndtr, xlogy

from greeks.fits.parametric import Parametric, Range
from sde.checks import FloatArray
from sde.models.merton import Merton

#: Counts are summed up to the mean, this many deviations and this many more. Under 1e-15 is left.
_DEVIATIONS, _SPARE = 9, 12
#: Keeps a law without any variance from dividing by 0.
_LEAST_VARIANCE = 1e-30


class MertonFamily(Parametric):
    kind = Merton

    def ranges(self) -> dict[str, Range]:
        vol = float(np.median(self.at_the_money))
        return {
            "vol": Range(1e-3, 0.8 * vol, 9.9),
            # More jumps than this are only a second diffusion.
            "jump_rate": Range(1e-4, 1.0, 50.0),
            "jump_mean": Range(-2.9, 0.0, 1.0),
            "jump_vol": Range(1e-4, 0.5 * vol, 1.5),
        }

    def guesses(self) -> list[dict[str, float]]:
        """Rare, yearly and frequent jumps, down and up, that hold a third of the variance."""
        vol = float(np.median(self.at_the_money))
        sizes = {rate: 0.4 * vol / math.sqrt(rate) for rate in (0.2, 1.0, 5.0)}
        guesses = [
            {"jump_rate": rate, "jump_mean": sign * size, "jump_vol": size}
            for rate, size in sizes.items()
            for sign in (-1, 1)
        ]
        # Crashes of one size put steps in the far wing, which give it minima of its own.
        return [*guesses, {"jump_rate": 0.1, "jump_mean": -0.3, "jump_vol": 0.03}]

    def formula(self, years: FloatArray, log_strike: FloatArray) -> MertonPrices:
        return MertonPrices(years, log_strike)


class MertonPrices:
    """Options out of the money, over their forwards, by expiry and log(strike / forward).

    Each is a mean of Black's prices over the number of jumps.
    """

    def __init__(self, expiry: FloatArray, log_strike: FloatArray) -> None:
        self._times, which = np.unique(expiry, return_inverse=True)
        self._rows = [np.flatnonzero(which == i) for i in range(len(self._times))]
        self._log_strike = log_strike

    def __call__(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The prices, and a column of derivatives for each of the model's arguments."""
        sums = np.empty((len(self._log_strike), 1 + len(values)))
        for t, rows in zip(self._times, self._rows, strict=True):
            sums[rows] = _series(t, self._log_strike[rows, None], *values)
        return sums[:, 0], sums[:, 1:]


def _series(
    t: float, k: FloatArray, vol: float, rate: float, mean: float, spread: float
) -> FloatArray:
    log_growth = mean + 0.5 * spread**2
    growth = math.exp(log_growth)
    # Weighted by the spot, as a call's first term is, jumps come `growth` times as often.
    expected = rate * t * np.array([[1.0], [growth]])
    most = expected.max()
    n = np.arange(math.ceil(most + _DEVIATIONS * math.sqrt(most)) + _SPARE)
    chance, weighted = np.exp(xlogy(n, expected) - expected - gammaln(n + 1))

    deviation = np.sqrt(np.maximum(vol**2 * t + n * spread**2, _LEAST_VARIANCE))
    d1 = (n * log_growth - rate * t * (growth - 1) - k) / deviation + 0.5 * deviation
    sign = np.where(k < 0, -1.0, 1.0)
    shares, cash = sign * ndtr(sign * d1), sign * np.exp(k) * ndtr(sign * (d1 - deviation))
    in_variance = np.exp(-0.5 * d1**2) / (2 * math.sqrt(2 * math.pi) * deviation)

    in_growth = shares @ (weighted * (n - rate * t * growth))
    # A chance's slope in its mean is the chance of one jump fewer, less its own.
    in_rate = cash @ np.diff(chance, prepend=0.0) - growth * shares @ np.diff(weighted, prepend=0.0)
    columns = [
        shares @ weighted - cash @ chance,
        2 * vol * t * in_variance @ weighted,
        t * in_rate,
        in_growth,
        spread * (in_growth + 2 * in_variance @ (n * weighted)),
    ]
    return np.transpose(columns)

"""Fits the local volatility itself, so that the fitted market can hold no arbitrage.

The parameters are the logarithms of a spline's knots, with a row for each expiry.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from greeks.fits.dupire import Dupire
from greeks.fits.family import Family
from greeks.fits.market import Market
from sde.checks import FloatArray, InputError
from sde.models.spline_vol import SplineVol

#: The knots are this far apart in asinh(deviations): a fifth of a deviation near the money.
_SPACING = 0.2
#: The weights, beside misses in half-spreads, of the second and first differences along a row, and
#: of the change from row to row over a unit of log(time). The first keeps a smile smooth, the
#: second flattens it where the quotes end, and the third carries it over where they are missing.
_BEND, _SLOPE, _CHANGE = 1.0, 0.6, 0.15
#: The knots reach at least this far to each side, in asinh(deviations).
_LEAST_REACH = 1.0
#: An expiry within this share of the next has no row of its own, which the quotes could not tell.
_CROWDED = 0.01
#: Bounds that only keep a search finite.
_LEAST_VOL, _MOST_VOL = 1e-4, 20.0
#: The widths of the rows are rounded to steps of this in their logarithm, so that the knots stay
#: where they are when a quote is bumped and fitted again.
_WIDTH_STEP = 0.125


class LocalVolFamily(Family):
    robust = True
    poor_miss = 0.005
    stride = 1.0
    names = ("vols",)

    def __init__(self, market: Market, fixed: Mapping[str, object]) -> None:
        for name in fixed:
            raise InputError(
                name,
                "cannot be held fixed: a local volatility has no such argument. The spot, rate "
                "and dividends are given to greeks.read_quotes.",
            )
        super().__init__(market, fixed)
        expiries = np.unique(market.expiry)
        times = [expiries[-1]]
        for expiry in expiries[-2::-1]:
            if expiry < (1 - _CROWDED) * times[0]:
                times.insert(0, expiry)
        rows = np.searchsorted(times, market.expiry)
        smiles = [np.flatnonzero(rows == row) for row in range(len(times))]
        smiles = [own[np.argsort(market.log_strike[own], kind="stable")] for own in smiles]
        central = np.array(
            [np.interp(0.0, market.log_strike[own], market.vol[own]) for own in smiles]
        )
        widths = np.exp(_WIDTH_STEP * np.round(np.log(central * np.sqrt(times)) / _WIDTH_STEP))
        places = np.arcsinh(market.log_strike / widths[rows])
        low, high = min(places.min(), -_LEAST_REACH), max(places.max(), _LEAST_REACH)
        knots = _SPACING * np.arange(math.floor(low / _SPACING), math.ceil(high / _SPACING) + 1)
        implied = np.array([np.interp(knots, places[own], market.vol[own]) for own in smiles])
        # A local volatility is about twice as steep as the implied one.
        guess = implied * np.maximum(implied / central[:, None], 1.0)
        self._surface = SplineVol(
            spot=market.spot,
            times=times,
            vols=guess.tolist(),
            anchor=market.spot,
            carries=np.log(market.forward(np.array(times)) / market.spot).tolist(),
            widths=widths.tolist(),
            first_knot=knots[0],
            spacing=_SPACING,
        )
        self._shape = guess.shape

    def starts(self) -> list[FloatArray]:
        return [np.log(self._surface.vols).ravel()]

    def _under(self, market: Market) -> SplineVol:
        """The knots stay at their levels, unless the strikes themselves have moved."""
        return replace(self._surface, anchor=self._surface.anchor * market.stretch)

    def model(self, parameters: FloatArray, market: Market) -> SplineVol:
        vols = np.exp(parameters).reshape(self._shape).tolist()
        return replace(self._under(market), vols=vols, **market.arguments)

    def pricer(self, market: Market) -> Dupire:
        return Dupire(self._under(market), market)

    def prices(self, parameters: FloatArray, market: Market) -> FloatArray:
        return self.pricer(market).prices(parameters)

    def bounds(self) -> tuple[float, float]:
        return math.log(_LEAST_VOL), math.log(_MOST_VOL)

    def penalty(self) -> FloatArray:
        rows, knots = map(np.eye, self._shape)
        times = np.array(self._surface.times)
        changes = np.diff(rows, axis=0) / np.sqrt(np.diff(np.log(times)))[:, None]
        parts = (
            _BEND * np.kron(rows, np.diff(knots, 2, axis=0)),
            _SLOPE * np.kron(rows, np.diff(knots, axis=0)),
            _CHANGE * np.kron(changes, knots),
        )
        return np.vstack(parts)

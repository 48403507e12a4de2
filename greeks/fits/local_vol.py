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
from greeks.fits.objective import Objective
from sde.checks import FloatArray, InputError
from sde.models.spline_vol import SplineVol

#: The knots are a multiple of this apart in asinh(deviations): the one that gives about so many of
#: them, unless that is less than the last figure.
_SPACING_STEP, _KNOTS, _LEAST_SPACING = 0.02, 30, 0.14
#: The loss turns from a square to a line at this share of a half-spread. Real quotes hold small
#: arbitrages, and a line lets a smooth surface pass them by.
_SCALE = 0.5
#: The weights, beside misses in those units, of a row's ripples, of its slope among its quotes and
#: beyond them, and of the change from row to row over a unit of log(time). Ripples make tangents
#: wild. These are about the stiffest that miss the DAX's rough quotes by under 8 bp.
_RIPPLE, _SLOPE, _SLOPE_BEYOND, _CHANGE = 1.75, 0.6, 2.0, 0.2
#: A ripple is how far the slope is from its mean over about this much of asinh(deviations).
_RIPPLE_WIDTH = 0.7
#: Its weight falls by this power of cosh, since few paths go far out. It rises by this power of the
#: implied volatility over the central one, within bounds, since that is where a spike would grow.
_FALL, _RISE, _HEIGHTS = -0.5, 3, (1.0, 2.0)
#: A wing starts this many deviations out.
_WING_FROM = 0.5
#: The knots reach at least this far to each side, in asinh(deviations).
_LEAST_REACH = 1.0
#: An expiry within this share of the next has no row of its own, which the quotes could not tell.
_CROWDED = 0.01
#: Bounds that only keep a search finite.
_LEAST_VOL, _MOST_VOL = 1e-4, 20.0
#: The logarithms of the widths, the centres in widths and the wings' slopes are rounded to these,
#: so that knots and weights stay as they are when a quote or a rate is bumped and fitted again.
_WIDTH_STEP, _CENTRE_STEP, _WING_STEP = 0.25, 0.5, 0.05
#: The multiples of the penalty under which a first search runs, in turn, each until a step would
#: gain less than this share, or for this many steps: a sketch is not worth settling.
_STAGES = ((100.0, 0.2, 3), (1.0, 0.01, 5))


class LocalVolFamily(Family):
    robust = True
    poor_miss = 0.005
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
        widths = np.exp(_rounded(np.log(central * np.sqrt(times)), _WIDTH_STEP))
        carries = _rounded(
            np.log(market.forward(np.array(times)) / market.spot), _CENTRE_STEP * widths
        )
        distances = (np.log(market.strike / market.spot) - carries[rows]) / widths[rows]
        places = np.arcsinh(distances)
        low, high = min(places.min(), -_LEAST_REACH), max(places.max(), _LEAST_REACH)
        spacing = max(_SPACING_STEP * round((high - low) / _KNOTS / _SPACING_STEP), _LEAST_SPACING)
        knots = spacing * np.arange(math.floor(low / spacing), math.ceil(high / spacing) + 1)
        implied = np.array([np.interp(knots, places[own], market.vol[own]) for own in smiles])
        # A local volatility is about twice as steep as the implied one.
        guess = implied * np.maximum(implied / central[:, None], 1.0)
        self._surface = SplineVol(
            spot=market.spot,
            times=times,
            vols=guess.tolist(),
            anchor=market.spot,
            carries=carries.tolist(),
            widths=widths.tolist(),
            first_knot=knots[0],
            spacing=spacing,
        )
        self._shape = guess.shape
        self._quoted = np.array([places[own[[0, -1]]] for own in smiles])
        self._wings = [_wing(side * distances, market.vol / central[rows]) for side in (-1, 1)]

    def starts(self) -> list[FloatArray]:
        """A rough search, which is kept from early kinks by a penalty that starts stiff."""
        sketch, penalty = self.pricer(self.market).sketch, self.penalty()
        parameters, stiffness = np.log(self._surface.vols).ravel(), penalty.T @ penalty
        for factor, settled, steps in _STAGES:
            rough = Objective(self, self.market, factor * stiffness, sketch.with_jacobian)
            parameters = rough.minimum(parameters, settled, steps).parameters
        return [parameters]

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

    def scales(self, market: Market) -> FloatArray:
        return _SCALE * market.half_spread

    def penalty(self) -> FloatArray:
        """Mostly the variance that ripples add to the logarithm of a path's tangent.

        That is the sum over time of the squared slope of the volatility. A row counts by the share
        of its expiry that it spans, and a knot by how close together the knots are there.
        """
        surface, (rows, knots) = self._surface, map(np.eye, self._shape)
        times, spacing = np.array(surface.times), surface.spacing
        places = surface.first_knot + spacing * np.arange(0.5, len(knots) - 1)
        slopes = np.diff(knots, axis=0) / math.sqrt(spacing)
        near = np.exp(-np.square((places[:, None] - places) / _RIPPLE_WIDTH) / 2)
        ripples = slopes - near / near.sum(axis=1, keepdims=True) @ slopes
        spans = np.sqrt(np.diff(times, prepend=0.0) / times)[:, None]
        rises = np.where(places < 0, *self._wings) * np.abs(np.sinh(places))
        heights = np.clip(1 + rises, *_HEIGHTS) ** _RISE
        weights = spans * heights * np.cosh(places) ** _FALL
        beyond = (places < self._quoted[:, :1] - spacing) | (places > self._quoted[:, 1:] + spacing)
        changes = np.diff(rows, axis=0) / np.sqrt(np.diff(np.log(times)))[:, None]
        parts = (
            _RIPPLE * weights.reshape(-1, 1) * np.kron(rows, ripples),
            np.where(beyond, _SLOPE_BEYOND, _SLOPE).reshape(-1, 1) * np.kron(rows, slopes),
            _CHANGE * np.kron(changes, knots * math.sqrt(spacing)),
        )
        return np.vstack(parts)


def _rounded(values: FloatArray, step: FloatArray | float) -> FloatArray:
    return step * np.round(values / step)


def _wing(distances: FloatArray, heights: FloatArray) -> float:
    """By what share of the central volatility the others rise, for each deviation out."""
    far = distances > _WING_FROM
    rises = (heights[far] - 1) / distances[far]
    return float(_rounded(np.median(rises, keepdims=True), _WING_STEP)[0]) if far.any() else 0.0

"""The sum that a fit minimises, and the search for its minimum (Levenberg and Marquardt)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greeks.fits import black
from greeks.fits.family import Family, Pricer
from greeks.fits.market import Market
from sde.caching import lazy
from sde.checks import FloatArray

_MOST_STEPS = 200
#: The search ends when a full step promises to remove less than this share of the sum. A quote
#: that is bumped and fitted again must show its own effect, and not where the search stopped.
_SETTLED = 1e-11
#: The damping, as a share of the curvature: at first, and when no step is left to take.
_FIRST_DAMPING, _MOST_DAMPING = 1e-3, 1e9
#: How it changes after a step that fails and after one that works.
_STIFFER, _LOOSER = 8.0, 0.1
#: Added to each curvature as a share of the largest, for parameters that no quote depends on.
RIDGE = 1e-13


class Point(NamedTuple):
    """The objective at some parameters."""

    parameters: FloatArray
    value: float
    gradient: FloatArray
    #: The model's volatilities, and its misses in scales with their Jacobian.
    vols: FloatArray
    misses: FloatArray
    jacobian: FloatArray
    #: The loss's slope in each miss over that miss, and its second derivative.
    weights: FloatArray
    bends: FloatArray


@dataclass(frozen=True, eq=False)
class Objective:
    family: Family
    market: Market

    @lazy
    def pricer(self) -> Pricer:
        return self.family.pricer(self.market)

    @lazy
    def scales(self) -> FloatArray:
        return self.family.scales(self.market)

    @lazy
    def stiffness(self) -> FloatArray:
        """The penalty's Hessian."""
        if (penalty := self.family.penalty()) is None:
            return np.zeros((len(self.family.starts()[0]),) * 2)
        return penalty.T @ penalty

    def __call__(self, parameters: FloatArray) -> Point:
        market, root = self.market, np.sqrt(self.market.years)
        prices, slopes = self.pricer(parameters)
        deviations = black.implied_deviation(market.log_strike, prices)
        vegas = black.slope(market.log_strike, deviations) * root
        misses = (deviations / root - market.vol) / self.scales
        jacobian = slopes * ((prices > black.LEAST_PRICE) / (vegas * self.scales))[:, None]
        if self.family.robust:
            # The pseudo-Huber loss. It is convex, so a quote never pushes the fit away from itself.
            weights = 1 / np.hypot(1.0, misses)
            losses, bends = np.square(misses) * weights / (1 + weights), weights**3
        else:
            losses, weights, bends = np.square(misses) / 2, *np.ones((2, len(misses)))
        pull = self.stiffness @ parameters
        value, gradient = losses.sum() + parameters @ pull / 2, (weights * misses) @ jacobian + pull
        found = (deviations / root, misses, jacobian, weights, bends)
        return Point(parameters, float(value), gradient, *found)

    def free(self, point: Point) -> NDArray[np.bool_]:
        """The parameters that are not pressed against a bound."""
        low, high = self.family.bounds()
        at, slope = point.parameters, point.gradient
        return ~(((at <= low) & (slope >= 0)) | ((at >= high) & (slope <= 0)))

    def curvature(self, point: Point, weights: FloatArray) -> FloatArray:
        """The Hessian, if the misses were linear in the parameters."""
        rows = point.jacobian * np.sqrt(weights)[:, None]
        return rows.T @ rows + self.stiffness

    def minimum(self, start: FloatArray) -> Point:
        point, damping = self(np.clip(start, *self.family.bounds())), _FIRST_DAMPING
        for _ in range(_MOST_STEPS):
            if not (free := self.free(point)).any():
                break
            hessian = self.curvature(point, point.weights)[np.ix_(free, free)]
            slope, sizes = point.gradient[free], np.diag(hessian)
            hessian = hessian + RIDGE * sizes.max() * np.eye(len(sizes))
            if not slope.any() or slope @ np.linalg.solve(hessian, slope) < _SETTLED * point.value:
                break
            while damping < _MOST_DAMPING:
                moved = point.parameters.copy()
                moved[free] -= np.linalg.solve(hessian + damping * np.diag(sizes), slope)
                if (trial := self(np.clip(moved, *self.family.bounds()))).value < point.value:
                    point, damping = trial, damping * _LOOSER
                    break
                damping = max(damping * _STIFFER, _FIRST_DAMPING * _LOOSER**3)
            else:
                break
        return point

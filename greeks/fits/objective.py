"""The sum that a fit minimises, and the search for its minimum (Levenberg and Marquardt)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from greeks.fits import black
from greeks.fits.family import Curved, Family, Pricer
from greeks.fits.market import Market
from sde.caching import lazy
from sde.checks import FloatArray

_MOST_STEPS = 200
#: The search ends when a full step promises to remove less than this share of the sum. A quote
#: that is bumped and fitted again must show its own effect, and not where the search stopped.
_SETTLED = 1e-11
#: Once a step gains less than this share, the exact Hessian is worth its cost. A rough search ends
#: at the second.
_NEAR, _ROUGHLY_SETTLED = 0.02, 1e-4
#: The step of a difference in a parameter, all of which are of a size near 1.
_NUDGE = 1e-5
#: The damping, as a share of the curvature: at first, and when no step is left to take.
_FIRST_DAMPING, _MOST_DAMPING = 1e-3, 1e9
#: How it changes after a step that fails and after one that works.
_STIFFER, _LOOSER = 8.0, 0.1
#: Added to each curvature as a share of the largest, for parameters that no quote depends on.
_RIDGE = 1e-13


class Point(NamedTuple):
    """The objective at some parameters."""

    parameters: FloatArray
    value: float
    gradient: FloatArray
    #: The model's volatilities, and its misses in scales with their Jacobian.
    vols: FloatArray
    misses: FloatArray
    jacobian: FloatArray
    #: Each miss's derivative in its own price.
    gearing: FloatArray
    #: The loss's slope in each miss over that miss, and its second derivative.
    weights: FloatArray
    bends: FloatArray


@dataclass(frozen=True, eq=False)
class Objective:
    family: Family
    market: Market
    #: In place of the family's own.
    rough_pricer: Pricer | None = None

    @lazy
    def pricer(self) -> Pricer:
        return self.rough_pricer or self.family.pricer(self.market)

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
        gearing = (prices > black.LEAST_PRICE) / (vegas * self.scales)
        jacobian = slopes * gearing[:, None]
        if self.family.robust:
            # The pseudo-Huber loss. It is convex, so a quote never pushes the fit away from itself.
            weights = 1 / np.hypot(1.0, misses)
            losses, bends = np.square(misses) * weights / (1 + weights), weights**3
        else:
            losses, weights, bends = np.square(misses) / 2, *np.ones((2, len(misses)))
        pull = self.stiffness @ parameters
        value, gradient = losses.sum() + parameters @ pull / 2, (weights * misses) @ jacobian + pull
        found = (deviations / root, misses, jacobian, gearing, weights, bends)
        return Point(parameters, float(value), gradient, *found)

    def free(self, point: Point) -> NDArray[np.bool_]:
        """The parameters that are not pressed against a bound."""
        low, high = self.family.bounds()
        at, slope = point.parameters, point.gradient
        return ~(((at <= low) & (slope >= 0)) | ((at >= high) & (slope <= 0)))

    def _gram(self, point: Point, weights: FloatArray) -> FloatArray:
        """The Hessian, if the misses were linear in the parameters."""
        return (point.jacobian.T * weights) @ point.jacobian + self.stiffness

    def hessian(self, point: Point) -> FloatArray:
        pulls, deviations = point.weights * point.misses, point.vols * np.sqrt(self.market.years)
        # Volga over vega, by which a volatility bends in its price.
        convexity = ((self.market.log_strike / deviations) ** 2 - deviations**2 / 4) / point.vols
        linear = self._gram(point, point.bends - pulls * convexity * self.scales)
        at, amounts = point.parameters, pulls * point.gearing
        if isinstance(self.pricer, Curved):
            return linear + self.pricer.hessian(at, amounts)
        bent = np.zeros_like(linear)
        for k, nudge in enumerate(_NUDGE * np.eye(len(at))):
            up, down = (np.clip(at + s * nudge, *self.family.bounds()) for s in (1, -1))
            bent[k] = amounts @ (self.pricer(up)[1] - self.pricer(down)[1]) / (up - down)[k]
        return linear + (bent + bent.T) / 2

    def minimum(self, start: FloatArray, *, roughly: bool = False) -> Point:
        point, damping = self(np.clip(start, *self.family.bounds())), _FIRST_DAMPING
        curved, settled = isinstance(self.pricer, Curved), _ROUGHLY_SETTLED if roughly else _SETTLED
        near = not roughly  # A family with such a pricer starts from a rough search.
        for _ in range(_MOST_STEPS):
            free = self.free(point)
            if not (slope := point.gradient[free]).any():
                break
            hessian = self.hessian(point) if curved and near else self._gram(point, point.weights)
            hessian = hessian[np.ix_(free, free)]
            if (full := solved(hessian, slope)) is None:
                hessian = self._gram(point, point.weights)[np.ix_(free, free)]
            elif slope @ full <= settled * point.value:
                break
            sizes = np.diag(np.diag(hessian))
            while damping < _MOST_DAMPING:
                if (step := solved(hessian + damping * sizes, slope)) is not None:
                    moved = point.parameters.copy()
                    moved[free] -= np.clip(step, -self.family.stride, self.family.stride)
                    trial = self(np.clip(moved, *self.family.bounds()))
                    if trial.value < point.value:
                        break
                damping = max(damping * _STIFFER, _FIRST_DAMPING * _LOOSER**3)
            else:
                break
            near = trial.value > (1 - _NEAR) * point.value
            point, damping = trial, damping * _LOOSER
        return point


def solved(hessian: FloatArray, right: FloatArray) -> FloatArray | None:
    """The inverse of a Hessian times some columns, or None if it is not that of a minimum."""
    ridge = _RIDGE * np.diag(hessian).max() * np.eye(len(hessian))
    _, solution, failed = lapack.dposv(hessian + ridge, right)
    return None if failed else solution

"""The sum that a fit minimises, and the search for its minimum (Levenberg and Marquardt)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from greeks.fits import black
from greeks.fits.family import Family, Pricer, Swept
from greeks.fits.market import Market
from sde.checks import FloatArray

_MOST_STEPS = 200
#: The search ends when a full step promises to remove less than this share of the sum. A quote
#: that is bumped and fitted again must show its own effect, and not where the search stopped.
_SETTLED = 1e-11
#: A costly Hessian is kept while each step leaves less than this share of what was to gain.
_FAST = 0.6
#: The step of a difference in a parameter, all of which are of a size near 1.
_NUDGE = 1e-5
#: The damping, as a share of the curvature: at first, and when no step is left to take.
_FIRST_DAMPING, _MOST_DAMPING = 1e-3, 1e9
#: How it changes after a step that fails and after one that works.
_STIFFER, _LOOSER = 8.0, 0.1
#: Added to each curvature as a share of the largest, for parameters that no quote depends on.
_RIDGE = 1e-13
#: The quotes whose part of a Hessian is summed at a time.
_BLOCK = 256


class Point(NamedTuple):
    """The objective at some parameters."""

    parameters: FloatArray
    value: float
    gradient: FloatArray
    #: The model's volatilities, its misses in scales, and the slope of each in its own price.
    vols: FloatArray
    misses: FloatArray
    gearing: FloatArray
    #: The loss's slope in each miss over that miss, and its second derivative.
    weights: FloatArray
    bends: FloatArray
    #: The prices' Jacobian, unless the pricer did without it.
    slopes: FloatArray | None


class Objective:
    def __init__(
        self,
        family: Family,
        market: Market,
        stiffness: FloatArray | None = None,
        pricer: Pricer | None = None,
    ) -> None:
        """The family's own penalty and pricer serve, unless others are given."""
        self.family, self.market = family, market
        self.pricer, self.scales = pricer or family.pricer(market), family.scales(market)
        if stiffness is None:
            penalty = family.penalty()
            penalty = np.zeros((0, len(family.starts()[0]))) if penalty is None else penalty
            stiffness = penalty.T @ penalty
        #: The penalty's Hessian.
        self.stiffness: FloatArray = stiffness

    def __call__(self, parameters: FloatArray) -> Point:
        if isinstance(self.pricer, Swept):
            (prices, pull_back), slopes = self.pricer.swept(parameters), None
        else:
            prices, slopes = self.pricer(parameters)
            pull_back = slopes.T.dot
        vols, gearing = self._implied(prices)
        misses = (vols - self.market.vol) / self.scales
        if self.family.robust:
            # The pseudo-Huber loss. It is convex, so a quote never pushes the fit away from itself.
            weights = 1 / np.hypot(1.0, misses)
            losses, bends = np.square(misses) * weights / (1 + weights), weights**3
        else:
            losses, weights, bends = np.square(misses) / 2, *np.ones((2, len(misses)))
        pull = self.stiffness @ parameters
        value = float(losses.sum() + parameters @ pull / 2)
        gradient = pull_back(weights * misses * gearing) + pull
        return Point(parameters, value, gradient, vols, misses, gearing, weights, bends, slopes)

    def _implied(self, prices: FloatArray) -> tuple[FloatArray, FloatArray]:
        log_strike, root = self.market.log_strike, np.sqrt(self.market.years)
        deviations = black.implied_deviation(log_strike, prices)
        vegas = black.slope(log_strike, deviations) * root
        return deviations / root, (prices > black.LEAST_PRICE) / (vegas * self.scales)

    def free(self, point: Point) -> NDArray[np.bool_]:
        """The parameters that are not pressed against a bound."""
        low, high = self.family.bounds()
        at, slope = point.parameters, point.gradient
        return ~(((at <= low) & (slope >= 0)) | ((at >= high) & (slope <= 0)))

    def gram(self, jacobian: FloatArray, weights: FloatArray) -> FloatArray:
        """The Hessian, if the misses were linear in the parameters."""
        gram = self.stiffness.copy()
        for first in range(0, len(weights), _BLOCK):
            # Quotes come by expiry as a rule, and do not depend on the parameters of later ones.
            rows = jacobian[first : first + _BLOCK]
            end = np.flatnonzero(rows.any(axis=0)).max(initial=-1) + 1
            gram[:end, :end] += (rows[:, :end].T * weights[first : first + _BLOCK]) @ rows[:, :end]
        return gram

    def derivatives(self, point: Point, pricer: Pricer) -> tuple[FloatArray, FloatArray]:
        """The misses' Jacobian, and the whole Hessian."""
        at, pulls = point.parameters, point.weights * point.misses
        amounts = pulls * point.gearing
        if isinstance(pricer, Swept):
            slopes, bent = pricer.curved(at, amounts)
        else:
            slopes, bent = pricer(at)[1], np.zeros((len(at), len(at)))
            for k, nudge in enumerate(_NUDGE * np.eye(len(at))):
                up, down = (np.clip(at + s * nudge, *self.family.bounds()) for s in (1, -1))
                bent[k] = amounts @ (pricer(up)[1] - pricer(down)[1]) / (up - down)[k]
        jacobian = slopes * point.gearing[:, None]
        deviations = point.vols * np.sqrt(self.market.years)
        # Volga over vega, by which a volatility bends in its price.
        convexity = ((self.market.log_strike / deviations) ** 2 - deviations**2 / 4) / point.vols
        linear = self.gram(jacobian, point.bends - pulls * convexity * self.scales)
        return jacobian, linear + (bent + bent.T) / 2

    def _steering(self, point: Point, free: NDArray[np.bool_]) -> FloatArray:
        """A Hessian to search by."""
        if not isinstance(self.pricer, Swept):
            assert point.slopes is not None
            return self.gram(point.slopes * point.gearing[:, None], point.weights)
        jacobian, hessian = self.derivatives(point, self.pricer.sketch)
        convex = solved(hessian[np.ix_(free, free)], point.gradient[free]) is not None
        return hessian if convex else self.gram(jacobian, point.weights)

    def minimum(
        self, start: FloatArray, settled: float = _SETTLED, steps: int = _MOST_STEPS
    ) -> Point:
        point, damping = self(np.clip(start, *self.family.bounds())), _FIRST_DAMPING
        steering, promised = self.stiffness, np.inf
        for _ in range(steps):
            free, before = self.free(point), promised
            if not point.gradient[free].any():
                break
            kept = point.slopes is None and promised < np.inf
            if not kept or (promised := _promise(steering, point, free)) > _FAST * before:
                steering = self._steering(point, free)
                promised = _promise(steering, point, free)
            if promised <= settled * point.value:
                break
            better, damping = self._step(point, steering, free, damping)
            if better is point:
                break
            if point.slopes is None:
                steering = _updated(steering, point, better)
            point = better
        return point

    def _step(
        self, point: Point, steering: FloatArray, free: NDArray[np.bool_], damping: float
    ) -> tuple[Point, float]:
        """A better point, or the same if there is none, and the damping to try next."""
        hessian, stride = steering[np.ix_(free, free)], self.family.stride
        while damping < _MOST_DAMPING:
            step = solved(hessian + damping * np.diag(np.diag(hessian)), point.gradient[free])
            if step is not None:
                moved = point.parameters.copy()
                moved[free] -= np.clip(step, -stride, stride)
                if (trial := self(np.clip(moved, *self.family.bounds()))).value < point.value:
                    return trial, damping * _LOOSER
            damping = max(damping * _STIFFER, _FIRST_DAMPING * _LOOSER**3)
        return point, damping


def _updated(hessian: FloatArray, old: Point, new: Point) -> FloatArray:
    """With the curvature that a step has shown (Broyden, Fletcher, Goldfarb and Shanno)."""
    step, change = new.parameters - old.parameters, new.gradient - old.gradient
    pushed = hessian @ step
    if min(step @ change, step @ pushed) <= 0:
        return hessian
    return (
        hessian
        + np.outer(change, change / (step @ change))
        - np.outer(pushed, pushed / (step @ pushed))
    )


def _promise(hessian: FloatArray, point: Point, free: NDArray[np.bool_]) -> float:
    """Twice what a full step should gain."""
    step = solved(hessian[np.ix_(free, free)], point.gradient[free])
    return np.inf if step is None else float(point.gradient[free] @ step)


def solved(hessian: FloatArray, right: FloatArray) -> FloatArray | None:
    """The inverse of a Hessian times some columns, or None if it is not that of a minimum."""
    ridge = _RIDGE * np.diag(hessian).max() * np.eye(len(hessian))
    _, solution, failed = lapack.dposv(hessian + ridge, right)
    return None if failed else solution

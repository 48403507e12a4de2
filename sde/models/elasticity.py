"""Steps for dS = carry S dt + vol S**beta dW, on either side of beta = 1."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from sde.checks import InputError
from sde.graph import functions as fn
from sde.graph.nodes import SMOOTH, Node, greater, where
from sde.graph.tracing import apply
from sde.models.base import Process
from sde.paths.schemes import Scheme, State
from sde.paths.step import Step

if TYPE_CHECKING:
    from sde.models.local_vol import CEV

#: A step does not reach 0 from this many deviations away, but for a share of 1e-15.
_OUT_OF_REACH = 8.0
#: Below this size, six terms of the series of log(1 + x) / x are exact.
_SMALL = 2e-3


def _shrinkage(mean: Node, deviation: Node) -> Node:
    """`mean / E[max(mean + deviation Z, 0)]`, and 1 for a path that is at 0 already."""
    near = greater(_OUT_OF_REACH * deviation, where(greater(mean, 0.0, SMOOTH), mean, 0.0), SMOOTH)
    distance = where(near, mean / deviation, _OUT_OF_REACH)
    density = fn.exp(-0.5 * distance * distance) * (1 / math.sqrt(2 * math.pi))
    return where(near, distance / (distance * fn.normal_cdf(distance) + density), 1.0)


class Absorbing(Scheme):
    """Euler's step, shrunk near 0 so that the spot keeps its mean.

    Lifting a path that overshoots 0 adds to the mean, by the order h**(1 / (2 - 2 beta)) in the
    step h. Without that gain, what is left near 0 is of the square of that order.
    """

    def advance(self, model: CEV, state: State, step: Step) -> State:
        x = state[0]
        volatility = model.diffusion_at(step.start, x)
        mean, deviation = x * np.exp(model.carry * step.dt), volatility * step.sqrt_dt
        shrinkage = apply(_shrinkage, mean, deviation)
        step.variances = [deviation * deviation]
        return step.gaussian([shrinkage * mean], [[shrinkage * deviation]])


def _log1p_ratio(x: Node) -> Node:
    """`log(1 + x) / x`, with its limit at 0."""
    series = fn.polynomial(x, [(-1) ** k / (k + 1) for k in range(6)])
    return where(greater(x * x, _SMALL**2, SMOOTH), fn.log(1.0 + x) / x, series)


class Lognormal(Scheme):
    """A lognormal step for X = S**(2 - 2 beta), with its exact mean.

    X is a squared Bessel process, which for beta above 1 never reaches 0. So the step is stable
    however large the local volatility is. At beta = 1 it is that of Black and Scholes.

    The variance of X has three times its exact term in h**2, for a step h. That offsets the
    lognormal's extra skew in the density near X = 0, which is the upper tail of S. With the exact
    variance, a call's error would be of the order h log(h), and several times as large.
    """

    logarithmic = True

    def check(self, model: Process) -> None:
        if model.given("beta") < 1:
            raise InputError("scheme", '"lognormal" needs a beta of at least 1. Use "absorbing".')

    def advance(self, model: CEV, state: State, step: Step) -> State:
        y, excess, growth = state[0], model.beta - 1.0, model.carry * step.dt
        local = model.vol * np.exp(excess * y)
        # The forward has no drift, and runs on this clock.
        span = step.dt * apply(fn.exprel, 2.0 * excess * growth)
        pull = (2.0 * excess + 1.0) * span * local * local
        # As multiples of X, the mean is `gain` and the deviation 2 excess gain `spread`.
        gain = 1.0 + excess * pull
        spread = local * np.sqrt(span * (1.5 - 0.5 / gain) / gain)
        deviation = spread * np.sqrt(apply(_log1p_ratio, (2.0 * excess * spread) ** 2))
        fall = 0.5 * pull * apply(_log1p_ratio, excess * pull) - excess * deviation * deviation
        step.variances = [deviation * deviation]
        return step.gaussian([y + growth - fall], [[deviation]])

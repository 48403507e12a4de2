"""The square-root process dX = kappa (level - X) dt + vol sqrt(X) dW, and steps for it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sde.checks import NON_NEGATIVE, REAL
from sde.graph import functions as fn
from sde.graph.nodes import SMOOTH, greater, where
from sde.graph.tracing import Traced, apply
from sde.models.curve import Curve
from sde.models.definition import Expr, Operand
from sde.models.gaussian import MeanReverting
from sde.paths.schemes import Euler, Milstein, Scheme, State
from sde.paths.step import Step

#: Added to a mean before dividing by it, for a process that has died at 0.
_TINY = 1e-60
#: The ratios of variance to squared mean between which the two branches of a step are blended.
#: Both branches exist from 1 to 2, and Andersen switches in the middle.
_QUADRATIC_UNTIL, _EXPONENTIAL_FROM = 1.2, 1.8
_BLEND_SLOPE = 1 / (_EXPONENTIAL_FROM - _QUADRATIC_UNTIL)
#: From this ratio of 2 kappa level to vol**2, a tangent's tails stay mild on any usual grid.
_TAME_FELLER = 0.3
#: Without any pull, the chance of reaching 0 is exp(-2 x0 / (vol**2 horizon)). This exponent leaves
#: too few such paths to matter.
_FAR_FROM_ZERO = 3


class Transition(NamedTuple):
    """The exact mean of the next value, and its variance for a `vol` of 1."""

    mean: Traced
    variance: Traced
    #: The part of the mean that `level` adds, and the integral of exp(-kappa t) over the step.
    inflow: Traced
    span: Traced


def transition(x: Traced, kappa: Expr, level: Expr, dt: Traced) -> Transition:
    span = dt * apply(fn.exprel, -kappa * dt)
    kept, inflow = x * (1.0 - kappa * span), level * kappa * span + _TINY
    return Transition(kept + inflow, (kept + 0.5 * inflow) * span, inflow, span)


def quadratic_exponential(moments: Transition, vol: Operand, z: Traced) -> tuple[Expr, Expr]:
    """The next value, and its distance from the mean divided by `vol`.

    This is the step of Andersen (2008), "Simple and efficient simulation of the Heston stochastic
    volatility model", but with its two branches blended where he switches between them. The switch
    is a jump, which a pathwise derivative would silently miss.
    """
    mean = moments.mean
    spread = moments.variance / (mean * mean)
    ratio = vol * vol * spread

    room = 2.0 - np.minimum(ratio, _EXPONENTIAL_FROM)
    reach = np.sqrt(spread / (room + np.sqrt(2.0 * room)))
    tilt = vol * reach
    near = mean * reach * (2.0 * z + tilt * (z * z - 1.0)) / (1.0 + tilt * tilt)

    half = 0.5 * (1.0 + np.maximum(ratio, _QUADRATIC_UNTIL))
    far = mean * half * np.maximum(-np.log(half * apply(fn.normal_cdf, -z)), 0.0)

    share = np.clip((ratio - _QUADRATIC_UNTIL) * _BLEND_SLOPE, 0.0, 1.0)
    blended = share * far + (1.0 - share) * (mean + vol * near)
    # With no vol at all, the share is 0, and the distance must not be 0 / 0.
    per_vol = Traced(1.0 / where(greater(vol.data, 0.0, SMOOTH), vol.data, 1.0))
    return np.maximum(blended, 0.0), share * (far - mean) * per_vol + (1.0 - share) * near


def truncation_doubt(kappa: float, level: float, vol: float) -> str | None:
    if 2 * kappa * level >= vol * vol:
        return None
    return (
        "the Feller condition fails, so this scheme's tangent is heavy-tailed, and its standard "
        'error is unreliable. Use method="auto".'
    )


def boundary_doubt(x0: float, kappa: float, level: float, vol: float, horizon: float) -> str | None:
    """Near 0 the process's own tangent explodes, so that a finer step only makes it wilder.

    With f = 2 kappa level / vol**2 below 1/2, its moments are finite only up to the order
    (1 - f)**2 / (1 - 2 f).
    """
    reach = vol * vol * horizon / 2
    if 2 * kappa * level >= _TAME_FELLER * vol * vol or x0 >= _FAR_FROM_ZERO * reach:
        return None
    return (
        "the Feller condition fails by so much that the tangents of paths near 0 have infinite "
        'variance, so this estimate may be far outside its error bar. Use "finite_difference".'
    )


class _QuadraticExponential(Scheme):
    def advance(self, model: MeanReverting, state: State, step: Step) -> State:
        moments = transition(state[0], model.kappa, model.level, step.dt)
        step.variances = [model.vol**2 * moments.variance]
        return [quadratic_exponential(moments, model.vol, step.normal())[0]]


class _Lognormal(Scheme):
    """A lognormal step with the exact mean and variance. Its logarithm is Gaussian."""

    logarithmic = True

    def start(self, model: MeanReverting) -> State:
        # The value is kept beside its logarithm, so that it may start at 0.
        return [np.log(model.x0 + _TINY), model.x0]

    def advance(self, model: MeanReverting, state: State, step: Step) -> State:
        mean, variance, _, _ = transition(state[1], model.kappa, model.level, step.dt)
        step.variances = [np.log1p(model.vol**2 * variance / (mean * mean))]
        (y,) = step.gaussian(
            [np.log(mean) - 0.5 * step.variances[0]], [[np.sqrt(step.variances[0])]]
        )
        return [y, np.exp(y)]


@dataclass(frozen=True, kw_only=True)
class CIR(MeanReverting):
    """Cox-Ingersoll-Ross: dX = kappa (level - X) dt + vol sqrt(X) dW."""

    x0: float
    kappa: float
    level: float
    vol: float | Curve
    rate: float | Curve = 0.0

    domains = {**dict.fromkeys(("x0", "kappa", "level", "vol"), NON_NEGATIVE), "rate": REAL}
    schemes = {
        "lognormal": _Lognormal(),
        "quadratic_exponential": _QuadraticExponential(),
        "euler": Euler(),
        "milstein": Milstein(),
    }

    def drift_at(self, t: Traced, x: Traced) -> Expr:
        return self.kappa * (self.level - np.maximum(x, 0.0))

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        return self.vol * np.sqrt(np.maximum(x, 0.0))

    def observe(self, x: Expr) -> Expr:
        return np.maximum(x, 0.0)

    def doubt(self, scheme: str, argument: str, horizon: float) -> str | None:
        if argument == "rate":
            return None
        vol = np.max(self.arguments()["vol"].value)
        if scheme in ("euler", "milstein"):
            return truncation_doubt(self.kappa, self.level, vol)
        return boundary_doubt(self.x0, self.kappa, self.level, vol, horizon)

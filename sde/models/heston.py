"""The stochastic volatility of Heston (1993)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from sde.checks import CORRELATION, NON_NEGATIVE, POSITIVE, REAL
from sde.graph.tracing import Traced
from sde.models.base import Asset, CashDividends, shifted_vols
from sde.models.curve import Curve
from sde.models.definition import Argument, Driven, Expr
from sde.models.percentages import VARIANCE, VOL_OF_VOL
from sde.models.square_root import (
    boundary_doubt,
    quadratic_exponential,
    transition,
    truncation_doubt,
)
from sde.paths.grid import MAX_STEPS
from sde.paths.schemes import Scheme, State
from sde.paths.step import Step

#: What a step gives of the variance: its next value, and the integrals of v dt and sqrt(v) dB.
_Variance = tuple[Expr, Expr, Expr]

#: A bridge takes the variance as constant within a step, so it needs this many times the steps.
_BRIDGE_REFINEMENT = 4


def _truncated(model: Heston, v: Traced, step: Step) -> _Variance:
    """Euler's step with the full truncation of Lord, Koekkoek and van Dijk (2010), "A comparison
    of biased simulation schemes for stochastic volatility models".
    """
    floored = np.maximum(v, 0.0)
    shock = np.sqrt(floored * step.dt) * step.normal()
    pull = model.kappa * step.dt * (model.long_variance - floored)
    return v + pull + model.vol_of_vol * shock, floored * step.dt, shock


def _matched(model: Heston, v: Traced, step: Step) -> _Variance:
    """The quadratic-exponential step."""
    moments = transition(v, model.kappa, model.long_variance, step.dt)
    following, surprise = quadratic_exponential(moments, model.vol_of_vol, step.normal())
    # The integral is its mean plus its regression on the next value. Unlike the trapezium, this
    # stays well above 0 on a step that starts and ends there, so the spot keeps some noise.
    expected = v * moments.span + model.long_variance * (step.dt - moments.span)
    slope = moments.span / (2.0 - model.kappa * moments.span)
    slope *= (v + moments.inflow / 3.0) / (v + moments.inflow / 2.0)
    integral = np.maximum(expected + slope * model.vol_of_vol * surprise, 0.0)
    return following, integral, (1.0 + model.kappa * slope) * surprise


class _Conditional(Scheme):
    """Given the variance, the log spot is Gaussian: its own noise is drawn once for each date."""

    logarithmic = True
    visible = 1

    def __init__(self, variance_step: Callable[[Heston, Traced, Step], _Variance]) -> None:
        self.variance_step = variance_step

    def start(self, model: Heston) -> State:
        return [np.log(model.spot), model.v0, 0.0]

    def advance(self, model: Heston, state: State, step: Step) -> State:
        y, v, pending = state
        v, integral, shock = self.variance_step(model, v, step)
        step.variances = [integral]
        y += model.carry * step.dt - 0.5 * integral + model.correlation * shock
        return [y, v, pending + (1.0 - model.correlation**2) * integral]

    def land(self, state: State, step: Step) -> State:
        y, v, pending = state
        return [*step.gaussian([y], [[np.sqrt(pending)]]), v, 0.0]


class _Euler(Scheme):
    visible = 1

    def start(self, model: Heston) -> State:
        return [model.spot, model.v0]

    def advance(self, model: Heston, state: State, step: Step) -> State:
        x, v = state
        v, integral, shock = _truncated(model, v, step)
        step.variances = [x * x * integral]
        growth = 1.0 + model.carry * step.dt + model.correlation * shock
        own = np.sqrt(1.0 - model.correlation**2) * np.sqrt(integral)
        return [*step.gaussian([x * growth], [[x * own]]), v]


@dataclass(frozen=True, kw_only=True)
class Heston(Asset):
    """dS = (rate - dividend) S dt + sqrt(v) S dW, and
    dv = kappa (long_variance - v) dt + vol_of_vol sqrt(v) dB, where W and B have `correlation`.

    Vega is the derivative in the square root of `v0`.
    """

    spot: float
    v0: float
    kappa: float
    long_variance: float
    vol_of_vol: float
    correlation: float
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0
    cash_dividends: CashDividends = ()

    domains = {
        "spot": POSITIVE,
        **dict.fromkeys(("v0", "kappa", "long_variance", "vol_of_vol"), NON_NEGATIVE),
        "correlation": CORRELATION,
        "rate": REAL,
        "dividend": REAL,
    }
    schemes = {
        "quadratic_exponential": _Conditional(_matched),
        "log_euler": _Conditional(_truncated),
        "euler": _Euler(),
    }
    percentages = {
        **Asset.percentages,
        **dict.fromkeys(("v0", "long_variance"), VARIANCE),
        "vol_of_vol": VOL_OF_VOL,
    }
    steps_a_year = 64

    def arguments(self) -> dict[str, Argument]:
        margin = math.inf if abs(self.correlation) < 1 else 0.0
        return super().arguments() | {
            "vol": Argument(
                math.sqrt(self.v0), NON_NEGATIVE, public=False, drives=Driven("v0", np.square)
            ),
            "correlation": Argument(self.correlation, CORRELATION, margin=margin),
        }

    def vol_shifted(self, shift: float) -> Self:
        return self.changed("v0", float(shifted_vols(math.sqrt(self.v0), shift)) ** 2)

    def log_variance(self, horizon: float) -> float:
        # On the paths that hold the spot's mean, a negative correlation pulls the variance down.
        pull = self.kappa - min(self.correlation, 0.0) * self.vol_of_vol
        if not pull:
            return self.v0 * horizon
        level = self.long_variance * self.kappa / pull
        return max(level * horizon - (self.v0 - level) * math.expm1(-pull * horizon) / pull, 0.0)

    def pace(self) -> float:
        return self.kappa

    def default_steps(self, scheme: str, horizon: float, continuous: bool) -> int:
        steps = super().default_steps(scheme, horizon, continuous)
        return min(steps * (_BRIDGE_REFINEMENT if continuous else 1), MAX_STEPS)

    def doubt(self, scheme: str, argument: str, horizon: float) -> str | None:
        unmoved = ("spot", "rate", "dividend", "cash_dividends", "correlation")
        if argument in unmoved:
            return None
        if scheme == "quadratic_exponential":
            return boundary_doubt(self.v0, self.kappa, self.long_variance, self.vol_of_vol, horizon)
        return truncation_doubt(self.kappa, self.long_variance, self.vol_of_vol)

"""Heston's stochastic volatility."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sde.checks import CORRELATION, NON_NEGATIVE, POSITIVE, REAL
from sde.graph.trace import Trace
from sde.models.base import Asset, CashDividends
from sde.models.curve import Curve
from sde.models.definition import Argument
from sde.models.square_root import quadratic_exponential, transition, truncation_doubt
from sde.paths.grid import MAX_STEPS
from sde.paths.schemes import Scheme, State
from sde.paths.step import Step


def _truncated(model: Any, v: Any, step: Step) -> tuple[Any, Any, Any]:
    """Euler's with full truncation: the next variance, and the integrals of v and sqrt(v) dB."""
    floored = np.maximum(v, 0.0)
    shock = np.sqrt(floored * step.dt) * step.normal()
    pull = model.kappa * step.dt * (model.long_variance - floored)
    return v + pull + model.vol_of_vol * shock, floored * step.dt, shock


def _matched(model: Any, v: Any, step: Step) -> tuple[Any, Any, Any]:
    """The same three from the quadratic-exponential step."""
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

    def __init__(self, variance_step: Any) -> None:
        self.variance_step = variance_step

    def start(self, model: Any) -> State:
        return [np.log(model.spot), model.v0, 0.0]

    def advance(self, model: Any, state: State, step: Step) -> State:
        y, v, pending = state
        v, integral, shock = self.variance_step(model, v, step)
        step.variances = [integral]
        y += (model.rate - model.dividend) * step.dt - 0.5 * integral + model.correlation * shock
        return [y, v, pending + (1.0 - model.correlation**2) * integral]

    def land(self, state: State, step: Step) -> State:
        y, v, pending = state
        return [*step.gaussian([y], [[np.sqrt(pending)]]), v, 0.0]


class _Euler(Scheme):
    visible = 1

    def start(self, model: Any) -> State:
        return [model.spot, model.v0]

    def advance(self, model: Any, state: State, step: Step) -> State:
        x, v = state
        v, integral, shock = _truncated(model, v, step)
        step.variances = [x * x * integral]
        growth = 1.0 + (model.rate - model.dividend) * step.dt + model.correlation * shock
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
    steps_a_year = 64

    def arguments(self) -> dict[str, Argument]:
        margin = math.inf if abs(self.correlation) < 1 else 0.0
        return super().arguments() | {
            "vol": Argument(math.sqrt(self.v0), NON_NEGATIVE, public=False),
            "root": Argument(math.sqrt(self.v0), NON_NEGATIVE, public=False),
            "correlation": Argument(self.correlation, CORRELATION, margin=margin),
        }

    def traced(self, trace: Trace) -> Self:
        model: Any = super().traced(trace)
        # The bracket is 0. It is there to let `vol` move v0, as vega needs.
        return model.replaced({"v0": model.v0 + (model.vol**2 - model.root**2)})

    def pace(self) -> float:
        return self.kappa

    def default_steps(self, scheme: str, horizon: float, continuous: bool) -> int:
        # A bridge takes the variance as constant within a step, which needs shorter steps.
        steps = super().default_steps(scheme, horizon, continuous)
        return min(steps * (4 if continuous else 1), MAX_STEPS)

    def doubt(self, scheme: str, argument: str, horizon: float) -> str | None:
        unmoved = ("spot", "rate", "dividend", "cash_dividends", "correlation")
        if scheme == "quadratic_exponential" or argument in unmoved:
            return None
        return truncation_doubt(self.kappa, self.long_variance, self.vol_of_vol)

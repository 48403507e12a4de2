"""The base of all models."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from sde.checks import (
    NON_NEGATIVE,
    Domain,
    FloatArray,
    InputError,
    Numbers,
    RefusalError,
    choice,
    increasing,
    shown,
)
from sde.graph.trace import Trace
from sde.graph.tracing import Traced
from sde.models.curve import RATE, VOLATILITY, Curve, CurveKind, TracedCurve
from sde.models.definition import Argument, Axis, Definition, Expr, Operand
from sde.models.percentages import YIELD, Percentage
from sde.paths.grid import MAX_STEPS

if TYPE_CHECKING:
    from sde.paths.schemes import Scheme
    from sde.paths.step import Step

CashDividends = Sequence[tuple[float, float]]

#: A short horizon gets the steps of one this long, since a step's bias goes with its share of it.
_SHORTEST_HORIZON = 0.5
#: Steps in the mean time that the model takes to revert or to jump, so that neither is skipped.
_STEPS_A_TIME_SCALE = 16
#: Keeps a count of steps that is whole but for rounding from going up by one.
_ROUNDING = 1e-9
#: A dividend must be clearly after today, or it could not be told whether the spot includes it.
_DIVIDEND_TIMES = Domain(1e-8)


class Process(Definition):
    """A stochastic process, dX = drift dt + diffusion dW, and the rate that discounts its payoffs.

    The methods that describe the process see traced arguments, with each curve replaced by its
    average over the current step.
    """

    #: The schemes that can step the model. Unless it chooses, the first is the default.
    schemes: ClassVar[Mapping[str, Scheme]]
    #: The argument that is the starting value.
    origin: ClassVar[str] = "spot"
    #: The argument that vega moves.
    volatility: ClassVar[str] = "vol"
    #: Whether that is the volatility of the logarithm, so that it can be shifted by points.
    lognormal_vol: ClassVar[bool] = False
    #: The arguments that may be curves, and of what.
    curves: ClassVar[Mapping[str, CurveKind]] = {"rate": RATE, "dividend": RATE, "vol": VOLATILITY}
    #: The arguments that people quote in percent.
    percentages: ClassVar[Mapping[str, Percentage]] = {"rate": YIELD}
    #: The default grid of an inexact scheme. A more accurate scheme can do with fewer.
    steps_a_year: ClassVar[int] = 128

    rate: Operand
    #: A model takes cash dividends by making this a field.
    cash_dividends: CashDividends = ()
    #: The middle of the current step, in the copy that `during` makes.
    midpoint: Traced

    def drift_at(self, t: Traced, x: Traced) -> Expr:
        raise NotImplementedError

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        """A number, or for several dimensions a matrix with a column for each Brownian motion."""
        raise NotImplementedError

    def after_jumps(self, step: Step, x: Traced) -> Traced:
        """The value after the jumps of one step, which all come at its start."""
        return x

    def observe(self, x: Expr) -> Expr:
        """What products see of the state."""
        return x

    def expectation(self, start: Traced, t: Traced) -> Expr | None:
        """The mean at time `t` under an exact scheme, or None if it is not known."""
        return None

    def doubt(self, scheme: str, argument: str, horizon: float) -> str | None:
        """Any reason not to trust tangents in an argument under a scheme."""
        return None

    def percentage_slips(self, horizon: float) -> dict[str, float]:
        """The arguments that were surely typed as percentages, each with an entry that shows it."""
        found = {n: rule.slip(self.given(n), horizon) for n, rule in self.percentages.items()}
        return {name: value for name, value in found.items() if value is not None}

    def oddity(self) -> str | None:
        """Anything in its numbers that is allowed, but may be why a result is doubted."""
        return None

    def log_variance(self, horizon: float) -> float | None:
        """The variance of log S in a lognormal law whose mean lies as far out in its tail.

        It is 0 for a law with light tails, and None if it is not known.
        """
        return 0.0

    @property
    def start(self) -> Operand:
        return self.given(self.origin)

    @property
    def shape(self) -> tuple[int, ...]:
        """() for a process in one dimension."""
        return np.shape(self.start) if not isinstance(self.start, float) else ()

    @property
    def single_asset(self) -> int | None:
        """The coordinate that products on one asset see, or None if there is no such thing."""
        return 0 if self.shape in ((), (1,)) else None

    def scheme_name(self, scheme: str | None, horizon: float = math.inf) -> str:
        if scheme is None:
            return self.default_scheme(horizon)
        return choice("scheme", scheme, self.schemes)

    def default_scheme(self, horizon: float) -> str:
        return next(iter(self.schemes))

    @property
    def asset_spot(self) -> float:
        return float(np.ravel(self.start)[self.single_asset or 0])

    def is_exact(self, scheme: str, continuous: bool) -> bool:
        """Whether a scheme makes no error at any step size, even with `continuous` monitoring."""
        return False

    def pace(self) -> float:
        """The fastest rate, a year, at which the model reverts or jumps."""
        return 0.0

    def kinks(self) -> Sequence[float]:
        """The times at which a coefficient bends, the sharpest first. Curves need not say."""
        return ()

    def switches(self) -> Sequence[float]:
        """The times at which a coefficient jumps. Every grid passes through them."""
        return ()

    def clock(self, times: FloatArray) -> FloatArray:
        """The time, on a clock by which the steps should be spread evenly."""
        return times

    def default_steps(self, scheme: str, horizon: float, continuous: bool) -> int:
        if self.is_exact(scheme, continuous):
            return 1
        steps = max(
            self.steps_a_year * max(horizon, _SHORTEST_HORIZON),
            _STEPS_A_TIME_SCALE * self.pace() * horizon,
        )
        return min(math.ceil(steps - _ROUNDING), MAX_STEPS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if pairs := NON_NEGATIVE.rows("cash_dividends", self.cash_dividends):
            if len(pairs[0]) != 2:
                raise InputError("cash_dividends", f"must be (time, amount) pairs: {shown(pairs)}.")
            increasing("cash_dividends", [time for time, _ in pairs], _DIVIDEND_TIMES)
        self._set("cash_dividends", pairs)

    def checked(self, name: str, value: object, domain: Domain) -> object:
        if not (isinstance(value, Curve) and name in self.curves):
            return super().checked(name, value, domain)
        self.curves[name].check(name, value)
        return value

    def _outline(self, value: object) -> object:
        return (Curve, value.times) if isinstance(value, Curve) else super()._outline(value)

    def given_curves(self) -> dict[str, Curve]:
        """The arguments that are curves."""
        values = ((name, self.given(name)) for name in self.curves if name in self.domains)
        return {name: value for name, value in values if isinstance(value, Curve)}

    def axes(self, name: str) -> tuple[Axis, ...]:
        if name == "cash_dividends":
            return ({"time": [time for time, _ in self.cash_dividends]},)
        curve = self.given_curves().get(name)
        return ({"time": curve.times},) if curve else ()

    def spot_shifted(self, share: float) -> Self:
        """The model with its starting values raised by a share of themselves."""
        return self.changed(self.origin, np.multiply(self.start, 1 + share).tolist())

    def vol_shifted(self, shift: float) -> Self:
        """The model with `shift` added to all that vega moves."""
        if not self.lognormal_vol:
            raise RefusalError(
                f"the vol of {type(self).__name__} is not a percentage of the spot, so it cannot "
                "be shifted by points. Change it in the market file instead."
            )
        vol = self.given(self.volatility)
        if not isinstance(vol, Curve):
            return self.changed(self.volatility, shifted_vols(vol, shift).tolist())
        return self.changed(
            self.volatility, Curve(vol.times, shifted_vols(vol.values, shift).tolist())
        )

    def arguments(self) -> dict[str, Argument]:
        arguments = super().arguments()
        for name, curve in self.given_curves().items():
            margin = self.curves[name].margin(curve)
            arguments[name] = Argument(curve.values, self.domains[name], margin=margin)
        if self.cash_dividends:
            amounts = tuple(amount for _, amount in self.cash_dividends)
            arguments["cash_dividends"] = Argument(amounts, NON_NEGATIVE)
        return arguments

    def traced(self, trace: Trace) -> Self:
        curves = {n: TracedCurve(trace, n, curve) for n, curve in self.given_curves().items()}
        return super().traced(trace).replaced(curves)

    def during(self, start: Traced, end: Traced) -> Self:
        """This traced model, with each curve replaced by the constant that acts like it."""
        constants = {
            name: kind.average(curve, start, end)
            for name, kind in self.curves.items()
            if name in self.domains and isinstance(curve := self.given(name), TracedCurve)
        }
        return self.replaced({**constants, "midpoint": 0.5 * (start + end)})

    def discount(self, start: Traced, end: Traced) -> Expr:
        return np.exp(-accrued(self.rate, start, end))

    def discount_factors(self, times: Sequence[float]) -> FloatArray:
        """The same from today, in plain numbers."""
        return _factors(self.rate, times)

    def dividend_discount(self, start: Traced, end: Traced) -> Expr:
        """The value at `start`, in shares, of one share at `end`, but for cash dividends."""
        raise NotImplementedError

    def dividend_factors(self, times: Sequence[float]) -> FloatArray | None:
        """The same from today, in plain numbers. None if it is not known, as for a rate."""
        return None


def _factors(rate: float | Curve, times: Sequence[float]) -> FloatArray:
    curve = rate if isinstance(rate, Curve) else Curve([0.0], [rate])
    return np.exp(-np.interp(times, curve.times, curve.values) * times)


class Fitted:
    """Stands for a model that was fitted to something, and goes wherever that model does."""

    @property
    def model(self) -> Process:
        raise NotImplementedError


def plain_model(model: object) -> Process:
    if isinstance(model, Fitted):
        return model.model
    if not isinstance(model, Process):
        raise InputError("model", f"must be one of the models in sde, not {shown(model)}.")
    return model


def shifted_vols(vols: Numbers | FloatArray, shift: float) -> FloatArray:
    if (lowest := float(np.min(vols))) + shift < 0:
        raise RefusalError(f"a volatility of {lowest:g} would be negative. Take a smaller shift.")
    return np.add(vols, shift)


def total_variance(vol: Numbers | Curve, horizon: float) -> float:
    """The square of a volatility, or of the largest of several, summed over time."""
    if not isinstance(vol, Curve):
        largest = vol if isinstance(vol, float) else float(np.max(vol))
        return largest * largest * horizon
    within = min(max(horizon, vol.times[0]), vol.times[-1])
    return float(np.interp(within, vol.times, np.square(vol.values) * vol.times)) * horizon / within


def accrued(rate: Traced | TracedCurve, start: Traced, end: Traced) -> Expr:
    """The integral of a traced rate or curve."""
    return rate.integral(start, end) if isinstance(rate, TracedCurve) else rate * (end - start)


class Asset(Process):
    """A traded asset, or several, whose drift is the rate less the dividend yield."""

    spot: Operand
    dividend: Operand

    percentages = {"rate": YIELD, "dividend": YIELD}

    @property
    def carry(self) -> Traced:
        """The rate at which the forward grows, within a step."""
        return self.rate - self.dividend

    def drift_at(self, t: Traced, x: Traced) -> Expr:
        return self.carry * x

    def expectation(self, start: Traced, t: Traced) -> Expr:
        return self.spot * np.exp(accrued(self.rate, start, t) - accrued(self.dividend, start, t))

    def dividend_discount(self, start: Traced, end: Traced) -> Expr:
        return np.exp(-accrued(self.dividend, start, end))

    def dividend_factors(self, times: Sequence[float]) -> FloatArray | None:
        return _factors(self.dividend, times)

"""The base of all models."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from sde.checks import NON_NEGATIVE, Domain, FloatArray, InputError, choice, increasing, shown
from sde.graph.trace import Trace
from sde.graph.tracing import Traced
from sde.models.curve import Curve, TracedCurve, check_volatilities, variance_gains
from sde.models.definition import Argument, Definition
from sde.paths.grid import MAX_STEPS

if TYPE_CHECKING:
    from sde.paths.schemes import Scheme
    from sde.paths.step import Step

CashDividends = Sequence[tuple[float, float]]


class Process(Definition):
    """A stochastic process, dX = drift dt + diffusion dW, and the rate that discounts its payoffs.

    The methods that describe the process see traced arguments, with each curve replaced by its
    average over the current step.
    """

    #: The schemes that can step the model, the most accurate first.
    schemes: ClassVar[Mapping[str, Scheme]]
    #: The argument that is the starting value.
    origin: ClassVar[str] = "spot"
    #: The argument that vega moves.
    volatility: ClassVar[str] = "vol"
    #: The arguments that may be curves.
    curves: ClassVar[tuple[str, ...]] = ("rate", "dividend", "vol")
    steps_a_year: ClassVar[int] = 128

    rate: Any

    def drift_at(self, t: Traced, x: Any) -> Any:
        raise NotImplementedError

    def diffusion_at(self, t: Traced, x: Any) -> Any:
        """A number, or for several dimensions a matrix with a column for each Brownian motion."""
        raise NotImplementedError

    def after_jumps(self, step: Step, x: Any) -> Any:
        """The value after the jumps of one step, which all come at its start."""
        return x

    def observe(self, x: Any) -> Any:
        """What products see of the state."""
        return x

    def expectation(self, start: Traced, t: Traced) -> Any:
        """The mean at time `t` under an exact scheme, or None if it is not known."""
        return None

    def doubt(self, scheme: str, argument: str, horizon: float) -> str | None:
        """Any reason not to trust tangents in an argument under a scheme."""
        return None

    @property
    def start(self) -> Any:
        return getattr(self, self.origin)

    @property
    def shape(self) -> tuple[int, ...]:
        """() for a process in one dimension."""
        return np.shape(self.start) if not isinstance(self.start, float) else ()

    @property
    def dividends(self) -> CashDividends:
        return getattr(self, "cash_dividends", ())

    @property
    def single_asset(self) -> int | None:
        """The coordinate that products on one asset see, or None if there is no such thing."""
        return 0 if self.shape in ((), (1,)) else getattr(self, "underlying", None)

    def scheme_name(self, scheme: str | None) -> str:
        return (
            next(iter(self.schemes)) if scheme is None else choice("scheme", scheme, self.schemes)
        )

    @property
    def asset_spot(self) -> float:
        return float(np.ravel(self.start)[self.single_asset or 0])

    def is_exact(self, scheme: str, continuous: bool) -> bool:
        """Whether a scheme makes no error at any step size, even with `continuous` monitoring."""
        return False

    def pace(self) -> float:
        """The fastest rate, a year, at which the model reverts or jumps."""
        return 0.0

    def default_steps(self, scheme: str, horizon: float, continuous: bool) -> int:
        if self.is_exact(scheme, continuous):
            return 1
        steps = max(self.steps_a_year * max(horizon, 0.5), 16 * self.pace() * horizon)
        return min(math.ceil(steps - 1e-9), MAX_STEPS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if hasattr(self, "cash_dividends"):
            pairs = NON_NEGATIVE.numbers("cash_dividends", self.cash_dividends, ndim=2)
            if any(len(pair) != 2 for pair in pairs):
                raise InputError("cash_dividends", f"must be (time, amount) pairs: {shown(pairs)}.")
            increasing("cash_dividends", [time for time, _ in pairs], Domain(1e-8))
            self._set("cash_dividends", pairs)

    def checked(self, name: str, value: Any, domain: Domain) -> Any:
        if not (isinstance(value, Curve) and name in self.curves):
            return super().checked(name, value, domain)
        if name == "vol":
            check_volatilities(name, value)
        return value

    def _outline(self, value: Any) -> Any:
        return (Curve, value.times) if isinstance(value, Curve) else super()._outline(value)

    def arguments(self) -> dict[str, Argument]:
        arguments = super().arguments()
        for name, argument in arguments.items():
            if isinstance(argument.value, Curve):
                flat = name == "vol" and not variance_gains(argument.value).all()
                margin = 0.0 if flat else math.inf
                arguments[name] = argument._replace(value=argument.value.values, margin=margin)
        if self.dividends:
            amounts = tuple(amount for _, amount in self.dividends)
            arguments["cash_dividends"] = Argument(amounts, NON_NEGATIVE)
        return arguments

    def traced(self, trace: Trace) -> Self:
        curves = {
            n: TracedCurve(trace, n, c) for n, c in vars(self).items() if isinstance(c, Curve)
        }
        return super().traced(trace).replaced(curves)

    def during(self, start: Traced, end: Traced) -> Self:
        """This traced model, with each curve replaced by the constant that acts like it."""

        def constant(name: str, curve: TracedCurve) -> Traced:
            if name == "vol":
                return np.sqrt(curve.variance(start, end) / (end - start))
            return curve.integral(start, end) / (end - start)

        curves = vars(self).items()
        return self.replaced({n: constant(n, c) for n, c in curves if isinstance(c, TracedCurve)})

    def discount(self, start: Traced, end: Traced) -> Any:
        return np.exp(-accrued(self.rate, start, end))

    def discount_factors(self, times: Sequence[float]) -> FloatArray:
        """The same from today, in plain numbers."""
        curve = self.rate if isinstance(self.rate, Curve) else Curve([0.0], [self.rate])
        return np.exp(-np.interp(times, curve.times, curve.values) * times)


def require_model(model: Any) -> None:
    if not isinstance(model, Process):
        raise InputError("model", f"must be one of the models in sde, not {shown(model)}.")


def accrued(rate: Any, start: Traced, end: Traced) -> Any:
    """The integral of a traced rate or curve."""
    return rate.integral(start, end) if isinstance(rate, TracedCurve) else rate * (end - start)


class Asset(Process):
    """A traded asset, or several, whose drift is the rate less the dividend yield."""

    spot: Any
    dividend: Any

    def drift_at(self, t: Traced, x: Any) -> Any:
        return (self.rate - self.dividend) * x

    def expectation(self, start: Traced, t: Traced) -> Any:
        return self.spot * np.exp(accrued(self.rate, start, t) - accrued(self.dividend, start, t))

    def has_curves(self) -> bool:
        return any(isinstance(value, Curve) for value in vars(self).values())

"""Term structures of rates and volatilities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sde.checks import NON_NEGATIVE, REAL, FloatArray, InputError, increasing
from sde.graph import functions as fn
from sde.graph.nodes import SEAM, Node, greater, lookup, maximum, size, where
from sde.graph.trace import Trace
from sde.graph.tracing import Traced
from sde.models.definition import Expr

#: Two total variances this close, as a share of their size, differ only by rounding.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Curve:
    """Zero rates or implied volatilities at some times, flat before the first and after the last.

    Between nodes, zero rates are linear in time, and so is a volatility's total variance.
    """

    times: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", increasing("times", self.times))
        object.__setattr__(self, "values", REAL.numbers("values", self.values))
        if not self.times or len(self.times) != len(self.values):
            raise InputError(
                "values",
                f"must have one entry for each time, and at least one: there are "
                f"{len(self.values)} values and {len(self.times)} times.",
            )


class CurveKind:
    """What a curve's values are. A model declares one for each argument that may be a curve."""

    def check(self, name: str, curve: Curve) -> None:
        """Refuse values that cannot be of this kind."""

    def margin(self, curve: Curve) -> float:
        """0 if moving one value, however little, may make the curve invalid."""
        return math.inf

    def average(self, curve: TracedCurve, start: Traced, end: Traced) -> Expr:
        """The constant that acts like the curve over a step."""
        raise NotImplementedError


class _ZeroRates(CurveKind):
    def average(self, curve: TracedCurve, start: Traced, end: Traced) -> Expr:
        return curve.integral(start, end) / (end - start)


class _ImpliedVolatilities(CurveKind):
    def check(self, name: str, curve: Curve) -> None:
        NON_NEGATIVE.numbers(name, curve.values)
        if curve.times[0] == 0:
            raise InputError(name, "has a node at time 0, where no volatility can be implied.")
        if len(falls := np.flatnonzero(_variance_gains(curve)[1:] < 0)):
            start, end = curve.times[falls[0] : falls[0] + 2]
            problem = f"implies a negative variance between times {start:g} and {end:g}."
            raise InputError(name, problem)

    def margin(self, curve: Curve) -> float:
        return math.inf if _variance_gains(curve).all() else 0.0

    def average(self, curve: TracedCurve, start: Traced, end: Traced) -> Expr:
        return np.sqrt(curve.variance(start, end) / (end - start))


RATE, VOLATILITY = _ZeroRates(), _ImpliedVolatilities()


def _variance_gains(curve: Curve) -> FloatArray:
    """The variance that a curve of volatilities adds up to each node, from the one before."""
    totals = np.square(curve.values) * curve.times
    gains = np.diff(totals, prepend=0.0)
    return np.where(np.abs(gains) <= _ROUNDING * totals, 0.0, gains)


class TracedCurve:
    """A curve whose nodes are tables of a kernel."""

    def __init__(self, trace: Trace, name: str, curve: Curve) -> None:
        self.times = trace.table(curve.times, f"{name}.times")
        self.values = trace.table(curve.values, name)

    def integral(self, start: Traced, end: Traced) -> Traced:
        """The integral of the forward rate."""
        a, b = (fn.interpolate(t.data, self.times, self.values) * t.data for t in (start, end))
        return Traced(b - a)

    def variance(self, start: Traced, end: Traced) -> Traced:
        """The integral of the forward variance."""
        gained = self._total_variance(end.data) - self._total_variance(start.data)
        return Traced(maximum(gained, 0.0))

    def _total_variance(self, t: Node) -> Node:
        lower, upper, weight = fn.bracket(self.times, t)
        nodes = [(lookup(self.values, i), lookup(self.times, i)) for i in (lower, upper)]
        a, b = (vol * vol * time for vol, time in nodes)
        first, last = lookup(self.times, 0), lookup(self.times, size(self.times) - 1.0)
        stretch = where(
            greater(first, t, SEAM), t / first, where(greater(t, last, SEAM), t / last, 1.0)
        )
        return fn.blend(a, b, weight) * stretch

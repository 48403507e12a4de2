"""Reads term structures, whose nodes and interpolation a handle hides, by sampling them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import QuantLib as ql

from greeks.quantlib.timeline import Dates, Timeline
from sde import Curve
from sde.checks import FloatArray, InputError

#: In log discount factors and total variances: well above rounding, far below any standard error.
_TOLERANCE = 1e-12
#: A curve that bends on more days than this is not piecewise linear at all.
_MOST_NODES = 100


class Sampling:
    """Makes numbers or curves that equal QuantLib's on the dates that matter to a product."""

    def __init__(self, timeline: Timeline, dates: Dates) -> None:
        self._timeline, self._continuous = timeline, dates.continuous
        self.days = np.array(timeline.daily(dates.listed[-1]))
        # Theta depends on the first day's forward rates and variance.
        self._needed = np.isin(self.days, [self.days[0], *timeline.times(dates.listed)])

    def rate(self, name: str, curve: ql.YieldTermStructureHandle) -> float | Curve:
        logs = np.array([-math.log(curve.discount(time)) for time in self.days.tolist()])
        if not logs.any():  # Zero by any clock, as is the curve that BlackScholesProcess makes up.
            return 0.0
        self._timeline.check(name, curve)
        rates = logs / self.days
        if self._is_flat(logs):
            return float(rates[-1])
        return self._curve(name, rates, rates, lambda line: line * self.days, "zero rates")

    def vol(self, surface: ql.BlackVolTermStructureHandle, spot: float) -> float | Curve:
        self._timeline.check("volatility", surface)
        variances = np.array([surface.blackVariance(t, spot) for t in self.days.tolist()])
        vols = np.sqrt(variances / self.days)
        if self._is_flat(variances):
            return float(vols[-1])
        return self._curve("volatility", vols, variances, lambda line: line, "total variances")

    def _is_flat(self, totals: FloatArray) -> bool:
        return bool(np.all(np.abs(totals - totals[-1] * self.days / self.days[-1]) <= _TOLERANCE))

    def _curve(
        self,
        name: str,
        values: FloatArray,
        linear: FloatArray,
        total: Callable[[FloatArray], FloatArray],
        what: str,
    ) -> Curve:
        """`linear` is what a `Curve` interpolates, and `total` turns that into what paths feel."""
        days, nodes = self.days, self._needed.copy()
        if self._continuous:
            share = (days[1:-1] - days[:-2]) / (days[2:] - days[:-2])
            chords = linear.copy()
            chords[1:-1] = linear[:-2] + share * (linear[2:] - linear[:-2])
            nodes |= np.abs(total(chords - linear)) > _TOLERANCE
            missed = total(np.interp(days, days[nodes], linear[nodes]) - linear)
            if nodes.sum() > min(_MOST_NODES, 2 + len(days) / 2) or abs(missed).max() > _TOLERANCE:
                raise InputError(
                    "process",
                    f"has a {name} curve that cannot be carried over: a barrier depends on it at "
                    f"all times, and its {what} are not linear in time between a few nodes.",
                )
        return Curve(days[nodes].tolist(), values[nodes].tolist())

"""Reads term structures, whose nodes and interpolation a handle hides, by sampling them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import QuantLib as ql
from numpy.typing import NDArray

from greeks.quantlib.timeline import Dates, TermStructure, Timeline
from sde import Curve
from sde.checks import FloatArray, InputError

#: In log discount factors and total variances: well above rounding, far below any standard error.
_ROUNDING = 1e-12
#: What a curve that is not piecewise linear may be missed by: a tenth of a basis point of a price.
_CLOSE = 1e-5
#: The longest run of days that one day count may skip and another count.
_HOLIDAYS = 4
#: Each node is an entry of rho or vega. A curve that needs more is not followed.
_MOST_NODES = 100

Mask = NDArray[np.bool_]


class Sampling:
    """Makes numbers or curves that equal QuantLib's on the dates that matter to a product.

    Curves are read by date, so each keeps its own day count.
    """

    def __init__(self, timeline: Timeline, dates: Dates) -> None:
        self._timeline, self._continuous = timeline, dates.continuous
        daily = timeline.daily(dates)
        self.days, self.dates = np.array(list(daily)), list(daily.values())
        self._listed = np.isin(self.days, list(map(timeline.time, dates.listed)))

    def rate(self, name: str, curve: ql.YieldTermStructureHandle) -> float | Curve:
        logs = self._totals(curve, lambda date, beyond: -math.log(curve.discount(date, beyond)))
        if not logs.any():  # Zero on any day, as is the curve that BlackScholesProcess makes up.
            return 0.0
        self._timeline.check(name, curve)
        rates = logs / self.days
        if self._is_flat(logs):
            return float(rates[-1])
        nodes = self._nodes(name, rates, self.days, self._slack(curve, logs), first=0)
        return Curve(self.days[nodes].tolist(), rates[nodes].tolist())

    def vol(self, surface: ql.BlackVolTermStructureHandle, spot: float) -> float | Curve:
        self._timeline.check("volatility", surface)
        variances = self._totals(surface, lambda d, beyond: surface.blackVariance(d, spot, beyond))
        vols = np.sqrt(variances / self.days)
        if self._is_flat(variances):
            return float(vols[-1])
        # By business days no variance passes on a holiday, and vega cannot move a node of 0.
        skips = surface.dayCounter() != self._timeline.day_count
        first = int(np.argmax(variances > 0)) if skips else 0
        nodes = self._nodes("volatility", variances, 1.0, self._slack(surface, variances), first)
        return Curve(self.days[nodes].tolist(), vols[nodes].tolist())

    def _totals(self, curve: TermStructure, total: Callable[[ql.Date, bool], float]) -> FloatArray:
        """What has accrued by each day. `total` is told whether it may extrapolate."""
        start = curve.referenceDate()
        totals = np.array([total(max(date, start), False) for date in self.dates])
        if (lag := start - self._timeline.start) == 0 or not totals.any():
            return totals
        # Nothing accrues before a curve's settlement date, which would leave theta without it. So
        # the curve starts at once, and gives those days back on the way to the listed dates.
        early = np.array([total(date + lag, True) for date in self.dates])
        exact = self._listed
        anchors, owed = self.days[exact], (totals - early)[exact]
        if not exact[0]:
            anchors, owed = np.append(self.days[0], anchors), np.append(0.0, owed)
        return early + np.interp(self.days, anchors, owed)

    def _slack(self, curve: TermStructure, totals: FloatArray) -> float:
        """By another day count a curve is a staircase, whose steps are not worth following."""
        if curve.dayCounter() == self._timeline.day_count:
            return _CLOSE
        steps = np.diff(totals, prepend=0.0)
        return max(_CLOSE, _HOLIDAYS * float(np.abs(steps).mean())) if 0 in steps else _CLOSE

    def _is_flat(self, totals: FloatArray) -> bool:
        return bool(np.all(np.abs(totals - totals[-1] * self.days / self.days[-1]) <= _ROUNDING))

    def _nodes(
        self, name: str, linear: FloatArray, weight: FloatArray | float, slack: float, first: int
    ) -> Mask:
        """`linear` is what a `Curve` interpolates, and times `weight` it is what paths feel."""
        days, nodes = self.days, self._listed.copy()
        nodes[first] = True  # Theta depends on the first day's forward rates and variance.
        if not self._continuous:
            return nodes

        def misses(chosen: Mask) -> FloatArray:
            return np.abs(weight * (np.interp(days, days[chosen], linear[chosen]) - linear))

        exact = nodes | (weight * bends(days, linear) > _ROUNDING)
        are_few = exact.sum() <= min(_MOST_NODES, 2 + len(days) / 2)
        if slack == _CLOSE and are_few and misses(exact).max() <= _ROUNDING:
            return exact
        while nodes.sum() <= _MOST_NODES and (missed := misses(nodes)).max() > slack:
            nodes[missed.argmax()] = True
        if nodes.sum() > _MOST_NODES:
            raise InputError(
                "process",
                f"has a {name} curve that cannot be carried over: a barrier depends on it at all "
                f"times, and {_MOST_NODES} nodes do not follow it. Use a smoother one.",
            )
        return nodes


def bends(times: FloatArray, values: FloatArray) -> FloatArray:
    """How far each value is from the line between its neighbours."""
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    chords = values.copy()
    chords[1:-1] = values[:-2] + share * (values[2:] - values[:-2])
    return np.abs(chords - values)

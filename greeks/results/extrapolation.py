"""Adds the corrections of finer grids to an estimate, and those of all the grids that were not run.

Each correction is about some ratio of the one before: 1/2 at weak order 1. The rest then add up to
ratio / (1 - ratio) of the last (Richardson). The ratio starts at the declared order's, and follows
the ratios that the levels show as far as they stand clear of their noise, as in a Kalman filter.
What is still unknown of it gives the remainder, which is counted in the standard error.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greeks.estimators.sensitivities import Sensitivity
from greeks.results.error_bars import UNSEEN, groups_freedom
from greeks.results.moments import Moments
from greeks.results.result import Estimate
from greeks.results.summary import Convergence, shaped
from sde.checks import FloatArray
from sde.kernels.layout import GROUPS

#: The standard deviation of the ratio before any is seen, which puts weak orders 1/2 and 2 within
#: about one and a half of them of order 1. The ratio may wander as much from level to level, but
#: by half as much after each level that shows it to be steady.
_UNKNOWN = 0.15
#: The ratios that are extrapolated. Above them the corrections are not falling yet.
_LEAST_RATIO, _MOST_RATIO = 0.15, 0.85
#: A departure from the declared ratio is believed as far as it passes this many standard errors,
#: and a correction is surely there if it passes this many.
_BELIEVED, _SURE = 2.0, 3.0


class Correction(NamedTuple):
    """One level's mean, for each entry of a Greek and then any total."""

    value: FloatArray
    #: Each group's share of its error, and the variance of what no path showed.
    scatter: FloatArray
    unseen: FloatArray

    @staticmethod
    def of(moments: Moments, place: slice, jump_squared: FloatArray | float) -> Correction:
        """Two grids may differ on few paths, or on none, where an estimator jumps by some size."""
        effective = moments.effective[place]
        seen = moments.variance[place] * moments.count / np.maximum(effective, 1.0)
        unseen = UNSEEN * np.where(effective > 0, seen, jump_squared) / moments.count**2
        return Correction(moments.mean[place], moments.deviations[place], unseen)

    @property
    def variance(self) -> FloatArray:
        return np.square(self.scatter).sum(axis=-1) * (GROUPS / (GROUPS - 1)) + self.unseen

    def reported(self, greek: Sensitivity) -> Correction:
        """For a Greek's entries, from its columns."""
        if (chain := greek.chain) is None:
            return self
        return Correction(chain.applied(self.value), *chain.errors(self.scatter, self.unseen))

    def plus(self, weight: FloatArray | float, other: Correction) -> Correction:
        return Correction(
            self.value + weight * other.value,
            self.scatter + np.reshape(weight, (-1, 1)) * other.scatter,
            self.unseen + np.square(weight) * other.unseen,
        )


class _Trend(NamedTuple):
    ratio: FloatArray
    #: The multiples of the last correction and of the one before that stand for all the rest.
    last: FloatArray
    before: FloatArray
    remainder: FloatArray
    sure: FloatArray


def _beyond(value: FloatArray, variance: FloatArray, errors: float) -> FloatArray:
    return np.sqrt(np.maximum(np.square(value) - errors**2 * variance, 0.0))


def _share(part: FloatArray, whole: FloatArray) -> FloatArray:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole != 0)


def _trend(corrections: Sequence[Correction], declared: float) -> _Trend:
    last = before = corrections[0]
    ones = np.ones_like(last.value)
    ratio, doubt, weight, expected = declared * ones, _UNKNOWN**2 * ones, ones, ones
    # The second is what the wander would be with so many paths that every ratio was seen.
    wander = lasting = _UNKNOWN * ones
    departure = sure_departure = 0.0 * ones
    for before, last in itertools.pairwise(corrections):
        misfit, signal = last.plus(-ratio, before), _beyond(before.value, before.variance, 1.0) ** 2
        # The one before predicts the last correction too, and is often the less noisy.
        unsure = ratio**2 * before.variance + doubt * signal
        weight, expected = np.maximum(_share(unsure, unsure + last.variance), 0.5), ratio
        gain = _share(doubt * signal, doubt * signal + misfit.variance)
        shown = ratio + gain * _share(misfit.value, before.value)
        surprise = gain * _share(_beyond(misfit.value, misfit.variance, 1.0), before.value)
        wander = np.minimum(np.hypot(wander * (1 - gain / 2), surprise / 2), _UNKNOWN)
        lasting = np.minimum(np.hypot(lasting, surprise) / 2, wander)
        ratio = np.clip(shown, _LEAST_RATIO, _MOST_RATIO)
        doubt = np.minimum((1 - gain) * doubt + wander**2, _UNKNOWN**2)
        doubt[shown != ratio] = _UNKNOWN**2
        off = last.plus(-declared, before)
        departure, sure_departure = (
            _beyond(off.value, off.variance, n) for n in (_BELIEVED, _SURE)
        )
    earlier = (1 - weight) * expected
    size = Correction(*(0.0 * part for part in last)).plus(weight, last).plus(earlier, before)
    # The sum's slope in the ratio, at the worse of the two, times what is unknown of that: its own
    # doubt, and half of the way back to the declared one.
    worse = np.maximum(ratio, declared)

    def remainder(spread: FloatArray, value: FloatArray, off: FloatArray) -> FloatArray:
        return np.hypot(spread * value, worse * off / 2) / np.square(1 - worse)

    rest = ratio / (1 - ratio)
    return _Trend(
        ratio,
        rest * weight,
        rest * earlier,
        np.copysign(remainder(np.sqrt(doubt), size.value, departure), size.value),
        remainder(lasting, _beyond(size.value, size.variance, _SURE), sure_departure),
    )


def flattened(estimate: Estimate, greek: Sensitivity, *, from_groups: bool) -> Correction:
    """Level 0. If its error is not `from_groups`, their scatter only says how it is correlated."""
    parts = [estimate.value, estimate.stderr, estimate._scatter]
    if total := estimate.total:
        entries, places = np.unique(greek.layout, return_index=True)
        picked = (np.reshape(p, (greek.layout.size, -1))[places[entries >= 0]] for p in parts)
        ends = total.value, total.stderr, total._scatter
        parts = [np.vstack([part, end]) for part, end in zip(picked, ends, strict=True)]
    value, variance = np.ravel(parts[0]), np.square(np.ravel(parts[1]))
    bare = Correction(value, np.reshape(parts[2], (-1, GROUPS)), 0.0 * value)
    if not from_groups:
        bare = bare._replace(
            scatter=bare.scatter * np.sqrt(_share(variance, bare.variance))[:, None]
        )
    return bare._replace(unseen=np.maximum(variance - bare.variance, 0.0))


def extrapolated(
    coarse: Estimate, greek: Sensitivity, levels: Sequence[Correction], declared: float
) -> tuple[Estimate, Convergence]:
    """The estimate for the SDE itself, from that on the coarsest grid, which is `levels[0]` too."""
    trend, last, before = _trend(levels[1:], declared), levels[-1], levels[max(len(levels) - 2, 1)]
    # An array's entries all take the weights of their total, so that they still add up to it.
    weights = np.ones(len(levels))
    weights[-1] += trend.last[-1]
    weights[max(len(levels) - 2, 1)] += trend.before[-1]
    whole = levels[0]
    for weight, level in zip(weights[1:], levels[1:], strict=True):
        whole = whole.plus(weight, level)
    own = (trend.last - trend.last[-1]) * last.value + (
        trend.before - trend.before[-1]
    ) * before.value
    remainder = np.copysign(np.hypot(trend.remainder, own), trend.remainder)
    stderr = np.sqrt(whole.variance + np.square(remainder))
    freedom = min(coarse.degrees_of_freedom, groups_freedom(whole.scatter[-1]))
    found = shaped(
        greek, whole.value, stderr, whole.scatter, coarse.method, freedom, coarse.weights, remainder
    )
    stalled = trend.ratio[-1] == _MOST_RATIO and trend.sure[-1] > np.sqrt(whole.variance[-1])
    variances = np.array([level.variance for level in levels])
    return found, Convergence(variances, trend.ratio, trend.sure, stderr, stalled)

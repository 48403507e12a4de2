"""What a pilot tells about one estimator: what to subtract from it, and its variance."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greeks.results.error_bars import LEAST_EFFECTIVE, RARE_JUMPS, UNSEEN, unseen_jump
from greeks.results.moments import Moments
from greeks.results.tails import heavy_tailed
from sde.checks import FloatArray

#: The fewest groups over which what a control variate leaves must be spread, as a count and as a
#: share of them all.
_LEAST_GROUPS, _LEAST_SHARE = 3, 1 / 64
#: The share of the variance that a useful control leaves. More may be chance, and less is rounding.
_LEAST_LEFT, _MOST_LEFT = 1e-12, 0.75
#: A column with a true mean of 0 that is this many standard errors from it has an unsampled tail.
_OFF_CENTRE = 5
#: Slight ridges, for baselines that repeat each other, and for those that are 0 but for rounding.
_OWN_RIDGE, _ROUNDING_RIDGE = 1e-9, 1e-20


class Parts(NamedTuple):
    """The rows that follow the samples of a `Column`."""

    baselines: int
    control: bool
    gap: bool


@dataclass(frozen=True)
class Pilot:
    """A short run, with the centred mean of each of its groups of paths: columns by groups."""

    moments: Moments
    groups: FloatArray
    #: The same early in the run. What is best to subtract from Sobol points changes with their
    #: number, so slopes fitted early and tried late show whether they will last to the main run.
    early_groups: FloatArray
    #: The price's column.
    price: int

    def centred(self, column: int) -> bool:
        groups = self.groups[column]
        distance = abs(self.moments.mean[column]) * len(groups)
        return bool(distance <= _OFF_CENTRE * np.sqrt(groups @ groups))


@dataclass(frozen=True)
class Trial:
    """One method on one Greek, measured on the means of groups of paths."""

    #: For each entry, the multiples of its baselines and control to subtract.
    slopes: list[list[float]]
    #: What is left of the groups' means, centred: entries by groups.
    residuals: FloatArray
    mean: float
    #: The fewest paths that the variance of any entry rests on, among entries that matter.
    effective: float
    paths: int
    #: The squared standard errors of the pilot, summed over the entries.
    variance: float
    #: For conditioned paths, the mean square of the jump in each entry that a few may still make.
    gaps: FloatArray | None
    #: Whether a few outliers carry the variance, which is not so of the price.
    heavy: bool


def _slopes(y: FloatArray, x: FloatArray) -> FloatArray:
    if not len(x):
        return np.zeros(0)
    gram = x @ x.T
    diagonal = gram.diagonal()
    if not np.isfinite(diagonal.sum()):
        return np.zeros(len(x))
    ridge = _OWN_RIDGE * diagonal + _ROUNDING_RIDGE * (y @ y) + (diagonal == 0)
    if len(x) == 1:
        return x @ y / (diagonal + ridge)
    return np.linalg.solve(gram + np.diag(ridge), x @ y)


def _helps(left: FloatArray, without: FloatArray) -> bool:
    """Whether to use a control variate, from what is left with it and without.

    After a huge gain, as for a call deep in the money, the error bar would rest on rare paths.
    """
    if not _LEAST_LEFT < (left @ left) / (without @ without) < _MOST_LEFT:
        return False
    spread, before = (float(x.sum() ** 2 / (x @ x)) for x in (left * left, without * without))
    return spread >= min(max(_LEAST_GROUPS, _LEAST_SHARE * len(left)), before)


def _fit_column(
    parts: Parts, pilot: Pilot, start: int, stop: int
) -> tuple[list[float], FloatArray]:
    late, early = pilot.groups[start:stop], pilot.early_groups[start:stop]

    def left_by(count: int) -> FloatArray:
        return late[0] - _slopes(early[0], early[1 : count + 1]) @ late[1 : count + 1]

    count, left, weights = 0, late[0], parts.baselines
    if weights and (trial := left_by(weights)) @ trial < left @ left:
        count, left = weights, trial
    sampled = parts.control and pilot.centred(start + weights + 1)
    if sampled and _helps(trial := left_by(weights + 1), left):
        count, left = weights + 1, trial
    return _slopes(late[0], late[1 : count + 1]).tolist(), left


def fit(columns: Sequence[Parts], pilot: Pilot, start: int, *, unseen: bool) -> Trial:
    """A trial from a pilot in which the rows of some columns follow one another from `start`.

    `unseen` says that the error bar will allow for an unseen jump.
    """
    bounds = list(itertools.accumulate((1 + sum(parts) for parts in columns), initial=start))
    spans = zip(columns, itertools.pairwise(bounds), strict=True)
    fits = [_fit_column(parts, pilot, *span) for parts, span in spans]
    residuals, moments, gaps = np.array([left for _, left in fits]), pilot.moments, None
    squares = np.square(residuals).sum(axis=1)
    effective = float(moments.effective[bounds[squares.argmax()]])
    variance = squares.sum() / residuals.shape[1] ** 2
    if columns[0].gap:
        places = [stop - 1 for stop in bounds[1:]]
        gaps = np.square(moments.mean[places]) + moments.variance[places]
        floor = UNSEEN * gaps.sum() / moments.count**2
        # The few paths that still jump are allowed for, so they are no reason for doubt.
        effective = moments.count if variance < RARE_JUMPS * floor else effective
        variance += floor
    elif unseen:
        variance += unseen_jump(moments, bounds[:-1]).sum()
    slopes, mean = [slopes for slopes, _ in fits], float(moments.mean[start])
    # A pilot is short, so milder tails are left for the main run to judge.
    heavy = effective < LEAST_EFFECTIVE and heavy_tailed(moments, bounds[:-1], pilot.price)
    return Trial(slopes, residuals, mean, effective, moments.count, float(variance), gaps, heavy)

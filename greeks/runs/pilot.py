"""What a pilot run tells about an estimator: its baselines, its variance, and the best mixture."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greeks.estimators.columns import Column
from greeks.estimators.methods import COMBINED
from greeks.results.error_bars import RARE_JUMPS, unseen_jump
from greeks.results.moments import Moments
from greeks.runs.run import Run
from sde.checks import FloatArray
from sde.kernels.job import Rows
from sde.kernels.layout import GROUPS

#: The fewest groups over which what a control variate leaves must be spread, as a count and as a
#: share of them all.
_LEAST_GROUPS, _LEAST_SHARE = 3, 1 / 64


def rows_of(column: Column) -> list[Rows]:
    return [column.samples, *column.baselines, *filter(None, (column.control, column.gap))]


@dataclass(frozen=True)
class Pilot:
    """A short run, with the centred mean of each of its groups of paths: columns by groups."""

    moments: Moments
    groups: FloatArray
    #: The same early in the run. What is best to subtract from Sobol points changes with their
    #: number, so slopes fitted early and tried late show whether they will last to the main run.
    early_groups: FloatArray

    def centred(self, column: int) -> bool:
        """Whether a column with a true mean of 0 shows it. If not, its tail was never sampled."""
        groups = self.groups[column]
        return bool(abs(self.moments.mean[column]) * len(groups) <= 5 * np.sqrt(groups @ groups))


def run_pilot(run: Run) -> Pilot:
    settings = run.settings
    paths = 2 ** int(np.clip(np.log2(settings.paths) - 4, 10, 13))
    eighth = paths // 8 * (4 if settings.method == COMBINED else 1)
    with np.errstate(all="ignore"):
        if settings.sampling == "sobol":
            early, rest = run.in_parts([eighth, 8 * eighth])
            moments = early + rest
            return Pilot(moments, GROUPS * moments.deviations, early.deviations)
        # Independent paths can be cut into many more groups.
        parts = run.in_parts([k * eighth for k in range(1, 9)])
        moments = sum(parts[1:], parts[0])
        means = np.hstack([GROUPS * part.deviations + part.mean[:, None] for part in parts])
        groups = means - moments.mean[:, None]
        return Pilot(moments, groups, groups)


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


def _slopes(y: FloatArray, x: FloatArray) -> FloatArray:
    gram = x @ x.T
    diagonal = gram.diagonal()
    if not len(x) or not np.isfinite(diagonal.sum()):
        return np.zeros(len(x))
    # A slight ridge settles baselines that repeat each other, or are zero but for rounding.
    ridge = 1e-9 * diagonal + 1e-20 * (y @ y) + (diagonal == 0)
    return np.linalg.solve(gram + np.diag(ridge), x @ y)


def _helps(left: FloatArray, without: FloatArray) -> bool:
    """Whether to use a control variate, from what is left with it and without.

    A small gain may be chance, or rounding error. After a huge one, as for a call deep in the
    money, the error bar would rest on a few rare paths.
    """
    gain = (left @ left) / (without @ without)
    spread, before = (float((x @ x) ** 2 / np.sum(x**4)) for x in (left, without))
    least = max(_LEAST_GROUPS, _LEAST_SHARE * len(left))
    return bool(1e-12 < gain < 0.75 and spread >= min(least, before))


def _fit_column(
    column: Column, late: FloatArray, early: FloatArray, sampled: bool
) -> tuple[list[float], FloatArray]:
    def left_by(count: int) -> FloatArray:
        return late[0] - _slopes(early[0], early[1 : count + 1]) @ late[1 : count + 1]

    count, left, weights = 0, late[0], len(column.baselines)
    if weights and (trial := left_by(weights)) @ trial < left @ left:
        count, left = weights, trial
    if column.control and sampled and _helps(trial := left_by(weights + 1), left):
        count, left = weights + 1, trial
    return _slopes(late[0], late[1 : count + 1]).tolist(), left


def fit(columns: Sequence[Column], pilot: Pilot, start: int, *, unseen: bool) -> Trial:
    """A trial from a pilot in which the `rows_of` each column follow one another from `start`.

    `unseen` says that the error bar will allow for an unseen jump.
    """
    bounds = list(itertools.accumulate((len(rows_of(c)) for c in columns), initial=start))
    fits = [
        _fit_column(
            column,
            pilot.groups[a:b],
            pilot.early_groups[a:b],
            pilot.centred(b - 1 - bool(column.gap)),
        )
        for column, (a, b) in zip(columns, itertools.pairwise(bounds), strict=True)
    ]
    residuals = np.array([left for _, left in fits])
    noisiest = bounds[int(np.argmax(np.square(residuals).sum(axis=1)))]
    mean, effective = float(pilot.moments.mean[start]), float(pilot.moments.effective[noisiest])
    variance = np.square(residuals).sum() / residuals.shape[1] ** 2
    moments, gaps = pilot.moments, None
    if columns[0].gap:
        places = [stop - 1 for stop in bounds[1:]]
        gaps = np.square(moments.mean[places]) + moments.variance[places]
        floor = 2 * gaps.sum() / moments.count**2
        # The few paths that still jump are allowed for, so they are no reason for doubt.
        effective = moments.count if variance < RARE_JUMPS * floor else effective
        variance += floor
    elif unseen:
        variance += unseen_jump(moments, bounds[:-1]).sum()
    return Trial(
        [slopes for slopes, _ in fits],
        residuals,
        mean,
        effective,
        moments.count,
        float(variance),
        gaps,
    )

"""What a pilot run tells about an estimator: its baselines, its variance, and the best mixture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greeks.estimators.columns import Column
from sde.checks import FloatArray
from sde.kernels.job import Rows

#: The fewest groups over which what a control variate leaves must be spread.
_LEAST_GROUPS = 8


def rows_of(column: Column) -> list[Rows]:
    return [column.samples, *column.baselines, *([column.control] if column.control else [])]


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

    @property
    def usable(self) -> bool:
        return bool(np.isfinite(self.residuals).all())

    @property
    def variance(self) -> float:
        return float(np.square(self.residuals).sum())


def _regress(y: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    if not len(x):
        return np.zeros(0), y
    gram = x @ x.T
    diagonal = gram.diagonal()
    if not np.isfinite(diagonal.sum()):
        return np.zeros(len(x)), y
    # A slight ridge settles baselines that repeat each other, or are zero but for rounding.
    ridge = 1e-9 * diagonal + 1e-20 * (y @ y) + (diagonal == 0)
    slopes = np.linalg.solve(gram + np.diag(ridge), x @ y)
    return slopes, y - slopes @ x


def _helps(left: FloatArray, without: FloatArray) -> bool:
    """Whether to use a control variate, from what is left with it and without.

    A small gain may be chance, or rounding error. After a huge one, as for a call deep in the
    money, the error bar would rest on a few rare paths.
    """
    square = left * left
    gain = square.sum() / (without @ without)
    return bool(1e-12 < gain < 0.75 and square.sum() ** 2 >= _LEAST_GROUPS * (square @ square))


def fit(columns: Sequence[Column], means: FloatArray, effective: FloatArray) -> Trial:
    """A trial from the group means of each column's `rows_of`, one after another."""
    centres = means.mean(axis=1)
    centred = means - centres[:, None]
    slopes, residuals, firsts, start = [], [], [], 0
    for column in columns:
        y, x = centred[start], centred[start + 1 : (stop := start + len(rows_of(column)))]
        found, left = _regress(y, x)
        if column.control:
            without = _regress(y, x[:-1])
            if not _helps(left, without[1]):
                found, left = np.append(without[0], 0.0), without[1]
        slopes.append(found.tolist())
        residuals.append(left)
        firsts.append(start)
        start = stop
    noisiest = firsts[int(np.argmax([left @ left for left in residuals]))]
    return Trial(slopes, np.array(residuals), float(centres[0]), float(effective[noisiest]))


def convex_weights(trials: Sequence[Trial]) -> list[float]:
    """The non-negative weights, adding to 1, that give the mixture the least variance."""
    from scipy.optimize import nnls

    residuals = np.array([trial.residuals.ravel() for trial in trials]).T
    scale = np.sqrt(min(trial.variance for trial in trials)) or 1.0
    # With the constraint as one more equation, the solution is a multiple of the one sought.
    system = np.vstack([residuals / scale, np.ones(len(trials))])
    weights = nnls(system, np.eye(1, len(system), len(system) - 1)[0])[0]
    return (weights / weights.sum()).tolist()

"""Standard errors from moments, for each kind of sampling."""

from __future__ import annotations

from typing import Any

import numpy as np

from greeks.results.moments import Moments
from sde.checks import FloatArray
from sde.kernels.layout import GROUPS

#: An error bar whose variance rests on fewer samples than this is not to be believed.
LEAST_EFFECTIVE = 10


def standard_errors(moments: Moments, sampling: str, jumps: Any = False) -> FloatArray:
    """The standard error of each column's mean; `jumps` says which columns are discontinuous."""
    if sampling != "sobol":
        return np.sqrt(moments.variance / moments.count)
    return np.sqrt(moments.group_variance + np.where(jumps, unseen_jump(moments), 0.0))


def unseen_jump(moments: Moments) -> FloatArray:
    """The variance to add for a jump that Sobol points may have missed.

    In one dimension a jump falls inside a single cell, and every scramble may put its point on the
    same side of it. This counts two more scrambles that land on the other side.
    """
    return 2 * moments.jump_squared / float(moments.count) ** 2


def degrees_of_freedom(moments: Moments, sampling: str) -> FloatArray:
    """For each column, Satterthwaite's count: heavy tails make a variance less sure."""
    sobol = sampling == "sobol"
    count = GROUPS if sobol else moments.count
    effective = moments.effective_groups if sobol else moments.effective
    return np.fmin(np.fmax(2 / np.maximum(1 / effective - 1 / count, 0.0), 16), max(count - 1, 1))


def doubt(name: str, effective: float, paths: int) -> str:
    """What to say of an estimate whose variance rests on too few samples."""
    if effective == 0:
        return (
            f"{name}: all {paths:,} paths gave the same value, so rarer outcomes were missed, and "
            "the standard error is only a guess. Use more paths."
        )
    return (
        f"{name}: about {max(round(effective), 1)} of {paths:,} paths carry all the variance (too "
        "few contribute, or the tails are heavy), so the standard error is unreliable. Use more "
        "paths or another method."
    )

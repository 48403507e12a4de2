"""Standard errors from moments, for each kind of sampling."""

from __future__ import annotations

import numpy as np

from greeks.results.moments import Moments
from sde.checks import FloatArray
from sde.kernels.layout import GROUPS
from sde.noise.sampler import Sampling

#: An error bar whose variance rests on fewer samples than this is not to be believed.
LEAST_EFFECTIVE = 10
#: A variance within this many times the allowance for unseen jumps is just a few such jumps.
RARE_JUMPS = LEAST_EFFECTIVE / 2
#: How many samples, of a kind that none was seen to be, an error bar allows for. Seeing none in a
#: run leaves 3 as the 95% bound on their mean number; 2 of them put 2.8 inside the interval.
UNSEEN = 2
#: Satterthwaite's count is itself noisy when it is small, and such a variance is doubted aloud.
_LEAST_FREEDOM = 16.0


def standard_errors(
    moments: Moments, sampling: Sampling, columns: slice, jumps: bool = False
) -> FloatArray:
    """The standard errors of some columns' means; `jumps` says that they are discontinuous."""
    if sampling != Sampling.SOBOL:
        return np.sqrt(moments.variance[columns] / moments.count)
    return np.sqrt(
        moments.group_variance[columns] + (unseen_jump(moments, columns) if jumps else 0)
    )


def unseen_jump(moments: Moments, columns: slice | list[int]) -> FloatArray:
    """The variance to add for a jump that Sobol points may have missed.

    In one dimension a jump falls inside a single cell, and every scramble may put its point on the
    same side of it. This counts two more scrambles that land on the other side.
    """
    return UNSEEN * moments.jump_squared[columns] / float(moments.count) ** 2


def _freedom(effective: float, count: int) -> float:
    """Satterthwaite's count, since heavy tails make a variance less sure."""
    found = 2 / (1 / effective - 1 / count) if 0 < effective < count else count
    return min(max(found, _LEAST_FREEDOM), max(count - 1.0, 1.0))


def groups_freedom(scatter: FloatArray) -> float:
    """The degrees of freedom of an error that is found from the scatter of the groups."""
    squares = scatter * scatter
    return _freedom(float(squares.sum() ** 2 / (squares @ squares)), GROUPS)


def degrees_of_freedom(moments: Moments, sampling: Sampling, column: int) -> float:
    if sampling == Sampling.SOBOL:
        return groups_freedom(moments.deviations[column])
    return _freedom(float(moments.effective[column]), moments.count)


def doubt(name: str, effective: float, count: int, unit: str = "paths") -> str:
    """What to say of an estimate whose variance rests on too few samples."""
    if effective == 0:
        return (
            f"{name}: all {count:,} {unit} gave the same value, so rarer outcomes were missed, and "
            f"the standard error is only a guess. Use more {unit}."
        )
    return (
        f"{name}: about {max(round(effective), 1)} of {count:,} {unit} carry all the variance (too "
        "few contribute, or the tails are heavy), so the standard error is unreliable. Use more "
        f"{unit} or another method."
    )

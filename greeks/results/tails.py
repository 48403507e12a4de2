"""Tells a Greek whose variance comes from a few exploding tangents.

Such a sample is misleading well before its variance rests on a handful of paths: the runs that met
none of the largest tangents have both a mean and an error bar that are too small.
"""

from __future__ import annotations

import numpy as np

from greeks.results.error_bars import LEAST_EFFECTIVE
from greeks.results.moments import Moments

#: Tails are heavy if the variance rests on fewer paths than the first of a pair, and the price's on
#: the second times as many, so that the cause is the method and not a rare payoff. Tame tangents
#: have up to 4 times the price's kurtosis, so more is asked of a count that is not alarming itself.
_HEAVY = ((LEAST_EFFECTIVE, 2), (5 * LEAST_EFFECTIVE, 5))
#: Outliers must also be this many times the mean. Paths that end across a kink are off by about 1.
_OUTLYING = 4


def heavy_tailed(moments: Moments, columns: slice | list[int], price: int) -> bool:
    """Whether the noisiest of a Greek's columns has much heavier tails than the price's column."""
    noisiest = moments.variance[columns].argmax()
    effective, limit = moments.effective[columns][noisiest], moments.effective[price]
    if not any(0 < effective < min(most, limit / times) for most, times in _HEAVY):
        return False
    outlier = np.sqrt(moments.variance[columns][noisiest] * moments.count / effective)
    # One huge path makes the mean too, but only a count-th of its size.
    return bool(outlier > _OUTLYING * abs(moments.mean[columns][noisiest]))

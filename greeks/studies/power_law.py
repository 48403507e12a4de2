"""Fits the order at which an error falls."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sde.checks import FloatArray

#: Keeps the weights finite for a model without noise, whose errors are known exactly.
_LEAST_NOISE = 1e-9


class PowerLaw(NamedTuple):
    """error = scale / count^order. It is all NaN where nothing could be fitted."""

    order: float = math.nan
    stderr: float = math.nan
    scale: float = math.nan

    def at(self, counts: ArrayLike) -> FloatArray:
        return self.scale * np.asarray(counts, dtype=float) ** -self.order


def fit(counts: ArrayLike, errors: ArrayLike, relative_noise: ArrayLike) -> PowerLaw:
    """Weighted least squares in logarithms, for positive errors with independent noise."""
    x, y = np.log(np.asarray(counts, dtype=float)), np.log(np.asarray(errors, dtype=float))
    if len(x) < 2:
        return PowerLaw()
    weights = np.broadcast_to(np.maximum(np.asarray(relative_noise), _LEAST_NOISE) ** -2.0, x.shape)
    centre, level = np.average(x, weights=weights), np.average(y, weights=weights)
    spread = weights @ (x - centre) ** 2
    slope = weights @ ((x - centre) * (y - level)) / spread
    # Points that stray from the line by more than their noise widen the slope's error.
    misfit = weights @ (y - level - slope * (x - centre)) ** 2 / max(len(x) - 2, 1)
    stderr = math.sqrt(max(misfit, 1.0) / spread)
    return PowerLaw(float(-slope), stderr, float(np.exp(level - slope * centre)))

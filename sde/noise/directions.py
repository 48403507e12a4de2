"""Sobol direction numbers, from the table of Joe and Kuo that SciPy ships."""

from __future__ import annotations

import functools
import importlib.util
from pathlib import Path
from typing import Any

import numpy as np

from sde.checks import FloatArray

BITS = 32
DIMENSIONS = 21201


@functools.cache
def _table() -> tuple[Any, Any]:
    # Found by its path, since importing scipy.stats takes longer than most runs.
    scipy = importlib.util.find_spec("scipy")
    assert scipy and scipy.origin
    with np.load(Path(scipy.origin).parent / "stats" / "_sobol_direction_numbers.npz") as file:
        return file["poly"], file["vinit"]


@functools.cache
def _numbers(dimension: int) -> FloatArray:
    m = [1] * BITS
    if dimension:
        polynomials, starts = _table()
        polynomial = int(polynomials[dimension])
        degree = polynomial.bit_length() - 1
        m[:degree] = starts[dimension, :degree].tolist()
        for k in range(degree, BITS):
            m[k] = m[k - degree]
            for j in range(1, degree + 1):
                m[k] ^= (polynomial >> (degree - j) & 1) * (m[k - j] << j)
    return np.array([int(f"{m[k]:0{k + 1}b}"[::-1], 2) for k in range(BITS)], dtype=float)


@functools.lru_cache(maxsize=256)
def direction_numbers(dimensions: range) -> FloatArray:
    """`BITS` numbers for each dimension, with their bits reversed as the scramble wants them."""
    return np.concatenate([np.empty(0), *map(_numbers, dimensions)])

"""Slice-ratio samplers, after Parmas and Sugiyama, arXiv:1910.06419.

Each takes standardised samples `z`, keeps only their signs or direction, and returns new ones with
their weights, both for a deviation of 1. So mirrored samples give mirrored slices.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from greeks.distributions.law import Entries
from sde.checks import FloatArray

DIRECTIONAL = ("directional", "directional_linear")
SAMPLERS = ("B", "L", "truncated", "W", "beta", *DIRECTIONAL)
#: Those that may draw every coordinate at once, at the price of a bias.
JOINT = ("B", "truncated", "beta")


def draw(
    sampler: str, z: FloatArray, rng: Generator, offset: float, shape: Entries
) -> tuple[FloatArray, FloatArray]:
    """`offset` is that of the truncated sampler, and `shape` that of the beta."""
    if sampler in DIRECTIONAL:
        return _directional(sampler, z, rng)
    sign, uniform = np.where(z > 0, 1.0, -1.0), 1 - rng.random(z.shape)
    match sampler:
        case "B":
            y, weight = np.sqrt(-2 * np.log(uniform)), np.float64(math.sqrt(2 / math.pi))
        case "L":
            y = np.sqrt(z * z - 2 * np.log(uniform))
            weight = 1 / y
        case "truncated":
            e = -special.ndtri_exp(np.log(uniform) + special.log_ndtr(-offset))
            y = np.sqrt(np.maximum(e * e - offset**2, 0.0))
            weight = e * special.erfcx(offset / math.sqrt(2))
        case "beta":
            half = np.sqrt(2 * shape + 1)
            y = half * np.sqrt(-np.expm1(np.log(uniform) / (shape - 1)))
            weight = np.exp((1 - shape) * math.log(4) - special.betaln(shape, shape)) / half
        case _:
            outer = rng.random(z.shape) < 0.5
            root = special.lambertw(-(uniform**2) / math.e, -1 * outer).real
            # The weight is even in z, since the deviation moves both tails alike.
            even = np.where(outer, 1.0, -1.0) * math.sqrt(8 / (math.e * math.pi))
            return sign * np.sqrt(-root), even
    return sign * y, sign * weight


def _directional(sampler: str, z: FloatArray, rng: Generator) -> tuple[FloatArray, FloatArray]:
    dimension = z[0].size
    norm = np.sqrt(np.square(z).sum(axis=tuple(range(1, z.ndim)), keepdims=True))
    unit, linear = z / norm, sampler == "directional_linear"
    y = np.sqrt(rng.chisquare(dimension + 1 + linear, norm.shape))
    weight = dimension / y if linear else math.sqrt(2) * special.poch(dimension / 2, 0.5)
    return y * unit, weight * unit

"""Sizes up a kink or a jump of the payoff that a run may never have crossed.

Short of it, an estimator can be constant, or be cancelled by a control variate or by antithetic
noise. Its scatter then says nothing of what one path on the other side would add.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from greeks.estimators.sensitivities import Sensitivity
from greeks.estimators.trade import TracedTrade
from greeks.recipes.recipe import Recipe
from sde.checks import FloatArray
from sde.kernels.job import Job, Rows
from sde.kernels.runner import Machine
from sde.noise.sampler import WIDE_BLOCKS, Sampler
from sde.paths.inputs import Inputs

#: A comparison is rare if it goes its other way on fewer than this share of paths.
_RARE = 0.01
#: Noise this many times as large reaches about 9 deviations. What lies beyond is below rounding.
_GAIN = 3.0


def across_rare_kinks(recipe: Recipe) -> Mapping[Sensitivity, FloatArray]:
    """Each Greek's rows on some paths that cross a rare kink, if any do: rows by paths."""
    trade = recipe.problem.trade
    kernels, names = trade.structure.tallies
    if not (names and trade.steps):
        return {}

    def tallies(inputs: Inputs) -> list[Rows]:
        made = inputs.run(kernels)
        return [made[name] for name in names]

    quiet = _collect(trade, tallies, gain=1.0)
    usual = np.median(quiet, axis=1, keepdims=True)
    rare = np.mean(quiet != usual, axis=1) < _RARE
    if not rare.any():
        return {}
    crossed = np.any((_collect(trade, tallies, _GAIN) != usual)[rare], axis=0)
    if not crossed.any():
        return {}
    samples = _collect(trade, lambda inputs: itertools.chain(*recipe.rows(inputs).values()), _GAIN)
    counts = [len(greek.entries) + any(greek.arrays) for greek in recipe.mixtures]
    parts = np.split(samples[:, crossed], np.cumsum(counts)[:-1])
    return dict(zip(recipe.mixtures, parts, strict=True))


def _collect(
    trade: TracedTrade, rows: Callable[[Inputs], Iterable[Rows]], gain: float
) -> FloatArray:
    job = Job()
    wanted = list(rows(trade.inputs(job, Sampler.probe(gain))))
    return Machine(job.plan(wanted)).collect(range(WIDE_BLOCKS)).reshape(len(wanted), -1)

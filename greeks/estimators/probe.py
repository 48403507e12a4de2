"""Quick looks at one block of paths, to learn how widely they spread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from greeks.estimators.derivation import LAST_ROW
from greeks.estimators.trade import Trade
from sde.checks import FloatArray
from sde.kernels.job import Job
from sde.kernels.layout import LANES
from sde.kernels.runner import Machine
from sde.noise.sampler import Sampler, Stream
from sde.paths.dynamics import recorded


def probe(trade: Trade, changes: Sequence[Mapping[str, Any]], gain: float = 1.0) -> FloatArray:
    """The paths under each set of changed inputs: changes by dimensions by dates by paths.

    A factor that is changed to None is silenced.
    """
    buffers = tuple(recorded("value", i) for i in range(trade.dynamics.dimension))
    rows = range(1, int(trade.values[LAST_ROW]) + 1)
    job = Job()
    inputs = trade.inputs(job, Sampler("pseudo", 0, Stream.PROBE, gain))
    silent = trade.inputs(job, Sampler("pseudo", 0, Stream.PROBE, gain=0.0))
    changes = [{n: silent[n] if v is None else v for n, v in change.items()} for change in changes]
    runs = [inputs.run(trade.structure.stages((), buffers), change) for change in changes]
    plan = job.plan(made[buffer].at(row) for made in runs for buffer in buffers for row in rows)
    return Machine(plan).run(range(1)).reshape(len(changes), len(buffers), len(rows), -1)


def crosses_an_edge(trade: Trade, changes: Sequence[Mapping[str, Any]]) -> bool:
    """Whether, along evenly spaced changes, a comparison flips on many paths at one and the same.

    Comparisons of random values flip evenly. One made with today's value puts a kink in the price.
    """
    kernels, names = trade.structure.tallies
    job = Job()
    inputs = trade.inputs(job, Sampler("pseudo", 0, Stream.PROBE))
    runs = [inputs.run(kernels, change) for change in changes]
    rows = Machine(job.plan(made[name] for made in runs for name in names)).collect(range(8))
    tallies = rows.reshape(len(runs), len(names), 8 * LANES)
    flips = np.count_nonzero(np.diff(tallies, axis=0), axis=2)
    return bool(np.any(flips.max(axis=0) > 4 * np.median(flips, axis=0) + 8))


def gaussian_share(trade: Trade) -> float:
    """How much of the paths' spread is due to the noise that weights and phantoms can move."""
    noises = trade.dynamics.gaussian_noises
    if len(noises) == len(trade.dynamics.factors):
        return 1.0
    full, without = probe(trade, [{}, dict.fromkeys(noises)])
    return float(np.std(full - without, axis=-1).sum() / (np.std(full, axis=-1).sum() or 1.0))


def is_noiseless(trade: Trade) -> bool:
    """Whether all paths are the same path, even under noise so large that rare jumps all happen."""
    return not trade.steps or bool(np.all(np.diff(probe(trade, [{}], gain=8.0)) == 0))

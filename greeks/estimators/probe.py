"""Quick looks at one block of paths, to learn how widely they spread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from greeks.estimators.derivation import LAST_ROW
from greeks.estimators.trade import TracedTrade
from sde.checks import FloatArray
from sde.kernels.job import Job
from sde.kernels.layout import LANES
from sde.kernels.runner import Machine
from sde.noise.sampler import WIDE_BLOCKS, Sampler
from sde.paths.dynamics import recorded

#: Flips come from an edge if they pass their median by this factor and this count. A Poisson count
#: of any mean does that less than once in a million.
_EDGE_TIMES, _EDGE_MORE = 4, 8
#: Noise this many times as large makes even the rarest jump happen within one block.
_LOUD = 8.0


def probe(
    trade: TracedTrade, changes: Sequence[Mapping[str, Any]], gain: float = 1.0
) -> FloatArray:
    """The paths under each set of changed inputs: changes by dimensions by dates by paths.

    A factor that is changed to None is silenced.
    """
    buffers = tuple(recorded("value", i) for i in range(trade.dynamics.dimension))
    rows = range(1, int(trade.values[LAST_ROW]) + 1)
    job = Job()
    inputs = trade.inputs(job, Sampler.probe(gain))
    silent = trade.inputs(job, Sampler.probe(gain=0.0))
    changes = [{n: silent[n] if v is None else v for n, v in change.items()} for change in changes]
    runs = [inputs.run(trade.structure.stages((), buffers), change) for change in changes]
    plan = job.plan(made[buffer].at(row) for made in runs for buffer in buffers for row in rows)
    return Machine(plan).collect(range(1)).reshape(len(changes), len(buffers), len(rows), -1)


def crosses_an_edge(trade: TracedTrade, changes: Sequence[Mapping[str, Any]]) -> bool:
    """Whether, along evenly spaced changes, a comparison flips on many paths at one and the same.

    Comparisons of random values flip evenly. One made with today's value puts a kink in the price.
    """
    kernels, names = trade.structure.tallies
    job = Job()
    inputs = trade.inputs(job, Sampler.probe())
    runs = [inputs.run(kernels, change) for change in changes]
    rows = Machine(job.plan(made[name] for made in runs for name in names)).collect(
        range(WIDE_BLOCKS)
    )
    tallies = rows.reshape(len(runs), len(names), WIDE_BLOCKS * LANES)
    flips = np.count_nonzero(np.diff(tallies, axis=0), axis=2)
    return bool(np.any(flips.max(axis=0) > _EDGE_TIMES * np.median(flips, axis=0) + _EDGE_MORE))


def gaussian_share(trade: TracedTrade) -> float:
    """How much of the paths' spread is due to the noise that weights and phantoms can move."""
    noises = trade.dynamics.gaussian_noises
    if len(noises) == len(trade.dynamics.factors):
        return 1.0
    full, without = probe(trade, [{}, dict.fromkeys(noises)])
    return float(np.std(full - without, axis=-1).sum() / (np.std(full, axis=-1).sum() or 1.0))


def is_noiseless(trade: TracedTrade) -> bool:
    """Whether all paths are the same path, even under noise so large that rare jumps all happen."""
    return not trade.steps or bool(np.all(np.diff(probe(trade, [{}], gain=_LOUD)) == 0))

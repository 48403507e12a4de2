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
    """The paths under each set of changed inputs: changes by dimensions by dates by paths."""
    buffers = tuple(recorded("value", i) for i in range(trade.dynamics.dimension))
    rows = range(1, int(trade.values[LAST_ROW]) + 1)
    job = Job()
    inputs = trade.inputs(job, Sampler("pseudo", 0, Stream.PROBE, gain))
    runs = [inputs.run(trade.structure.stages((), buffers), change) for change in changes]
    plan = job.plan(made[buffer].at(row) for made in runs for buffer in buffers for row in rows)
    return Machine(plan).run(range(1)).reshape(len(changes), len(buffers), len(rows), -1)


def flips_every_path(trade: Trade, changes: Sequence[Mapping[str, Any]]) -> list[bool]:
    """Whether each change reverses a comparison on all paths at once, such as one made today."""
    kernels, names = trade.structure.tallies
    job = Job()
    inputs = trade.inputs(job, Sampler("pseudo", 0, Stream.PROBE))
    runs = [inputs.run(kernels, change) for change in ({}, *changes)]
    rows = Machine(job.plan(made[name] for made in runs for name in names)).run(range(1))
    base, *changed = rows.reshape(len(runs), len(names), LANES)
    return [bool((tallies != base).all(axis=1).any()) for tallies in changed]


def is_noiseless(trade: Trade) -> bool:
    """Whether all paths are the same path, even under noise so large that rare jumps all happen."""
    return not trade.steps or bool(np.all(np.diff(probe(trade, [{}], gain=8.0)) == 0))

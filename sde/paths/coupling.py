"""Drives a grid with the Brownian motion of one that is twice as fine."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from sde.graph.names import buffer_name
from sde.graph.nodes import INDEX, load, lookup, param, times
from sde.graph.program import Block, Kind, Section
from sde.kernels.job import Rows
from sde.kernels.stage import Stage, stages
from sde.paths.grid import Recording
from sde.paths.inputs import Inputs
from sde.paths.step import noise_name


@functools.cache
def _pairing() -> tuple[Stage, ...]:
    first, second = (
        times(lookup(f"weight{k}", INDEX), load("fine:noise", 2.0 * INDEX + k)) for k in (0, 1)
    )
    section = Section(((load(buffer_name("steps", "sum"), INDEX), first + second),))
    return stages(
        (Block(Kind.STAGE, None, (Block(Kind.LOOP, param("steps"), (section,)),)),),
        [buffer_name("steps", "sum")],
    )


class CoarseInputs(Inputs):
    def __init__(self, fine: Inputs, recording: Recording, values: Mapping[str, Any]) -> None:
        super().__init__(fine.job, fine.sampler, fine.dynamics, recording, values)
        self.fine = fine

    def draw(self, name: str) -> Rows:
        sparse = {noise_name(k): flag for k, flag in enumerate(self.dynamics.factors)}
        if name not in sparse:
            return self.fine[name]
        drawn = self.fine["recorded"] if sparse[name] else np.ones(self.fine["steps"])
        pairs = drawn.reshape(-1, 2)
        weights = (pairs / np.sqrt(np.maximum(pairs.sum(axis=1, keepdims=True), 1))).T.copy()
        given = {"fine:noise": self.fine[name], "weight0": weights[0], "weight1": weights[1]}
        return self.run(_pairing(), given)[buffer_name("steps", "sum")]

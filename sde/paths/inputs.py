"""The inputs of a simulation's stages. Noise is added to the job when a stage first reads it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sde.checks import FloatArray
from sde.graph.names import buffer_name
from sde.graph.nodes import const, var
from sde.graph.program import Block, Kind, Section
from sde.kernels.compiler import Kernel
from sde.kernels.job import Job, Rows, Term
from sde.kernels.stage import Stage, stages
from sde.noise.sampler import Sampler
from sde.paths.dynamics import Dynamics
from sde.paths.grid import Recording
from sde.paths.step import EXTRA_JUMP, noise_name

#: Normals that do not drive the model: one for each step, and a few for each path.
STEP_DRAWS = buffer_name("steps", "draws")
#: From a grid twice as fine: the standardised Brownian motion halfway, and that grid's step draws.
MIDPOINTS, HALF_DRAWS = buffer_name("steps", "midpoints"), buffer_name("halves", "draws")
PATH_DRAWS = ("draw0", "draw1", "draw2")
_STEP_FACTOR, _PATH_FACTOR = 0xFFFF, 0xFFFE
#: The number of each path's group.
GROUP = "group"
_GROUPS = Kernel.of("sde.noise.sobol:groups")

(_NO_JUMP,) = stages(
    (Block(Kind.STAGE, None, (Section(((var(EXTRA_JUMP), const(-1)),)),)),), [EXTRA_JUMP]
)


class Inputs(dict[str, Any]):
    """Numbers, tables and rows by name, for one job."""

    def __init__(
        self,
        job: Job,
        sampler: Sampler,
        dynamics: Dynamics,
        recording: Recording,
        values: Mapping[str, Any],
    ) -> None:
        super().__init__(recording.values, **values)
        self.job = job
        self.sampler = sampler
        self.dynamics = dynamics
        self.recording = recording

    def __missing__(self, name: str) -> Rows:
        self[name] = self.draw(name)
        return self[name]

    def draw(self, name: str) -> Rows:
        # Sobol dimensions go first to the model's factors, interleaved in bridge order.
        grid, factors = self.recording.grid, len(self.dynamics.factors)
        spare = factors * grid.steps
        if name == EXTRA_JUMP:
            return self.job.run(_NO_JUMP, {})[name]
        if name == GROUP:
            return self.job.fill(_GROUPS, (), 1, 1.0)
        if name == STEP_DRAWS:
            return self.sampler.independent(
                self.job, _STEP_FACTOR, range(spare, spare + grid.steps)
            )
        if name in PATH_DRAWS:
            dimension = spare + grid.steps + (k := PATH_DRAWS.index(name))
            return self.sampler.independent(
                self.job, _PATH_FACTOR - k, range(dimension, dimension + 1)
            )
        factor = {noise_name(k): k for k in range(factors)}[name]
        dimensions = range(factor, spare, factors)
        return self.sampler.increments(
            self.job, factor, dimensions, grid.times, self.steps_of(name)
        )

    def steps_of(self, noise: str) -> FloatArray:
        """The steps at which a factor is drawn."""
        if noise in self.dynamics.sparse_noises:
            return self.recording.steps
        return np.arange(self.recording.grid.steps, dtype=float)

    def shock(self, factor: int, start: int, end: int) -> Rows:
        """A factor's draws over some steps, as one standard normal, independent of the past."""
        noise, used = self[noise_name(factor)], self.steps_of(noise_name(factor))
        steps = used[np.searchsorted(used, start) : np.searchsorted(used, end)]
        return self.job.combine([Term(len(steps) ** -0.5, noise.at(int(step))) for step in steps])

    def run(self, program: Iterable[Stage], changes: Mapping[str, Any] = {}) -> dict[str, Any]:
        """Add stages to the job, with some inputs changed, and name the rows that they write."""
        scope = _Scope(changes)
        scope.parent = self
        for stage in program:
            scope.update(self.job.run(stage, scope))
        return scope


class _Scope(dict[str, Any]):
    parent: Inputs

    def __missing__(self, name: str) -> Any:
        return self.parent[name]

"""Runs a model on a grid, and gathers what it records path by path."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from sde.checks import FloatArray, InputError, PathError, whole
from sde.graph.program import names_written
from sde.graph.tangent import Direction, differentiate
from sde.kernels.job import Job, Rows
from sde.kernels.layout import LANES
from sde.kernels.runner import Machine, split
from sde.kernels.stage import Stage, stages
from sde.kernels.threads import in_order
from sde.models.base import Process
from sde.noise.sampler import Sampler
from sde.paths.dynamics import (
    FAULT,
    Dynamics,
    dividend_dates,
    dividend_tables,
    recorded,
    switch_dates,
    trace_dynamics,
)
from sde.paths.grid import MAX_STEPS, cached_grid, cached_recording
from sde.paths.inputs import Inputs

#: The most numbers that one call returns: 8 GB.
MAX_NUMBERS = 10**9


#: What one pass over the paths records: values (None), or tangents in a direction with its seeds.
Pass = tuple[Direction | None, Mapping[str, Any]]


@functools.lru_cache(maxsize=256)
def pass_stages(
    dynamics: Dynamics, buffers: tuple[str, ...], direction: Direction | None
) -> tuple[tuple[Stage, ...], list[str | None]]:
    """The kernels of a pass, and the buffer of each result, or None for a zero tangent."""
    if direction is None:
        return stages((dynamics.stage,), [FAULT, *buffers]), list(buffers)
    tangent = differentiate((dynamics.stage,), direction)
    if tangent.jumps:
        raise InputError(
            "tangents", f"in {direction.tag} do not exist: it moves where the paths jump."
        )
    written = names_written(tangent.program)
    names = [n if (n := direction.name(buffer)) in written else None for buffer in buffers]
    return stages(tangent.program, filter(None, names)), names


class Simulation:
    """A model on a grid, ready to give the contents of its recorded buffers."""

    def __init__(
        self,
        model: Process,
        dates: tuple[float, ...],
        scheme: str,
        steps: int | None,
        sampler: Sampler,
    ) -> None:
        if steps is None:
            steps = model.default_steps(scheme, dates[-1], continuous=False)
        fixed = dates + dividend_dates(model, dates[-1])
        whole("times", len(fixed), 1, MAX_STEPS)
        grid = cached_grid(
            fixed + switch_dates(model, dates[-1]), whole("steps", steps, 1, MAX_STEPS)
        )
        self.recording = cached_recording(grid, fixed)
        self.places = grid.index(dates).tolist()
        self.rows = self.recording.rows[self.places].astype(int).tolist()
        self.dynamics, _, values = trace_dynamics(model, scheme)
        self.values = values | dividend_tables(model, grid)
        self.sampler = sampler

    def run(self, buffers: list[str], passes: list[Pass], paths: int, threads: int) -> FloatArray:
        """An array of passes by paths by dates by buffers."""
        inputs, rows = self._inputs(), []
        for direction, seeds in passes:
            kernels, names = pass_stages(self.dynamics, tuple(buffers), direction)
            made = inputs.run(kernels, seeds)
            if direction is None:
                fault = made[FAULT]
            rows += [
                made[n].at(row) if n else inputs.job.combine(()) for row in self.rows for n in names
            ]
        shape = (len(passes), paths, len(self.rows), len(buffers))
        return self._gather(inputs.job, [fault, *rows], shape, threads)

    def states_and_shocks(self, paths: int, threads: int) -> tuple[FloatArray, FloatArray]:
        """The values and hidden state, and each factor's noise since the date before.

        Both are arrays of dates by coordinates by paths.
        """
        dynamics, inputs = self.dynamics, self._inputs()
        buffers = [recorded("value", i) for i in range(dynamics.dimension)]
        buffers += [recorded("hidden", i) for i in range(dynamics.hidden)]
        made, factors = inputs.run(pass_stages(dynamics, tuple(buffers), None)[0]), dynamics.factors
        rows = [made[FAULT]]
        for row, span in zip(self.rows, itertools.pairwise([0, *self.places]), strict=True):
            rows += [made[buffer].at(row) for buffer in buffers]
            rows += [inputs.shock(factor, *span) for factor in range(len(factors))]
        shape = (1, paths, len(self.rows), len(buffers) + len(factors))
        drawn = self._gather(inputs.job, rows, shape, threads, paths_last=True)[0]
        states, shocks = np.split(np.moveaxis(drawn, 0, -1), [len(buffers)], axis=1)
        return states, shocks

    def _inputs(self) -> Inputs:
        return Inputs(Job(), self.sampler, self.dynamics, self.recording, self.values)

    def _gather(
        self,
        job: Job,
        rows: list[Rows],
        shape: tuple[int, ...],
        threads: int,
        paths_last: bool = False,
    ) -> FloatArray:
        """Every path's value of some rows, the first of which is only checked for overflow.

        `paths_last` puts the paths side by side in memory, and leaves the axes as they are.
        """
        paths = shape[1]
        if (numbers := int(np.prod(shape, dtype=object))) > MAX_NUMBERS:
            raise InputError(
                "paths",
                f"of {paths:,} would give {numbers:,} numbers, past the limit of {MAX_NUMBERS:,}.",
            )
        machine = Machine(job.plan(rows))
        result = np.empty(shape)
        if paths_last:
            result = np.moveaxis(result.reshape(shape[0], *shape[2:], paths), -1, 1)

        def fill(blocks: range) -> int:
            broken = 0
            for block in blocks:
                drawn = machine.collect(range(block, block + 1))
                start = block * LANES
                if self.sampler.paired:  # Put each path next to its mirror image.
                    drawn = drawn.reshape(-1, 2, LANES // 2).swapaxes(1, 2).reshape(-1, LANES)
                drawn = drawn[:, : paths - start]
                broken += int((~np.isfinite(drawn).all(axis=0)).sum())
                by_pass = drawn[1:].reshape(shape[0], *shape[2:], -1)
                result[:, start : start + LANES] = np.moveaxis(by_pass, -1, 1)
            return broken

        tasks = split(machine.plan, range(-(-paths // LANES)))
        if broken := sum(in_order(fill, tasks, threads)):
            raise PathError(
                f"{broken:,} of {paths:,} paths or their tangents overflowed or became NaN. "
                + PathError.advice
            )
        return result

"""Drives a grid with the noise of one half as fine, and new draws for what happens within a step.

A grid's noise is thus the same however many finer ones are run beside it.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Mapping
from dataclasses import replace

from sde.graph import functions as fn
from sde.graph.names import buffer_name
from sde.graph.nodes import INDEX, Node, greater, load, lookup, maximum, minimum, param, where
from sde.graph.program import Block, Kind, Section
from sde.kernels.job import Rows
from sde.kernels.stage import Stage, stages
from sde.paths.grid import Recording
from sde.paths.inputs import HALF_DRAWS, MIDPOINTS, PATH_DRAWS, STEP_DRAWS, Inputs
from sde.paths.step import Noise, noise_name

_COARSE, _NEW, _SIDES = (buffer_name("pairs", name) for name in ("coarse", "new", "sides"))
_FINE = buffer_name("steps", "fine")
#: The least probability that a draw is made from, as for Sobol's points.
_LEAST_CHANCE = 2.0**-33


def _quantile(chance: Node) -> Node:
    return fn.normal_quantile(minimum(maximum(chance, _LEAST_CHANCE), 1 - _LEAST_CHANCE))


def _halves(kind: Noise, z: Node, new: Node, first: Node) -> tuple[Node, Node]:
    """Two independent normals for the halves of a step. Its jumps go to the `first`, or not."""
    if kind == Noise.BROWNIAN:
        return (z + new) * math.sqrt(0.5), (z - new) * math.sqrt(0.5)
    if kind == Noise.COUNT:
        # A step has no jump if its uniform is below exp(-mean). The larger of two uniforms is the
        # root of one, so both grids then agree on whether there is a jump, whatever the rate.
        root = fn.sqrt(fn.normal_cdf(z))
        z = -_quantile(fn.normal_cdf(-z) / (1.0 + root))
        new = _quantile(2.0 * root * fn.normal_cdf(-fn.absolute(new)))
    return where(first, z, new), where(first, new, z)


@functools.cache
def _halving(kind: Noise) -> tuple[Stage, ...]:
    z, new, side = (load(name, INDEX) for name in (_COARSE, _NEW, _SIDES))
    targets = load(_FINE, 2.0 * INDEX), load(_FINE, 2.0 * INDEX + 1.0)
    section = Section(tuple(zip(targets, _halves(kind, z, new, greater(side, 0.0)), strict=True)))
    return stages(
        (Block(Kind.STAGE, None, (Block(Kind.LOOP, param("pairs"), (section,)),)),), [_FINE]
    )


class FinerInputs(Inputs):
    def __init__(self, coarse: Inputs, recording: Recording, values: Mapping[str, object]) -> None:
        sampler = replace(coarse.sampler, level=coarse.sampler.level + 1)
        super().__init__(coarse.job, sampler, coarse.dynamics, recording, values)
        self.coarse = coarse

    def draw(self, name: str) -> Rows:
        kinds = {noise_name(k): kind for k, kind in enumerate(self.dynamics.factors)}
        if name in PATH_DRAWS:
            return self.coarse[name]
        if name not in kinds:
            return super().draw(name)
        kind, factor = kinds[name], list(kinds).index(name)
        if kind == Noise.OBSERVED and self.recording.dates is not None:
            return self._at_dates(name)
        given = {_COARSE: self.coarse[name], _NEW: self._new(factor), "pairs": self["steps"] // 2}
        if kind in (Noise.COUNT, Noise.MARK):
            counts = self.dynamics.factors[: factor + 1]
            given[_SIDES] = self._new(max(k for k, n in enumerate(counts) if n == Noise.COUNT))
        return self.run(_halving(Noise.BROWNIAN if kind == Noise.OBSERVED else kind), given)[_FINE]

    def halfway(self) -> Inputs:
        """The coarse grid's inputs, with what this one knows of the middle of its steps."""
        coarse = copy.copy(self.coarse)
        coarse[MIDPOINTS] = self._new(self.dynamics.factors.index(Noise.BROWNIAN))
        coarse[HALF_DRAWS] = self[STEP_DRAWS]
        return coarse

    def _new(self, factor: int) -> Rows:
        """A normal for each coarse step, in the Sobol dimensions that follow the coarse grid's."""
        factors, pairs = len(self.dynamics.factors), self["steps"] // 2
        dimensions = range(factors * pairs + factor, 2 * factors * pairs, factors)
        return self.sampler.independent(self.job, factor, dimensions)

    def _at_dates(self, name: str) -> Rows:
        """The same draws, at the second half of each step that ends on a date."""
        given = {_COARSE: self.coarse[name], "dates": self.coarse.recording.steps}
        return self.run(_moving(), given | {"count": len(given["dates"])})[_FINE]


@functools.cache
def _moving() -> tuple[Stage, ...]:
    step = lookup("dates", INDEX)
    section = Section(((load(_FINE, 2.0 * step + 1.0), load(_COARSE, step)),))
    return stages(
        (Block(Kind.STAGE, None, (Block(Kind.LOOP, param("count"), (section,)),)),), [_FINE]
    )

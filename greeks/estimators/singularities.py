"""Finds which of the watched divisors and roots in a user's code vanish on some paths."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sde.graph.nodes import ZERO, const, greater, make, ordered, total, var, where
from sde.graph.ops import Op
from sde.graph.program import Block, Program, Section, rewrite
from sde.graph.singular import Watch, factors
from sde.kernels.job import Job
from sde.kernels.runner import Machine
from sde.kernels.stage import Stage, stages
from sde.noise.sampler import WIDE_BLOCKS, WIDE_GAIN, Sampler
from sde.paths.inputs import Inputs

#: A value under a root touches 0 if it falls to this share of its usual size.
_TOUCH = 1e-3
FLOORED = "floored"


def _ends(watch: Watch) -> tuple[str, str]:
    return f"least[{watch.guard}.{watch.factor}]", f"most[{watch.guard}.{watch.factor}]"


@functools.lru_cache(maxsize=512)
def _ranges(program: Program) -> tuple[tuple[Stage, ...], tuple[Watch, ...]]:
    """Kernels that give the least and the greatest of each watched value along a path."""
    watches: list[Watch] = []

    def widened(section: Section) -> Section:
        assign = dict(section.assign)
        for n in ordered(assign.values()):
            if isinstance(n.value, Watch):
                watches.append(n.value)
                value, (least, most) = n.args[0], map(var, _ends(n.value))
                assign[least] = where(greater(least, value), value, least)
                assign[most] = where(greater(value, most), value, most)
        return replace(section, assign=tuple(assign.items()))

    def started(stage: Block) -> Block:
        known = len(watches)
        body = rewrite(stage.body, widened)
        ends = (zip(_ends(w), (math.inf, -math.inf), strict=True) for w in watches[known:])
        start = {var(name): const(value) for pair in ends for name, value in pair}
        return replace(stage, body=(Section(tuple(start.items())), *body))

    watching = tuple(started(stage) for stage in program if isinstance(stage, Block))
    names = [name for watch in watches for name in _ends(watch)]
    return stages(watching, names), tuple(dict.fromkeys(watches))


def vanishing(program: Program, inputs: Callable[[Job, Sampler], Inputs]) -> frozenset[str] | None:
    """The guards whose watched values change sign or touch 0; None if none is watched."""
    kernels, watches = _ranges(program)
    if not watches:
        return None
    job = Job()
    made = inputs(job, Sampler.probe(WIDE_GAIN)).run(kernels)
    plan = job.plan(made[name] for watch in watches for name in _ends(watch))
    rows = Machine(plan).collect(range(WIDE_BLOCKS)).reshape(len(watches), 2, -1)
    return frozenset(
        watch.guard
        for watch, (least, most) in zip(watches, rows, strict=True)
        if least.min() < 0 < most.max()
        or (watch.touches and least.min() < _TOUCH * np.sort(most)[len(most) // 2] < math.inf)
    )


@functools.lru_cache(maxsize=512)
def floor_counter(simulation: Block) -> tuple[Stage, ...]:
    """Kernels that give `FLOORED`: how often a value under a square root in the noise is cut off.

    That is, by `maximum` or `abs`. There are none if the noise has no square root.
    """

    def counting(section: Section) -> Section:
        if section.gaussian is None:
            return section
        loadings = section.gaussian.loadings
        noise = ordered([*loadings.scales, *(entry for row in loadings.matrix for entry in row)])
        under = (f for n in noise if n.op == Op.SQRT for f, _ in factors(n.args[0]))
        sides = [f.args if f.op == Op.MAX else (f, ZERO) for f in dict.fromkeys(under)]
        if not sides:
            return section
        count = var(FLOORED) + total(make(Op.GE, floor, value) for value, floor in sides)
        return replace(section, assign=(*section.assign, (var(FLOORED), count)))

    body = rewrite(simulation.body, counting)
    if body == simulation.body:
        return ()
    start = Section(((var(FLOORED), ZERO),))
    return stages((replace(simulation, body=(start, *body)),), [FLOORED])

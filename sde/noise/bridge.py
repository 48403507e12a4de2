"""Brownian-bridge order: the first draws set a path's broad shape, and later ones fill it in."""

from __future__ import annotations

import functools
import math
from collections import deque

import numpy as np

from sde.checks import FloatArray
from sde.graph.names import buffer_name
from sde.graph.nodes import INDEX, ZERO, Node, load, lookup, param
from sde.graph.program import Block, Kind, Program, Section
from sde.kernels.job import Job, Rows
from sde.kernels.stage import Stage, stages

_COLUMNS = ("middle", "left", "right", "right_weight", "deviation")
_LEVEL = buffer_name("points", "level")
_DRAWS = buffer_name("count", "draws")
_NOISE = buffer_name("steps", "noise")


@functools.cache
def _stage() -> Stage:
    def level(row: Node) -> Node:
        return load(_LEVEL, row)

    middle, left, right, weight, deviation = (lookup(name, INDEX) for name in _COLUMNS)
    value = level(left) + weight * (level(right) - level(left))
    fill = Section(((level(middle), value + deviation * load(_DRAWS, INDEX)),))
    increment = (level(INDEX + 1.0) - level(INDEX)) * lookup("scale", INDEX)
    scale = Section(((load(_NOISE, lookup("step", INDEX)), increment),))
    loops = (Block(Kind.LOOP, param("count"), (section,)) for section in (fill, scale))
    body: Program = (Section(((level(ZERO), ZERO),)), *loops)
    return stages((Block(Kind.STAGE, None, body),), [_NOISE])[0]


@functools.lru_cache(maxsize=256)
def _tables(packed_times: bytes) -> dict[str, FloatArray]:
    t = np.frombuffer(packed_times).tolist()
    last = len(t) - 1
    rows = [(last, 0, 0, 0.0, math.sqrt(t[last] - t[0]))]
    spans = deque([(0, last)])
    while spans:
        left, right = spans.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            weight = (t[middle] - t[left]) / (t[right] - t[left])
            rows.append((middle, left, right, weight, math.sqrt(weight * (t[right] - t[middle]))))
            spans += ((left, middle), (middle, right))
    return dict(zip(_COLUMNS, np.array(rows).T.copy(), strict=True), scale=np.diff(t) ** -0.5)


def bridge(job: Job, draws: Rows, times: FloatArray, used: FloatArray) -> Rows:
    """Standard normal increments for the `used` steps of a grid, from draws in bridge order."""
    ends = np.concatenate([times[:1], times[used.astype(int) + 1]])
    values = {
        _DRAWS: draws,
        "count": len(used),
        "points": len(ends),
        "steps": len(times) - 1,
    }
    return job.run(_stage(), {**values, **_tables(ends.tobytes()), "step": used})[_NOISE]

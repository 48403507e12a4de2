"""Finds ramps that are continuous, yet so narrow that hardly any path lands on them.

A tangent sees nothing of such a ramp, and neither does its error bar. Some paths are slid a little
along a line through the noise. Where the payoff changes by more than its slopes at the two ends
allow, the stretch is halved for as long as that change stays in one half.

Noise such as sqrt(max(x, 0)) gives a path that grazes 0 a cusp, which is as steep but is no ramp:
the slope grows as a power on the way there, so tangents see it coming. If they are too large,
their own tails show it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from greeks.estimators.sensitivities import PRICE
from greeks.estimators.singularities import FLOORED, floor_counter
from greeks.estimators.trade import TracedTrade
from sde.caching import lazy
from sde.checks import FloatArray
from sde.graph.names import buffer_name
from sde.graph.nodes import INDEX, load, param
from sde.graph.program import Block, Kind, Section
from sde.graph.tangent import Direction
from sde.kernels.job import Job, Rows
from sde.kernels.layout import LANES
from sde.kernels.runner import Machine
from sde.kernels.stage import stages
from sde.noise.sampler import WIDE_BLOCKS, WIDE_GAIN, Sampler
from sde.paths.inputs import Inputs
from sde.paths.step import noise_name

#: How far paths are slid each way, in deviations, and how many are followed up.
_REACH, _SUSPECTS = 0.05, 3
#: A smaller change, as a share of the payoff's deviation, is left alone.
_LEAST_RISE = 1e-4
#: A ramp is too narrow if it is within this many deviations, and fewer paths than this land on it.
_NARROW, _FEW = _REACH / 2, 16

_START, _LINE, _SLID = (
    buffer_name("steps", "start"),
    buffer_name("steps", "line"),
    buffer_name("steps", "slid"),
)
_STEP = Section(((load(_SLID, INDEX), load(_START, INDEX) + param("by") * load(_LINE, INDEX)),))
(_SLIDE,) = stages(
    (Block(Kind.STAGE, None, (Block(Kind.LOOP, param("steps"), (_STEP,)),)),), [_SLID]
)


def _unexplained(low: FloatArray, high: FloatArray, width: float) -> FloatArray:
    """How far the rise between two (value, slope) pairs is outside what those slopes would give."""
    rise, middle = high[0] - low[0], width * (high[1] + low[1]) / 2
    return np.nan_to_num(np.abs(rise - middle) - width * np.abs(high[1] - low[1]) / 2, posinf=0.0)


class _Slider:
    """The payoff's derivative of some order along the line, and that derivative's own slope."""

    def __init__(self, trade: TracedTrade, noises: tuple[str, ...], order: int) -> None:
        self.trade, self.noises, self.order = trade, noises, order
        self.route = tuple(Direction(f"slide{k}", frozenset(noises)) for k in range(order + 1))

    def _slid(self, shift: float, gain: float) -> tuple[Inputs, dict[str, Rows]]:
        """The inputs, and the changes to them that slide the noise."""
        trade, route, job = self.trade, self.route, Job()
        start = trade.inputs(job, Sampler.probe(gain))
        line = trade.inputs(job, Sampler.probe(seed=1))
        changes = {}
        for noise in self.noises:
            given = {_START: start[noise], _LINE: line[noise], "by": shift}
            changes[noise] = start.run([_SLIDE], given)[_SLID]
            changes |= {direction.name(noise): line[noise] for direction in route}
        return start, changes

    def at(self, shift: float, blocks: range, gain: float = WIDE_GAIN) -> FloatArray:
        structure, routes = self.trade.structure, (self.route[:-1], self.route)
        names = tuple(structure.derive(r).name(PRICE) for r in routes)
        inputs, changes = self._slid(shift, gain)
        made = inputs.run(structure.stages(routes, names), changes)
        return Machine(inputs.job.plan(made[name] for name in names)).collect(blocks)

    def grazes(self, left: float, width: float, blocks: range) -> NDArray[np.bool_]:
        """For each path, whether a square root in its noise reaches 0 somewhere on a stretch."""
        kernels = () if self.order else floor_counter(self.trade.dynamics.stage)
        if not kernels:
            return np.zeros(len(blocks) * LANES, dtype=bool)

        def counts(shift: float) -> FloatArray:
            inputs, changes = self._slid(shift, WIDE_GAIN)
            plan = inputs.job.plan([inputs.run(kernels, changes)[FLOORED]])
            return Machine(plan).collect(blocks).ravel()

        return np.not_equal(counts(left), counts(left + width))

    def ends(self, gain: float) -> list[FloatArray]:
        return [self.at(shift, range(WIDE_BLOCKS), gain) for shift in (-_REACH, _REACH)]

    def ramp_width(self, path: int, low: FloatArray, high: FloatArray, finest: float) -> float:
        """The shortest stretch, down to `finest`, that holds most of a path's unexplained rise.

        It is infinite if that rise is a cusp.
        """
        block, lane = divmod(path, LANES)
        left, width = -_REACH, 2 * _REACH
        least = _unexplained(low, high, width) / 2
        while width > finest:
            half = width / 2
            middle = self.at(left + half, range(block, block + 1))[:, lane]
            if _unexplained(low, middle, half) > least:
                high = middle
            elif _unexplained(middle, high, half) > least:
                left, low = left + half, middle
            else:
                break
            width = half
        cusp = width <= _NARROW and self.grazes(left, width, range(block, block + 1))[lane]
        return math.inf if cusp else width

    def suspects(self, rises: FloatArray, least: float) -> list[int]:
        """The paths with the largest rises, and the same among those that have no cusp."""
        ranked = [path for path in np.argsort(rises).tolist() if rises[path] > least]
        if len(ranked) <= _SUSPECTS:
            return ranked
        grazing = self.grazes(-_REACH, 2 * _REACH, range(WIDE_BLOCKS))
        clear = [path for path in ranked if not grazing[path]]
        return list(dict.fromkeys(ranked[-_SUSPECTS:] + clear[-_SUSPECTS:]))

    @lazy
    def _ordinary_rises(self) -> FloatArray:
        low, high = self.ends(1.0)
        return _unexplained(low, high, 2 * _REACH)

    def density(self, rise: float) -> float:
        """The share of ordinary paths, for each deviation of the line, that meet such a rise."""
        return float(np.mean(self._ordinary_rises > rise / 4)) / (2 * _REACH)


def is_steep(trade: TracedTrade, order: int, paths: int) -> bool:
    """Whether the payoff (order 0) or its slope (order 1) has a ramp that `paths` would miss."""
    if trade.product.policy:
        # Its jumps would pass for ramps, and hide the model's. Without it, it is held to expiry.
        trade = trade.paying(trade.product.replaced({"policy": None}))
    dynamics = trade.dynamics
    every = () if dynamics.jumps else tuple(map(noise_name, range(len(dynamics.factors))))
    slider = _Slider(trade, dynamics.gaussian_noises or every, order)
    if not (trade.steps and slider.noises) or trade.structure.derive(slider.route).jumps:
        return False
    with np.errstate(all="ignore"):
        low, high = slider.ends(WIDE_GAIN)
        rises = _unexplained(low, high, 2 * _REACH)
        least = _LEAST_RISE * low[0].std() + 1e-12 * np.abs(low[0]).max()
        finest = min(_FEW / paths, _NARROW)
        for path in slider.suspects(rises, least):
            width = slider.ramp_width(path, low[:, path], high[:, path], finest)
            if width <= finest or (
                width <= _NARROW and paths * width * slider.density(rises[path]) < _FEW
            ):
                return True
    return False

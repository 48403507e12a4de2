"""Finds ramps that are continuous, yet so narrow that hardly any path lands on them.

A tangent sees nothing of such a ramp, and neither does its error bar. Some paths are slid a little
along a line through the noise. Where the payoff changes by more than its slopes at the two ends
allow, the stretch is halved for as long as that change stays in one half.
"""

from __future__ import annotations

import functools

import numpy as np

from greeks.estimators.sensitivities import PRICE
from greeks.estimators.trade import TracedTrade
from sde.checks import FloatArray
from sde.graph.nodes import INDEX, load, param
from sde.graph.program import Block, Section
from sde.graph.tangent import Direction
from sde.kernels.job import Job
from sde.kernels.layout import LANES
from sde.kernels.runner import Machine
from sde.kernels.stage import stages
from sde.noise.sampler import WIDE_BLOCKS, WIDE_GAIN, Sampler
from sde.paths.step import noise_name

#: How far paths are slid each way, in deviations, and how many are followed up.
_REACH, _SUSPECTS = 0.05, 3
#: A smaller change, as a share of the payoff's deviation, is left alone.
_LEAST_RISE = 1e-4
#: A ramp is too narrow if it is within this many deviations, and fewer paths than this land on it.
_NARROW, _FEW = _REACH / 2, 16

_START, _LINE, _SLID = "steps:start", "steps:line", "steps:slid"
_STEP = Section(((load(_SLID, INDEX), load(_START, INDEX) + param("by") * load(_LINE, INDEX)),))
(_SLIDE,) = stages((Block("stage", None, (Block("loop", param("steps"), (_STEP,)),)),), [_SLID])


def _unexplained(low: FloatArray, high: FloatArray, width: float) -> FloatArray:
    """How far the rise between two (value, slope) pairs is outside what those slopes would give."""
    rise, middle = high[0] - low[0], width * (high[1] + low[1]) / 2
    return np.nan_to_num(np.abs(rise - middle) - width * np.abs(high[1] - low[1]) / 2, posinf=0.0)


class _Slider:
    """The payoff's derivative of some order along the line, and that derivative's own slope."""

    def __init__(self, trade: TracedTrade, noises: tuple[str, ...], order: int) -> None:
        self.trade, self.noises = trade, noises
        self.route = tuple(Direction(f"slide{k}", frozenset(noises)) for k in range(order + 1))

    def at(self, shift: float, blocks: range, gain: float = WIDE_GAIN) -> FloatArray:
        trade, route, job = self.trade, self.route, Job()
        start = trade.inputs(job, Sampler.probe(gain))
        line = trade.inputs(job, Sampler.probe(seed=1))
        changes = {}
        for noise in self.noises:
            given = {_START: start[noise], _LINE: line[noise], "by": shift}
            changes[noise] = start.run([_SLIDE], given)[_SLID]
            changes |= {direction.name(noise): line[noise] for direction in route}
        routes = (route[:-1], route)
        names = tuple(trade.structure.derive(r).name(PRICE) for r in routes)
        made = start.run(trade.structure.stages(routes, names), changes)
        return Machine(job.plan(made[name] for name in names)).collect(blocks)

    def ends(self, gain: float) -> list[FloatArray]:
        return [self.at(shift, range(WIDE_BLOCKS), gain) for shift in (-_REACH, _REACH)]

    def ramp_width(self, path: int, low: FloatArray, high: FloatArray, finest: float) -> float:
        """The shortest stretch, down to `finest`, that holds most of a path's unexplained rise."""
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
        return width

    @functools.cached_property
    def _ordinary_rises(self) -> FloatArray:
        low, high = self.ends(1.0)
        return _unexplained(low, high, 2 * _REACH)

    def density(self, rise: float) -> float:
        """The share of ordinary paths, for each deviation of the line, that meet such a rise."""
        return float(np.mean(self._ordinary_rises > rise / 4)) / (2 * _REACH)


def is_steep(trade: TracedTrade, order: int, paths: int) -> bool:
    """Whether the payoff (order 0) or its slope (order 1) has a ramp that `paths` would miss."""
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
        for path in (k for k in np.argsort(rises)[-_SUSPECTS:].tolist() if rises[k] > least):
            width = slider.ramp_width(path, low[:, path], high[:, path], finest)
            if width <= finest or (
                width <= _NARROW and paths * width * slider.density(rises[path]) < _FEW
            ):
                return True
    return False

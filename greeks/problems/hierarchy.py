"""The grids of a multilevel run: a coarsest one that can see the model, halved again and again."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from greeks.estimators.trade import TracedTrade
from sde.checks import FloatArray
from sde.paths.grid import MAX_STEPS, SAME_TIME, Grid, Recording
from sde.paths.resolution import StepFunction

#: The coarsest grid is this many halvings below the model's usual one. That gives two corrections,
#: which are the fewest that show a trend, for three quarters more steps.
_HALVINGS = 2
#: A stretch gets one more step if it is this far past a whole number of them. Rounding down a
#: little more often than up keeps the finest grid near the usual one.
_ROUND_UP_FROM = 0.6
#: A step of the coarsest grid may change a small error by this share of itself. Beyond it the
#: corrections do not yet fall at their order, and from 2 on errors grow.
_MOST_CHANGE = 0.5
#: A step overshoots badly if it multiplies an error by less than this, and is unstable if it makes
#: errors double over the horizon where the SDE would not. A few steps do neither.
_OVERSHOOT, _FALSE_GROWTH, _FEW_STEPS = -0.5, math.log(2), 2
#: The multiplier of an error that neither grows nor falls, with room for the rounding of a slope.
_NEUTRAL = 1 + 1e-6
#: A step is judged at this quantile of the states visited, since a slope may be infinite at some.
_QUANTILE = 0.9
#: An unstable grid visits wild states, so it is refined within these factors before another look.
_LEAST_REFINEMENT, _MOST_REFINEMENT = 1.25, 8
#: A step is halved while it hides this share of a coefficient's whole effect, which is about the
#: least error that Sobol's points reach, but no more than this many steps are added so.
_HIDDEN_SHARE, _MOST_ADDED = 2e-5, 2048
#: A bridge in two halves about doubles the work of a payoff, which is about half of the whole.
_HALVES_OVERHEAD = 1.5

_CAPPED = (
    "the model changes too fast for its horizon: it needs about {steps:,} steps, past the limit of "
    f"{MAX_STEPS:,}, so the time step's error may be larger than the error bar. Shorten the "
    "horizon."
)
_UNRESOLVED = (
    "the coefficients change faster in time than the steps can follow, so the time step's error "
    "may be larger than the error bar. Give steps, or replace the fast part by its average."
)
_UNSTABLE = (
    "{steps:,} steps are too few for so steep a drift: the scheme overshoots or is unstable, and "
    "its values are far from the SDE's. Leave steps out, or take many more."
)


@dataclass(frozen=True)
class Hierarchy:
    coarsest: Grid
    #: The steps of the one grid that would be used without levels, which sets what a run may cost.
    usual_steps: int
    #: What each correction is expected to be of the one before, by the weak order.
    ratio: float
    #: The work of a step, as a multiple of what it would be on one grid alone.
    overhead: float
    doubts: tuple[str, ...]

    @staticmethod
    def of(trade: TracedTrade) -> Hierarchy:
        """For a trade that lies on its model's usual grid."""
        usual, horizon = trade.steps, trade.horizon
        steps = trade.model.default_steps(trade.scheme, horizon, trade.continuous) / 2**_HALVINGS
        # A model that declares more kinks than it has steps lists those that matter most first.
        kinks = [time for time in trade.model.kinks() if time < horizon][: math.ceil(steps)]
        plain = grid = _through(trade, kinks, steps)
        doubts: list[str] = []
        if trade.model.custom:
            grid, doubts = _resolving(trade, steps)
        usual = max(usual, 2 * grid.steps) if grid.steps > max(plain.steps, usual / 2) else usual
        overhead = _HALVES_OVERHEAD if trade.halves else 1.0
        return Hierarchy(grid, usual, 2.0**-trade.dynamics.weak_order, overhead, tuple(doubts))

    @property
    def least(self) -> int:
        """The corrections that are always run: up to about the usual grid, and at least one."""
        return min(max(self.usual_level, 1), _HALVINGS, self.most)

    @property
    def most(self) -> int:
        return max(int(math.log2(MAX_STEPS / self.coarsest.steps)), 1)

    @property
    def usual_work(self) -> float:
        """The usual grid's work, in that of the coarsest among the levels."""
        return self.usual_steps / self.coarsest.steps / self.overhead

    @property
    def usual_level(self) -> int:
        return max(round(math.log2(self.usual_steps / self.coarsest.steps)), 0)

    def recording(self, trade: TracedTrade, level: int) -> Recording:
        grid = self.coarsest
        for _ in range(level):
            grid = grid.halved()
        return Recording(grid, trade.recording.dates)

    @property
    def can_be_raised(self) -> bool:
        return self.most > _HALVINGS

    def raised(self) -> Hierarchy:
        """Without the coarsest grids, which proved unstable."""
        grid = self.coarsest.halved().halved()
        return replace(self, coarsest=grid, usual_steps=max(self.usual_steps, 2 * grid.steps))


class _Behaviour(NamedTuple):
    """What a grid's longest step does to small errors, over the states that paths visit."""

    #: The share by which it changes them, and whether it turns them round and overshoots.
    change: float
    overshoots: bool
    #: The logarithm of how much more they grow over the horizon than they would under the SDE.
    false_growth: float
    #: A state that the paths reach in the end.
    state: FloatArray

    @staticmethod
    def of(step: StepFunction, grid: Grid) -> _Behaviour:
        times, states = step.visited(grid)
        found = step.multipliers(times, states, grid.longest_step)
        if not len(found):
            return _Behaviour(0.0, False, 0.0, states[:, -1])
        # Where the real part is above 1, the SDE itself makes errors grow, as chaos does.
        growth = np.log(np.maximum(np.abs(found), 1.0)) * (found.real <= _NEUTRAL)
        return _Behaviour(
            float(np.quantile(np.abs(found - 1).max(axis=1), _QUANTILE)),
            bool(np.quantile(found.real.min(axis=1), 1 - _QUANTILE) < _OVERSHOOT),
            grid.steps * float(np.median(growth.max(axis=1))),
            states[:, -1],
        )


def instability(trade: TracedTrade) -> tuple[str, ...]:
    """A doubt if the steps that were asked for make a scheme unstable."""
    model, grid = trade.model, trade.grid
    if trade.steps <= _FEW_STEPS or not (model.custom or model.pace() * grid.longest_step > 1):
        return ()
    found = _Behaviour.of(StepFunction(trade.dynamics, trade.values, trade.horizon), grid)
    if not found.overshoots and found.false_growth <= _FALSE_GROWTH:
        return ()
    return (_UNSTABLE.format(steps=trade.steps),)


def _through(trade: TracedTrade, kinks: list[float] | FloatArray, steps: float) -> Grid:
    """About so many steps, through the trade's dates and other times, and even between them."""
    grid = trade.grid
    kinks, knots = np.sort(kinks), grid.knots
    apart = np.abs(kinks[:, None] - knots).min(axis=1) > SAME_TIME
    fixed = np.sort([*knots, *kinks[apart & (np.diff(kinks, append=np.inf) > SAME_TIME)]])
    ticks = trade.model.clock(fixed)
    counts = np.floor(np.diff(ticks) * (steps / ticks[-1]) + 1 - _ROUND_UP_FROM)
    ends = np.cumsum([0, *np.maximum(counts, 1)])
    return grid.with_times(np.interp(np.arange(ends[-1] + 1), ends, fixed))


def _resolving(trade: TracedTrade, steps: float) -> tuple[Grid, list[str]]:
    """A grid of at least so many steps that is stable, and holds the coefficients' events."""
    step, doubts = StepFunction(trade.dynamics, trade.values, trade.horizon), []
    kinks, most = step.switching_times(), MAX_STEPS / 2
    if len(kinks) > _MOST_ADDED:
        kinks, doubts = kinks[:0], [_UNRESOLVED]
    while True:
        grid = _through(trade, kinks, steps)
        found = _Behaviour.of(step, grid)
        excess = found.change / _MOST_CHANGE
        if excess <= 1:
            break
        factor = min(max(excess, _LEAST_REFINEMENT), _MOST_REFINEMENT)
        needed = math.ceil(trade.horizon / grid.longest_step * factor)
        if steps == most:
            doubts.append(_CAPPED.format(steps=2 * needed))
            break
        steps = min(needed, most)
    if found.false_growth > _FALSE_GROWTH:
        # It is proportional to the step. What is left of it, the levels will see.
        factor = min(found.false_growth / _FALSE_GROWTH, _MOST_REFINEMENT)
        grid = _through(trade, kinks, min(steps * factor, most))
    edges, state = grid.times, found.state
    while (hiding := np.flatnonzero(step.hidden_shares(edges, state) > _HIDDEN_SHARE)).size:
        if len(edges) + len(hiding) > min(grid.steps + _MOST_ADDED, most):
            return grid, list(dict.fromkeys([*doubts, _UNRESOLVED]))
        edges = np.insert(edges, hiding + 1, (edges[hiding] + edges[hiding + 1]) / 2)
    return grid.with_times(edges), doubts

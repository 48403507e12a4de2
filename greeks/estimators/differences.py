"""Finite differences of the price on common noise.

A bump is sized to move the paths by a small share of their own spread, so one rule serves an
expiry in an hour and one in thirty years. Differences are central, and one-sided at a boundary.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from greeks.estimators.columns import Column
from greeks.estimators.methods import Method, Objection, route_for
from greeks.estimators.probe import crosses_an_edge, probe
from greeks.estimators.sensitivities import EXPIRY, PRICE, TIME, Sensitivity
from greeks.estimators.trade import TracedTrade
from sde.graph.nodes import OPTIMAL
from sde.graph.trace import Values
from sde.kernels.job import Term
from sde.models.definition import Argument
from sde.paths.inputs import Inputs

#: Multiples of the bump, and their weights.
Points = dict[float, float]

#: By the order of the derivative. All have errors of second order in the bump.
_CENTRAL: dict[int, Points] = {1: {-1: -0.5, 1: 0.5}, 2: {-1: 1.0, 0: -2.0, 1: 1.0}}
_FORWARD: dict[int, Points] = {1: {0: -1.5, 1: 2.0, 2: -0.5}, 2: {0: 2.0, 1: -5.0, 2: 4.0, 3: -1.0}}
#: First derivatives with errors of fourth and third order.
_FINE_CENTRAL: Points = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}
_FINE_FORWARD: Points = {0: -11 / 3, 0.5: 6.0, 1: -3.0, 1.5: 2 / 3}

#: The share of the paths' spread by which to move them, where that costs no variance.
_SMALL = 1e-4
#: How often a bump may be quartered to fit between two comparisons.
_RETREATS = 8

#: Across a jump or a kink, a smaller bump is noisier. Its variance goes as 1 / (paths * bump) or
#: worse, and its bias as bump**2, so this share over the fourth root of the paths keeps the bias
#: below the noise. Very short runs get no wider a bump than this many paths.
_WIDE, _WIDEST_AT = 0.6, 256
#: One path that crosses a jump is taken to move by this many usual sizes of the price.
_JUMP_SIZE = 3.0
#: A stencil reaches up to this many bumps, and is searched for edges at this many points: enough
#: for the median of their flips to show what is usual.
_REACH, _LOOKS = 3, 13
#: The share of an argument by which it is moved to see how fast the paths follow.
_NUDGE = 1e-7
#: Without any spread to go by, an argument's scale is this share of its size.
_NO_SPREAD = 1e-2
#: As `_WIDE`, for a first derivative whose tangents explode. So wide a bump parts enough paths for
#: a steady error bar, and the fine stencils keep its bias below the noise.
_WIDER = 2.0
#: A run that goes on to a tolerance may outgrow the paths that its bump was sized for by this much.
_HEADROOM = 64
#: A wide bump stays within this share of its argument, since a user's code may break at 0.
_OWN_SHARE = 0.2
#: The shares of its largest scale at which an argument is tried, for the one that moves the paths
#: by their spread.
_RUNGS = 0.7 ** np.arange(16)

Shifts = list[tuple[str, int, float]]
#: The points at which the price is taken, with their weights.
Stencil = list[tuple[Shifts, float]]


@dataclass(frozen=True, eq=False)
class Differences:
    trade: TracedTrade
    paths: int
    bump: float | None
    #: The paths that a tolerance may go on to, long after the noise has fallen below a usual bias.
    most_paths: int = 0
    # Both take a quick look at some paths, so each is found once.
    _stencils: dict[Sensitivity, list[Stencil]] = field(default_factory=dict)
    _scales: dict[tuple[str, int], float] = field(default_factory=dict)

    def columns(self, inputs: Inputs, greek: Sensitivity) -> list[Column]:
        kernels, columns = self.trade.structure.stages((), (PRICE,)), []
        for stencil in self._stencils_of(greek):
            first, *prices = (inputs.run(kernels, self._shifted(s))[PRICE] for s, _ in stencil)
            # The weights add to 0. Subtracting one price makes a flat payoff give exactly 0.
            terms = [
                Term(w, price, first) for (_, w), price in zip(stencil[1:], prices, strict=True)
            ]
            columns.append(Column(inputs.job.combine(terms)))
        return columns

    def kick(self, greek: Sensitivity) -> float:
        """What one path adds to a Greek by crossing a kink or a jump, for each unit of price."""
        size = _JUMP_SIZE if self.trade.structure.derive(()).switches else self._share(greek)
        return size * max(abs(weight) for _, weight in self._stencils_of(greek)[-1])

    def _share(self, greek: Sensitivity) -> float:
        smooth = not isinstance(route_for(self.trade, greek, Method.PATHWISE), Objection)
        if smooth and OPTIMAL not in self.trade.structure.derive(()).switches:
            return _SMALL ** (1 / len(greek.keys))
        outgrown = self.most_paths // _HEADROOM if len(greek.keys) > 1 else 0
        return _WIDE * max(self.paths, outgrown, _WIDEST_AT) ** -0.25

    def _points(self, greek: Sensitivity, order: int) -> tuple[Points, Points]:
        """The central and the one-sided formula."""
        open_ended = self.most_paths > self.paths and not self.bump
        if open_ended and len(greek.keys) == 1 and self._share(greek) > _SMALL:
            return _FINE_CENTRAL, _FINE_FORWARD
        return _CENTRAL[order], _FORWARD[order]

    def _stencils_of(self, greek: Sensitivity) -> list[Stencil]:
        if greek not in self._stencils:
            self._stencils[greek] = [self._stencil(greek, entry) for entry in greek.entries]
        return self._stencils[greek]

    def _stencil(self, greek: Sensitivity, entry: tuple[int, ...]) -> Stencil:
        places = greek.places(entry)
        arguments = {place: greek.argument(place[0]) for place in places}
        axes = [self._axis(*place, a, places.count(place), greek) for place, a in arguments.items()]
        return [
            (
                [(*place, shift) for place, (shift, _) in zip(arguments, points, strict=True)],
                math.prod(weight for _, weight in points),
            )
            for points in itertools.product(*axes)
        ]

    def _shifted(self, shifts: Shifts) -> Values:
        changed: Values = {}
        given = self.trade.recording.values | self.trade.values
        for key, entry, shift in shifts:
            for name, seed in self.trade.seeds(key, entry).items():
                changed[name] = changed.get(name, given[name]) + shift * seed
            for name, bend in self.trade.ties[key].bends.items() if key in self.trade.ties else ():
                changed[name] = changed[name] + shift * shift / 2 * bend
        return changed

    def _axis(
        self, key: str, entry: int, argument: Argument, order: int, greek: Sensitivity
    ) -> list[tuple[float, float]]:
        value = float(np.ravel(argument.value)[entry])
        below, above = self._room(key, value, argument)
        side, share = 1.0 if above >= below else -1.0, self._share(greek)
        h = self.bump or share * self._scale(key, entry, value, argument, side * max(below, above))
        for _ in range(_RETREATS if self.trade.today else 0):
            # What the payoff decides today is certain, so a bump must not reach the other outcome.
            ways = [
                np.linspace(0, min(_REACH * h, room), _LOOKS) * s
                for room, s in ((below, -1), (above, 1))
            ]
            walks = ([self._shifted([(key, entry, shift)]) for shift in way] for way in ways)
            flips = [crosses_an_edge(self.trade, walk) for walk in walks]
            clear = [
                0.0 if flip else room for flip, room in zip(flips, (below, above), strict=True)
            ]
            if any(clear):
                below, above = clear
                break
            h /= 4
        points, forward = self._points(greek, order)
        if min(below, above) <= h * max(points):
            points, h = forward, math.copysign(min(h, max(below, above) / 4), above - below)
        return [(k * h, weight / h**order) for k, weight in points.items()]

    def _room(self, key: str, value: float, argument: Argument) -> tuple[float, float]:
        """How far an argument can move down and up, and the price stay smooth."""
        trade, knots = self.trade, self.trade.grid.knots
        if key == TIME:
            knots = trade.grid.times if trade.dynamics.timetable else knots
            return 0.0, (knots[1] if len(knots) > 1 else trade.product.expiry) or 1.0
        if key == EXPIRY:
            speeds = trade.seeds(key, 0)["times"]
            closing = np.max(np.abs(np.diff(speeds)) / np.diff(trade.grid.times), initial=1 / value)
            return 1 / closing, 1 / closing
        room = {-1.0: value - argument.domain.low, 1.0: argument.domain.high - value}
        spot = f"model.{trade.model.origin}"
        for name, side in trade.product.edges(trade.model).items():
            if key in (spot, f"product.{name}"):
                way = -side if key == spot else side
                room[way] = min(
                    room[way], abs(trade.model.asset_spot - getattr(trade.product, name))
                )
        return min(room[-1.0], argument.margin), min(room[1.0], argument.margin)

    def _scale(self, key: str, entry: int, value: float, argument: Argument, room: float) -> float:
        """The change in an argument that moves the paths by their own spread, within reason."""
        if (key, entry) not in self._scales:
            own, scale = _sizes(key, value, argument, room)
            if self.trade.steps:
                nudge = math.copysign(_NUDGE * scale, room)
                base, moved = probe(self.trade, [{}, self._shifted([(key, entry, nudge)])])
                spreads = np.sqrt(base.var(axis=2).mean(axis=1)) * np.any(
                    np.diff(base), axis=(1, 2)
                )
                speeds = np.sqrt(np.square((moved - base) / nudge).mean(axis=(1, 2)))
                if not spreads.any():
                    scale *= _NO_SPREAD
                elif (moving := (speeds > 0) & (spreads > 0)).any():
                    scale = min(scale, np.min(spreads[moving] / speeds[moving]))
                elif own:  # A term of the product, such as a strike, or a rate that only discounts.
                    widths = spreads * min(1.0, own / np.abs(base).mean())
                    scale = min(scale, widths.max()) if key.startswith("product") else scale
            else:
                scale *= _NO_SPREAD
            self._scales[key, entry] = float(scale)
        return self._scales[key, entry]


class WideDifferences(Differences):
    """For tangents that explode. Neighbouring paths then stay together or part for good, as across
    a jump, and a small bump would be as wild as the tangent itself.
    """

    @staticmethod
    def of(trade: TracedTrade, paths: int, most_paths: int) -> WideDifferences:
        return WideDifferences(trade, max(paths, most_paths // _HEADROOM), None)

    @property
    def _wide_share(self) -> float:
        return _WIDER * max(self.paths, _WIDEST_AT) ** -0.25

    def _share(self, greek: Sensitivity) -> float:
        return self._wide_share * (1.0 if len(greek.keys) == 1 else _WIDE / _WIDER)

    def _points(self, greek: Sensitivity, order: int) -> tuple[Points, Points]:
        if len(greek.keys) == 1:
            return _FINE_CENTRAL, _FINE_FORWARD
        return super()._points(greek, order)

    def _scale(self, key: str, entry: int, value: float, argument: Argument, room: float) -> float:
        """Found by real shifts, since the paths' speeds say nothing of where they end up."""
        if (key, entry) not in self._scales:
            own, scale = _sizes(key, value, argument, room)
            if own:
                scale = min(scale, own * _OWN_SHARE / self._wide_share)
            rungs = scale * _RUNGS
            shifts = np.copysign(np.minimum(rungs, abs(room) / 2), room)
            changes = [self._shifted([(key, entry, shift)]) for shift in shifts]
            paths = probe(self.trade, [{}, *changes])
            moves = np.square(paths[1:] - paths[0]).mean(axis=(2, 3))
            spreads = paths[0].var(axis=2).mean(axis=1)
            if moves.any() and spreads.any():
                near = np.all((moves <= spreads) | (spreads == 0), axis=1)
                self._scales[key, entry] = float(rungs[near].max(initial=rungs[-1]))
        return super()._scale(key, entry, value, argument, room)


def _sizes(key: str, value: float, argument: Argument, room: float) -> tuple[float, float]:
    """An argument's own size, and the largest scale that it may be given."""
    own = abs(room) if key in (TIME, EXPIRY) else abs(value)
    return own, own if own and (argument.domain.low == 0 or key == TIME) else max(own, 1.0)

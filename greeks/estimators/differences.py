"""Finite differences of the price on common noise.

A bump is sized to move the paths by a small share of their own spread, so one rule serves an
expiry in an hour and one in thirty years. Differences are central, and one-sided at a boundary.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from greeks.estimators.columns import Column
from greeks.estimators.methods import PATHWISE, route_for
from greeks.estimators.probe import crosses_an_edge, probe
from greeks.estimators.sensitivities import EXPIRY, PRICE, TIME, Sensitivity
from greeks.estimators.trade import Trade
from sde.graph.nodes import OPTIMAL
from sde.kernels.job import Term
from sde.models.definition import Argument
from sde.paths.inputs import Inputs

#: Multiples of the bump and their weights, by order. All have errors of second order in the bump.
_CENTRAL = {1: {-1: -0.5, 1: 0.5}, 2: {-1: 1.0, 0: -2.0, 1: 1.0}}
_FORWARD = {1: {0: -1.5, 1: 2.0, 2: -0.5}, 2: {0: 2.0, 1: -5.0, 2: 4.0, 3: -1.0}}

#: The share of the paths' spread by which to move them, where that costs no variance.
_SMALL = 1e-4
#: How often a bump may be quartered to fit between two comparisons.
_RETREATS = 8

Shifts = list[tuple[str, int, float]]


class Differences:
    def __init__(self, trade: Trade, paths: int, bump: float | None) -> None:
        self.trade = trade
        self.bump = bump
        # Across a jump or a kink, a smaller bump is noisier. This keeps the bias below the noise.
        self.wide = 0.6 * max(paths, 256) ** -0.25
        #: What one path adds to a Greek by crossing a kink or a jump, for each unit of price.
        self.kicks: dict[str, float] = {}
        self._scales: dict[tuple[str, int], float] = {}

    def columns(self, inputs: Inputs, greek: Sensitivity) -> list[Column]:
        smooth = not isinstance(route_for(self.trade, greek, PATHWISE), str)
        smooth &= OPTIMAL not in self.trade.structure.derive(()).switches
        share = _SMALL ** (1 / len(greek.keys)) if smooth else self.wide
        jumps = self.trade.structure.derive(()).switches
        kernels = self.trade.structure.stages((), (PRICE,))
        columns = []
        for entry in greek.entries:
            places = list(zip(greek.keys, entry, strict=True))
            arguments = dict(zip(places, greek.arguments, strict=True))
            stencils = [self._stencil(*p, a, places.count(p), share) for p, a in arguments.items()]
            terms: list[Term] = []
            for points in itertools.product(*stencils):
                shifts = [
                    (*place, shift) for place, (shift, _) in zip(arguments, points, strict=True)
                ]
                price = inputs.run(kernels, self._shifted(shifts))[PRICE]
                # The weights add to 0. Subtracting one price makes a flat payoff give exactly 0.
                less = terms[0].value if terms else price
                terms.append(Term(math.prod(weight for _, weight in points), price, less))
            self.kicks[greek.name] = (3.0 if jumps else share) * max(abs(t.scale) for t in terms)
            columns.append(Column(inputs.job.combine(terms[1:])))
        return columns

    def _shifted(self, shifts: Shifts) -> dict[str, Any]:
        changed: dict[str, Any] = {}
        given = self.trade.recording.values | self.trade.values
        for key, entry, shift in shifts:
            for name, seed in self.trade.seeds(key, entry).items():
                changed[name] = changed.get(name, given[name]) + shift * seed
        return changed

    def _stencil(
        self, key: str, entry: int, argument: Argument, order: int, share: float
    ) -> list[tuple[float, float]]:
        value = float(np.ravel(argument.value)[entry])
        below, above = self._room(key, value, argument)
        side = 1.0 if above >= below else -1.0
        h = self.bump or share * self._scale(key, entry, value, argument, side * max(below, above))
        for _ in range(_RETREATS if self.trade.today else 0):
            # What the payoff decides today is certain, so a bump must not reach the other outcome.
            ways = [
                np.linspace(0, min(3 * h, room), 13) * s for room, s in ((below, -1), (above, 1))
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
        points = _CENTRAL[order]
        if min(below, above) <= h:
            points, h = _FORWARD[order], math.copysign(min(h, max(below, above) / 4), above - below)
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
            own = abs(room) if key in (TIME, EXPIRY) else abs(value)
            scale = own if own and (argument.domain.low == 0 or key == TIME) else max(own, 1.0)
            if self.trade.steps:
                nudge = math.copysign(1e-7 * scale, room)
                base, moved = probe(self.trade, [{}, self._shifted([(key, entry, nudge)])])
                spreads = np.sqrt(base.var(axis=2).mean(axis=1)) * np.any(
                    np.diff(base), axis=(1, 2)
                )
                speeds = np.sqrt(np.square((moved - base) / nudge).mean(axis=(1, 2)))
                if not spreads.any():
                    scale *= 1e-2
                elif (moving := (speeds > 0) & (spreads > 0)).any():
                    scale = min(scale, np.min(spreads[moving] / speeds[moving]))
                elif own:  # A term of the product, such as a strike, or a rate that only discounts.
                    widths = spreads * min(1.0, own / np.abs(base).mean())
                    scale = min(scale, widths.max()) if key.startswith("product") else scale
            else:
                scale *= 1e-2
            self._scales[key, entry] = float(scale)
        return self._scales[key, entry]

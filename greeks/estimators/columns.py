"""Adds estimators to a job. Each entry of each Greek becomes a column: one number for each path."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from greeks.estimators import phantoms
from greeks.estimators.derivation import BASELINE, CONTROL, Route
from greeks.estimators.sensitivities import PRICE, THE_PRICE, Sensitivity
from greeks.estimators.trade import TracedTrade
from sde.graph.adjoint import gradient_buffer, gradient_variable
from sde.graph.tangent import Direction
from sde.kernels.job import Rows
from sde.paths.inputs import Inputs


class Column(NamedTuple):
    samples: Rows
    #: Rows with a mean of 0, multiples of which may be subtracted: weights, and a control variate.
    baselines: tuple[Rows, ...] = ()
    control: Rows | None = None
    #: For conditioned paths, the difference between the two sides: the jump that was taken out.
    gap: Rows | None = None

    @property
    def rows(self) -> list[Rows]:
        return [self.samples, *self.baselines, *filter(None, (self.control, self.gap))]


Columns = dict[str, list[Column]]
#: One entry of a Greek, and the route to it.
Target = tuple[Sensitivity, Route, tuple[int, ...]]


def by_adjoint(greek: Sensitivity, route: Route) -> bool:
    return greek.arrays == (True,) and not route[0].rule.phantoms


@dataclass(frozen=True)
class Builder:
    """Makes the columns of one trade's Greeks in one job."""

    trade: TracedTrade
    inputs: Inputs
    #: Whether to make control variates.
    controlled: bool
    #: The number subtracted from the price before an adjoint's weight multiplies it.
    baseline: float = 0.0

    def columns(
        self, routes: Mapping[Sensitivity, Route], needed: Collection[Sensitivity]
    ) -> Columns:
        """The columns of the `needed` ones among Greeks that share a method.

        Those that are numbers share their kernels with each other and with the price. The kernels
        serve all of `routes`, so that a pilot that chooses otherwise compiles nothing new.
        """
        swept = {greek: route for greek, route in routes.items() if by_adjoint(greek, route)}
        scalars = [(g, route, g.entries[0]) for g, route in routes.items() if not any(g.arrays)]
        made = self._swept(swept) if swept.keys() & needed else {}
        if not needed or any(not any(greek.arrays) for greek in needed):
            made |= self._forward([(THE_PRICE, (), ()), *scalars], {THE_PRICE, *needed})
        for greek in needed:
            if greek.name not in made:
                passes = (self._forward([(greek, routes[greek], e)], needed) for e in greek.entries)
                made[greek.name] = [found[greek.name][0] for found in passes]
        return made

    def _seeds(self, greek: Sensitivity, route: Route, entry: tuple[int, ...]) -> dict[str, Any]:
        places, still = greek.places(entry), {}
        if greek.chain:
            # The argument that names the Greek need not be among those that the chain moves.
            named = self.trade.seeds(greek.keys[0], 0)
            still = {name: 0.0 * seed for name, seed in named.items()} | greek.chain.zeros
        if route and greek.keys[0] not in route[0].moves:
            places.reverse()
        seeds = {
            direction.name(name): seed
            for direction, place in zip(route, places, strict=True)
            for name, seed in (still | self.trade.seeds(*place)).items()
        }
        if greek.tie and len(route) > 1:
            seeds |= {route[1].name(route[0].name(n)): bend for n, bend in greek.tie.bends.items()}
        return seeds

    def _forward(self, targets: Sequence[Target], needed: Collection[Sensitivity]) -> Columns:
        structure = self.trade.structure
        bases = structure.bases if self.controlled else (PRICE,)
        seeds = {name: seed for target in targets for name, seed in self._seeds(*target).items()}
        routes = tuple(route for _, route, _ in targets)
        derived = [structure.derive(route) for route in routes]
        wanted = [name for d in derived for name in (*map(d.name, bases), *d.weights)]
        weak = [route for route in routes if route and route[-1].rule.phantoms]
        if weak:
            seeds |= phantoms.chosen_steps(self.trade, self.inputs)
            wanted += [c.name for route in weak for c in phantoms.coefficients(self.trade, route)]
            wanted += [structure.derive(route[:-1]).name(base) for route in weak for base in bases]
        made = self.inputs.run(structure.stages(routes, tuple(wanted)), seeds)
        if weak := [route for greek, route, _ in targets if greek in needed and route in weak]:
            made.update(phantoms.completed(self.trade, self.inputs, weak, bases, made))
        return {
            greek.name: [
                Column(
                    made[d.name(PRICE)],
                    tuple(made[name] for name in d.weights),
                    made[d.name(CONTROL)] if CONTROL in bases else None,
                )
            ]
            for (greek, _, _), d in zip(targets, derived, strict=True)
            if greek in needed
        }

    def _swept(self, routes: Mapping[Sensitivity, Route]) -> Columns:
        rule = next(iter(routes.values()))[0].rule
        keys = frozenset(key for greek in routes for key in greek.followers or greek.keys)
        numbers = frozenset(key for key in keys if isinstance(self.trade.values[key], float))
        direction = Direction(f"tables.{rule.value}", keys, rule)
        stages = self.trade.structure.adjoint(direction, numbers)
        made = self.inputs.run(stages, {BASELINE: self.baseline})

        def column(key: str, place: int) -> Column:
            if key in numbers:
                return Column(made[gradient_variable(direction.name(key))])
            return Column(made[gradient_buffer(key)].at(place))

        return {g.name: [column(*g.places(entry)[0]) for entry in g.entries] for g in routes}

"""The traced path that a payoff is written against."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sde.graph.nodes import INDEX, Node, const, equal, load, lookup
from sde.graph.series import Series
from sde.graph.trace import TraceError, current
from sde.graph.tracing import Traced, as_node, as_nodes, as_table
from sde.models.base import Process
from sde.models.definition import Expr, Operand
from sde.paths.dynamics import Dynamics, recorded
from sde.paths.inputs import HALF_DRAWS, MIDPOINTS, STEP_DRAWS

#: For each of a product's dates, its row in the recorded paths and its place on the grid.
DATE_ROWS, DATE_PLACES = "date.row", "date.place"

#: What a walk through the dates carries, and the entries of it that one date changes.
State = Mapping[str, Traced]
Update = Mapping[str, Expr]


class Path(Series):
    """The model's values at a product's dates: dates, by dimensions if there are several."""

    def __init__(
        self,
        model: Process,
        dynamics: Dynamics,
        count: int,
        asset: int | None,
        settled: int,
        halved: bool,
    ) -> None:
        #: Whether a bridge is to follow the noise of a grid twice as fine.
        self.halved = halved
        #: How many of the first dates are today, and are walked through with the spot as it is.
        self.settled = settled
        self.model = model
        self.dynamics = dynamics
        #: The one coordinate that is seen, or None for all that the model has.
        self.asset = asset
        self.now = Traced(lookup("times", 0))
        self.spot = self.seen(model.start)
        self.times = Series(count, lambda i: Traced(lookup("times", lookup(DATE_PLACES, i))))
        super().__init__(count, lambda i: self.read("value", i))

    def seen(self, x: Operand) -> Traced:
        return x if self.asset is None or not self.dynamics.shape else x[self.asset]

    def read(self, quantity: str, date: Node) -> Traced:
        row = lookup(DATE_ROWS, date)
        entries = [load(recorded(quantity, i), row) for i in range(self.dynamics.dimension)]
        return self.seen(Traced(as_nodes(entries if self.dynamics.shape else entries[0])))

    def discount(self, time: Operand) -> Expr:
        """The value now of 1 paid at a time."""
        return self.model.discount(self.now, time)

    def walk(self, state: Update, on_date: Callable[[Date, State], Update]) -> State:
        """The state after `on_date` has updated some of its entries at each date in turn."""

        def update(old: list[Node], position: Node, value: Traced) -> list[Node]:
            before = dict(zip(state, map(Traced, old), strict=True))
            after = {**before, **on_date(Date(self, position, value), before)}
            return [as_node(after[name]) for name in state]

        # Outside the loop, what is decided today is seen to be certain, and bars no method.
        start = [as_node(value) for value in state.values()]
        for k in range(self.settled):
            start = update(start, const(k), self.spot)
        position = INDEX + self.settled
        final = current().fold(
            len(self) - self.settled, start, lambda old: update(old, position, self.at(position))
        )
        return dict(zip(state, map(Traced, final), strict=True))


class Date:
    """One of a product's dates, as seen while walking through them."""

    def __init__(self, path: Path, position: Node, value: Traced) -> None:
        self._path = path
        self.value = value
        self.time = path.times.at(position)
        self.index = Traced(position)
        self.is_last = Traced(equal(position, current().number(len(path) - 1)))

    def others(self) -> list[Traced]:
        """The rest of the model's state: its other coordinates, then any that are hidden."""
        path, row = self._path, lookup(DATE_ROWS, self.index.data)
        names = [recorded("value", i) for i in range(path.dynamics.dimension) if i != path.asset]
        names += [recorded("hidden", i) for i in range(path.dynamics.hidden)]
        return [Traced(load(name, row)) for name in names]

    def entry(self, values: Traced | ArrayLike) -> Traced:
        """This date's entry in a sequence that has one for each date."""
        table = as_table(values)
        if (length := np.size(current().values[table])) != len(self._path):
            raise TraceError(
                f"date.entry needs {len(self._path)} values, one a date, not {length}."
            )
        return Traced(lookup(table, self.index.data))


class Span(NamedTuple):
    """A Brownian bridge between two coordinates."""

    start: Expr
    end: Expr
    variance: Expr
    start_time: Expr
    end_time: Expr
    #: A normal that is independent of the path.
    draw: Traced


class Bridge:
    """The path within the step that ends at a date, for continuous monitoring.

    It is taken as a Brownian bridge, in the coordinates that `scale` gives, after Beaglehole,
    Dybvig and Zhou (1997), "Going to extremes: correcting simulation bias in exotic option
    valuation".
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def spans(self, last: Expr) -> list[Span]:
        """The step, from the coordinate at the `last` date or from where a jump then took it.

        Beside a finer grid it comes in two halves, which meet where that grid's noise says. That
        changes no mean, but keeps the two close (Giles 2008, "Improved multilevel Monte Carlo
        convergence using the Milstein scheme").
        """
        path, step = self.path, lookup(DATE_PLACES, INDEX) - 1.0
        start = self.scale(path.read("start", INDEX)) if path.dynamics.jumps else last
        end = self.scale(path.read("end" if path.dynamics.drops else "value", INDEX))
        early, late = (Traced(lookup("times", step + k)) for k in (0.0, 1.0))
        variance = path.read("variance", INDEX)
        if not path.halved:
            return [Span(start, end, variance, early, late, Traced(load(STEP_DRAWS, step)))]
        middle = 0.5 * (start + end + np.sqrt(variance) * Traced(load(MIDPOINTS, step)))
        first, second = (Traced(load(HALF_DRAWS, 2.0 * step + k)) for k in (0.0, 1.0))
        half, between = 0.5 * variance, 0.5 * (early + late)
        return [
            Span(start, middle, half, early, between, first),
            Span(middle, end, half, between, late, second),
        ]

    def scale(self, level: Expr) -> Expr:
        return np.log(level) if self.path.dynamics.logarithmic else level

    def level(self, coordinate: Expr) -> Expr:
        return np.exp(coordinate) if self.path.dynamics.logarithmic else coordinate


def series_of(values: Traced | Sequence[float]) -> Series:
    """An array argument as a series, so that its length is not compiled in."""
    table = as_table(values)
    return Series(len(values), lambda i: Traced(lookup(table, i)))

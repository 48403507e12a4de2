"""A product under a model, traced, and laid on a time grid."""

from __future__ import annotations

import copy
import functools
from typing import Any

import numpy as np

from greeks.estimators.derivation import CONTROL, LAST_ROW, UNIT, Structure, structure_of
from greeks.estimators.sensitivities import EXPIRY, PRICE, TIME
from greeks.estimators.singularities import vanishing
from greeks.products.base import Product
from greeks.products.path import DATE_PLACES, DATE_ROWS, Path
from sde.checks import FloatArray, InputError
from sde.graph.nodes import ONE, var
from sde.graph.program import Section
from sde.graph.series import Series
from sde.graph.trace import Trace, Values
from sde.graph.tracing import as_node
from sde.kernels.job import Job
from sde.models.base import Process
from sde.noise.sampler import Sampler
from sde.paths.dynamics import FAULT, Dynamics, dividend_dates, dividend_tables, trace_dynamics
from sde.paths.grid import SAME_TIME, Grid, Recording, cached_grid, cached_recording
from sde.paths.inputs import Inputs

_traces: dict[Any, tuple[Dynamics, Structure, Values]] = {}


class Trade:
    def __init__(self, model: Process, product: Product, scheme: str, steps: int | None) -> None:
        self.model, self.product, self.scheme = model, product, scheme
        dates = product.dates()
        self.horizon = dates[-1] if dates else 0.0
        self.continuous = product.continuous and self.horizon > SAME_TIME
        self.least_steps = steps or model.default_steps(scheme, self.horizon, self.continuous)
        self._own_dates = dates
        self.fixed_dates = dates + dividend_dates(model, self.horizon)
        grid = cached_grid(self.fixed_dates, self.least_steps)
        self._lay_on(cached_recording(grid, None if self.continuous else self.fixed_dates))

    def on(self, recording: Recording) -> Trade:
        """The same trade on a grid that holds at least its dates."""
        other = copy.copy(self)
        other._lay_on(recording, self._count)
        return other

    def _lay_on(self, recording: Recording, traced_count: int | None = None) -> None:
        self.recording = recording
        self.grid: Grid = recording.grid
        places, tables = _date_tables(recording, self._own_dates, self.continuous)
        #: The steps up to the last date.
        self.steps = int(places[-1]) if len(places) else 0
        #: How many of the dates are today.
        self.today = int(np.count_nonzero(places == 0))
        tables = tables | dividend_tables(self.model, self.grid)
        if len(places) != traced_count:
            self._count = len(places)
            self._recall(tables)
        self.values = self._numbers | tables

    def _recall(self, tables: Values) -> None:
        """Trace the trade, unless one that differed only in its numbers has been traced already."""
        model, product = self.model, self.product
        key = (model.outline(), product.outline(), self.scheme, self._count, self.today)
        if found := _traces.get(key):
            self.dynamics, self.structure, numbers = found
            self._numbers = numbers | model.numbers("model") | product.numbers("product")
            return
        self._trace(None)
        self.values = self._numbers | tables
        if (zeros := vanishing(self.structure.program, self.inputs)) is not None:
            self._trace(zeros)
        if None not in key:
            if len(_traces) >= 1024:
                _traces.clear()
            _traces[key] = self.dynamics, self.structure, self._numbers

    def _trace(self, zeros: frozenset[str] | None) -> None:
        settled = self.today if self.product.walks else 0
        self.dynamics, model, numbers = trace_dynamics(
            self.model, self.scheme, reads_start=self.today > settled, vanishing=zeros
        )
        asset = None if self.product.many_assets else self.model.single_asset
        with Trace("product", zeros) as trace:
            product, path = (
                self.product.traced(trace),
                Path(model, self.dynamics, self._count, asset, settled),
            )
            outputs = {PRICE: as_node(product.value(path)) + var(FAULT), UNIT: ONE}
            exact = self.model.is_exact(self.scheme, continuous=False) and not self.dynamics.drops
            if (
                exact
                and self._count
                and not settled
                and model.expectation(path.now, path.now) is not None
            ):
                means = Series(
                    len(path), lambda i: path.seen(model.expectation(path.now, path.times.at(i)))
                )
                outputs[CONTROL] = as_node(product.control(path - means))
        final = Section(tuple((var(name), value) for name, value in outputs.items()))
        self.structure = structure_of(self.dynamics.stage, (*trace.statements, final))
        self._numbers = numbers | trace.values

    def require_derivative(self, name: str, key: str) -> None:
        if key in self.dynamics.timetable:
            raise InputError(
                name,
                "cannot be estimated: it moves the time at which a coefficient switches, and steps "
                "see only whole moves. Make the switch a steep ramp, with np.clip or np.interp.",
            )

    def sizes(self) -> tuple[float, ...]:
        """The length of every loop and table."""
        values = self.recording.values | self.values
        tables = (value.size for value in values.values() if isinstance(value, np.ndarray))
        counts = (values[name] for name in ("rows", LAST_ROW, *self.structure.counts))
        return self.steps, *counts, *tables

    def inputs(self, job: Job, sampler: Sampler) -> Inputs:
        return Inputs(job, sampler, self.dynamics, self.recording, self.values)

    @staticmethod
    def moves(key: str) -> frozenset[str]:
        """The inputs that change with an argument."""
        return frozenset({TIME: ["times"], EXPIRY: ["times", key]}.get(key, [key]))

    def seeds(self, key: str, entry: int) -> Values:
        """How fast each of those inputs changes with one entry of the argument."""
        if self.dynamics.timetable and key in (TIME, EXPIRY):
            # A coefficient switches at a fixed time. It would slide with any steps that moved.
            speeds = np.zeros(self.grid.steps + 1)
            if key == TIME:
                speeds[0] = self.product.expiry > SAME_TIME
                return {"times": speeds}
            speeds[self.grid.index(self.grid.knots.tolist())] = self._expiry_speeds()
            return {"times": speeds, key: 1.0}
        if key == TIME:
            # All the steps up to the first fixed date shrink, since one alone would be noisier.
            speeds = np.zeros(len(self.grid.knots))
            speeds[0] = self.product.expiry > SAME_TIME
            return {"times": self.grid.follow(speeds)}
        if key == EXPIRY:
            return {"times": self.grid.follow(self._expiry_speeds()), key: 1.0}
        value = self.values[key]
        return {key: 1.0 if isinstance(value, float) else np.eye(1, value.size, entry)[0]}

    def _expiry_speeds(self) -> FloatArray:
        """Dates given as a count move with the expiry, and dates given as a list stay."""
        expiry, dates = self.product.expiry, self._own_dates
        later = self.product.replaced({"expiry": 2 * expiry}).dates()
        if expiry <= SAME_TIME or len(later) != len(dates):
            raise InputError(
                "d_expiry", "does not exist where the expiry is today or a listed date."
            )
        moving = np.subtract(later, dates) / expiry
        if np.any((np.diff(dates) <= SAME_TIME) & (np.abs(np.diff(moving)) > 1e-6)):
            raise InputError(
                "d_expiry", "does not exist where the expiry is today or a listed date."
            )
        speeds = np.zeros(self.grid.steps + 1)
        speeds[self.grid.index(dates)] = moving
        return speeds[self.grid.index(self.grid.knots.tolist())]


@functools.lru_cache(maxsize=1024)
def _date_tables(
    recording: Recording, dates: tuple[float, ...], continuous: bool
) -> tuple[Any, Values]:
    places = recording.grid.index(dates)
    if continuous:
        places = np.arange(1, places[-1] + 1)
    rows = recording.rows[places]
    last = float(rows[-1]) if len(rows) else 0.0
    return places, {DATE_PLACES: places.astype(float), DATE_ROWS: rows, LAST_ROW: last}

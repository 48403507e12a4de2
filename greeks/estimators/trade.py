"""A product under a model, traced, and laid on a time grid."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from greeks.estimators.chain_rule import Tie
from greeks.estimators.derivation import CONTROL, LAST_ROW, UNIT, Structure, structure_of
from greeks.estimators.sensitivities import EXPIRY, PRICE, TIME
from greeks.estimators.singularities import vanishing
from greeks.products.base import Product
from greeks.products.path import DATE_PLACES, DATE_ROWS, Path
from sde.caching import Recent, lazy
from sde.checks import FloatArray, InputError
from sde.graph.nodes import ONE, var
from sde.graph.program import Section
from sde.graph.series import Series
from sde.graph.trace import Trace, Values
from sde.graph.tracing import as_node
from sde.kernels.job import Job
from sde.models.base import Process
from sde.noise.sampler import Sampler
from sde.paths.dynamics import (
    FAULT,
    Dynamics,
    dividend_dates,
    dividend_tables,
    switch_dates,
    trace_dynamics,
)
from sde.paths.grid import SAME_TIME, Grid, Recording, cached_grid, cached_recording
from sde.paths.inputs import Inputs
from sde.paths.step import Noise


class _Traced(NamedTuple):
    dynamics: Dynamics
    structure: Structure
    #: The arguments, and the plain numbers and tables that tracing met.
    numbers: Values


class _Dates(NamedTuple):
    """Where a product's dates are on a grid."""

    length: int
    #: The steps up to the last of them, and how many of them are today.
    steps: int
    today: int
    tables: Values


#: Trades that differ only in their numbers share a trace, so this is plenty for a book.
_traces = Recent[_Traced](1024)
#: The same for schedules, each of which holds a few numbers a date.
_SCHEDULES = 1024
#: Two dates on one day that part faster than this, as the expiry moves, put a kink in the price.
_PARTING = 1e-6


@dataclass(frozen=True, eq=False)
class TracedTrade:
    model: Process
    product: Product
    scheme: str
    dates: tuple[float, ...]
    recording: Recording
    #: The steps up to the last date, and how many of the dates are today.
    steps: int
    today: int
    dynamics: Dynamics
    structure: Structure
    #: The kernels' inputs, other than the recording's and the noise.
    values: Values
    #: By key, the inputs that follow an argument.
    ties: Mapping[str, Tie] = field(default_factory=dict)

    @staticmethod
    def of(model: Process, product: Product, scheme: str, steps: int | None) -> TracedTrade:
        """On a grid of at least `steps` steps, or else of the model's usual number."""
        dates = product.dates()
        horizon, continuous = dates[-1] if dates else 0.0, _is_continuous(product, dates)
        fixed = dates + dividend_dates(model, horizon)
        steps = steps or model.default_steps(scheme, horizon, continuous)
        grid = cached_grid(fixed + switch_dates(model, horizon), steps)
        recording = cached_recording(grid, None if continuous else fixed)
        return _laid_on(recording, model, product, scheme, dates)

    def on(self, recording: Recording) -> TracedTrade:
        """The same trade on a grid that holds at least its dates."""
        if self.continuous:  # Each step is a date, and a trace knows how many there are.
            return self._again(recording, halved=False)
        placed = _placed(recording, self.dates, False)
        values = self.values | placed.tables | dividend_tables(self.model, recording.grid)
        return replace(self, recording=recording, steps=placed.steps, values=values)

    def paying(self, product: Product) -> TracedTrade:
        """Another product with the same dates, on the same grid."""
        return _laid_on(self.recording, self.model, product, self.scheme, self.dates)

    def halved(self) -> TracedTrade:
        """The same with each step's bridge in two halves, to be run beside a finer grid."""
        return self._again(self.recording, halved=True)

    def _again(self, recording: Recording, *, halved: bool) -> TracedTrade:
        trade = _laid_on(recording, self.model, self.product, self.scheme, self.dates, halved)
        return replace(trade, ties=self.ties) if self.ties else trade

    @property
    def halves(self) -> bool:
        """Whether that is of any use: only one Brownian motion says where a path is halfway."""
        others = (Noise.COUNT, Noise.MARK)
        motions = [kind for kind in self.dynamics.factors if kind not in others]
        return self.continuous and motions == [Noise.BROWNIAN]

    @property
    def grid(self) -> Grid:
        return self.recording.grid

    @property
    def horizon(self) -> float:
        return self.dates[-1] if self.dates else 0.0

    @property
    def continuous(self) -> bool:
        return _is_continuous(self.product, self.dates)

    @lazy
    def exact(self) -> bool:
        """Whether the time step causes no error."""
        return self.model.is_exact(self.scheme, self.continuous)

    def require_derivative(self, name: str, key: str) -> None:
        if key in self.dynamics.timetable:
            raise InputError(
                name,
                "cannot be estimated: it moves the time at which a coefficient switches, and steps "
                "see only whole moves. Make the switch a steep ramp, with np.clip or np.interp.",
            )

    @lazy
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
        """How fast those inputs, and any that are tied to it, change with an argument's entry."""
        own = self._own_seeds(key, entry)
        return own | self.ties[key].slopes if key in self.ties else own

    def _own_seeds(self, key: str, entry: int) -> Values:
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
        expiry, dates = self.product.expiry, self.dates
        later = self.product.replaced({"expiry": 2 * expiry}).dates()
        if expiry <= SAME_TIME or len(later) != len(dates):
            raise InputError(
                "d_expiry", "does not exist where the expiry is today or a listed date."
            )
        moving = np.subtract(later, dates) / expiry
        if np.any((np.diff(dates) <= SAME_TIME) & (np.abs(np.diff(moving)) > _PARTING)):
            raise InputError(
                "d_expiry", "does not exist where the expiry is today or a listed date."
            )
        speeds = np.zeros(self.grid.steps + 1)
        speeds[self.grid.index(dates)] = moving
        return speeds[self.grid.index(self.grid.knots.tolist())]


def _is_continuous(product: Product, dates: tuple[float, ...]) -> bool:
    return product.continuous and bool(dates) and dates[-1] > SAME_TIME


@functools.lru_cache(maxsize=_SCHEDULES)
def _placed(recording: Recording, dates: tuple[float, ...], continuous: bool) -> _Dates:
    places = recording.grid.index(dates)
    if continuous:
        places = np.arange(1, places[-1] + 1)
    rows = recording.rows[places]
    steps, last = (int(places[-1]), float(rows[-1])) if len(rows) else (0, 0.0)
    tables = {DATE_PLACES: places.astype(float), DATE_ROWS: rows, LAST_ROW: last}
    return _Dates(len(places), steps, int(np.count_nonzero(places == 0)), tables)


def _laid_on(
    recording: Recording,
    model: Process,
    product: Product,
    scheme: str,
    dates: tuple[float, ...],
    halved: bool = False,
) -> TracedTrade:
    """Trace the trade, unless one that differed only in its numbers has been traced already."""
    placed = _placed(recording, dates, _is_continuous(product, dates))
    tables = placed.tables | dividend_tables(model, recording.grid)

    def laid(traced: _Traced, numbers: Values) -> TracedTrade:
        found = (placed.steps, placed.today, traced.dynamics, traced.structure, numbers | tables)
        return TracedTrade(model, product, scheme, dates, recording, *found)

    key = (model.outline(), product.outline(), scheme, placed.length, placed.today, halved)
    if traced := _traces.get(key):
        return laid(traced, traced.numbers | model.numbers("model") | product.numbers("product"))
    traced = _trace(model, product, scheme, placed, halved, None)
    zeros = vanishing(traced.structure.program, laid(traced, traced.numbers).inputs)
    if zeros is not None:
        traced = _trace(model, product, scheme, placed, halved, zeros)
    if None not in key:
        _traces.put(key, traced)
    return laid(traced, traced.numbers)


def _trace(
    given: Process,
    terms: Product,
    scheme: str,
    dates: _Dates,
    halved: bool,
    zeros: frozenset[str] | None,
) -> _Traced:
    settled = dates.today if terms.walks else 0
    dynamics, model, numbers = trace_dynamics(
        given, scheme, reads_start=dates.today > settled, vanishing=zeros
    )
    asset = None if terms.many_assets else given.single_asset
    with Trace("product", zeros) as trace:
        product, path = (
            terms.traced(trace),
            Path(model, dynamics, dates.length, asset, settled, halved),
        )
        outputs = {PRICE: as_node(product.value(path)) + var(FAULT), UNIT: ONE}
        exact = given.is_exact(scheme, continuous=False) and not dynamics.drops
        random = dates.length and not settled
        if exact and random and model.expectation(path.now, path.now) is not None:
            means = Series(
                len(path), lambda i: path.seen(model.expectation(path.now, path.times.at(i)))
            )
            outputs[CONTROL] = as_node(product.control(path - means))
    final = Section(tuple((var(name), value) for name, value in outputs.items()))
    structure = structure_of(dynamics.stage, (*trace.statements, final))
    return _Traced(dynamics, structure, numbers | trace.values)

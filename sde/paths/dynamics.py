"""Traces a model under a scheme into the program that simulates it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sde.graph.derivative import SWITCHES
from sde.graph.names import buffer_name
from sde.graph.nodes import INDEX, ZERO, Node, load, lookup, make, ordered, param, total, var
from sde.graph.ops import Op
from sde.graph.program import Assignment, Block, Kind, Section, names_read
from sde.graph.trace import Trace, Values
from sde.graph.tracing import Traced, as_node
from sde.models.base import Process
from sde.paths.grid import SAME_TIME, Grid
from sde.paths.schemes import Scheme, pack, unpack
from sde.paths.step import Noise, Step, noise_name

#: The variable that is NaN for a path that overflowed, and 0 otherwise.
FAULT = "fault"

#: What a dividend leaves of a smaller spot. Its logarithm and reciprocal square are still finite.
_RUINED = 1e-100


def recorded(quantity: str, coordinate: int) -> str:
    """The buffer that holds a quantity at each recorded time.

    The quantities are the `value` that products see and the `hidden` state. For continuous
    monitoring there are also, of the step that ends there, its `variance`, and the values at its
    `start` (after any jumps) and `end` (before any dividend).
    """
    return buffer_name("rows", f"{quantity}{coordinate}")


@dataclass(frozen=True)
class Dynamics:
    """The structure of a simulation. Models that differ only in their numbers have equal ones."""

    stage: Block
    shape: tuple[int, ...]
    factors: tuple[Noise, ...]
    #: The buffers of the factors whose density can be moved.
    gaussian_noises: tuple[str, ...]
    logarithmic: bool
    hidden: int
    jumps: bool
    drops: bool
    #: The inputs of any coefficient that switches at some time, "times" among them.
    timetable: frozenset[str]
    #: The power of the step at which the error of a mean falls.
    weak_order: float

    @property
    def sparse_noises(self) -> list[str]:
        return [noise_name(k) for k, kind in enumerate(self.factors) if kind == Noise.OBSERVED]

    @property
    def dimension(self) -> int:
        return self.shape[0] if self.shape else 1


def _assign(targets: list[Node], values: list[Any]) -> tuple[Assignment, ...]:
    pairs = zip(targets, map(as_node, values), strict=True)
    return tuple((target, value) for target, value in pairs if target is not value)


def _store(quantity: str, row: Node, values: list[Any]) -> tuple[Assignment, ...]:
    return _assign([load(recorded(quantity, i), row) for i in range(len(values))], values)


def _watch(values: list[Any]) -> Assignment:
    return var(FAULT), var(FAULT) + total(make(Op.FAULT, as_node(value)) for value in values)


def _levels(model: Process, scheme: Scheme, coordinates: list[Any]) -> list[Any]:
    x = pack(model, coordinates)
    return unpack(model.observe(np.exp(x) if scheme.logarithmic else x))


def _drop(model: Process, scheme: Scheme, level: Traced) -> Any:
    """The state after any dividend. A spot that cannot be negative pays no more than it has."""
    amount = lookup("model.cash_dividends", lookup("dividend.index", INDEX))
    left = level - Traced(amount * lookup("dividend.due", INDEX))
    if scheme.logarithmic:
        return np.log(np.maximum(left, _RUINED))
    return left if model.domains[model.origin].low < 0 else np.maximum(left, _RUINED)


def _timetable(step: Section) -> frozenset[str]:
    nodes = ordered(value for _, value in step.assign)
    switches = (n for n in nodes if n.op in SWITCHES and not n.varying and n.value is None)
    reads = (names_read([switch]) for switch in switches)
    return frozenset().union(*(names for names in reads if "times" in names))


def _weak_order(scheme: Scheme, step: Section) -> float:
    """Noise that switches with the state, as at an absorbing level, is only seen at each step."""
    loadings = [value for target, value in step.assign if target.value.startswith("variance")]
    nodes = (n for n in ordered(loadings) if n.op in SWITCHES and n.op is not Op.POISSON)
    return 0.5 if any(n.varying and n.value is None for n in nodes) else scheme.weak_order


def trace_dynamics(
    model: Process,
    scheme_name: str,
    *,
    reads_start: bool = True,
    vanishing: frozenset[str] | None = frozenset(),
) -> tuple[Dynamics, Process, Values]:
    """The simulation of a model, the model with traced arguments, and those arguments' values."""
    scheme = model.schemes[scheme_name]
    scheme.check(model)
    with Trace("model", vanishing) as trace:
        traced, step = model.traced(trace), Step()
        start = scheme.start(traced)
        names = [var(f"state{i}") for i in range(len(start))]
        state = list(map(Traced, names))
        origin = unpack(traced.start)
        coordinates, hidden = state[: len(origin)], state[len(origin) :][: scheme.visible]

        moved = _assign(names, scheme.advance(traced.during(step.start, step.end), state, step))
        variances = [var(f"variance{i}") for i in range(len(origin))]
        starts = [var(f"start{i}") for i in range(len(step.after_jumps))]
        moved += _assign(variances, step.variances) + _assign(starts, step.after_jumps)
        advance = Section(moved, step.gaussian_draw, step.count_draw)
        step.landing, step.gaussian_draw = True, None
        observe = [Section(_assign(names, scheme.land(state, step)), step.gaussian_draw)]

        row, levels = lookup("row", INDEX), _levels(traced, scheme, coordinates)
        if model.cash_dividends:
            drop = _assign(names[:1], [_drop(model, scheme, levels[0])])
            observe.append(Section(drop + _store("end", row, levels)))
        kept = _store("value", row, levels) + _store("hidden", row, hidden)
        kept += _store("variance", row, variances)
        kept += _store("start", row, _levels(traced, scheme, starts) if starts else [])
        observe.append(Section((*kept, _watch(levels)), records=row))

        today = _store("value", ZERO, origin)
        today += _store("hidden", ZERO, start[len(origin) :][: scheme.visible])
        when_recorded = Block(Kind.WHEN, lookup("recorded", INDEX), tuple(observe))
        body = (
            Section((*_assign(names, start), (var(FAULT), ZERO))),
            Section(today, records=ZERO, unread=not reads_start),
            Block(Kind.LOOP, param("steps"), (advance, when_recorded)),
            Section((_watch(state),)),
        )
    draw = advance.gaussian or step.gaussian_draw
    dynamics = Dynamics(
        stage=Block(Kind.STAGE, None, body),
        shape=model.shape,
        factors=tuple(step.factors),
        gaussian_noises=tuple(z.value for z in draw.noises) if draw else (),
        logarithmic=scheme.logarithmic,
        hidden=scheme.visible,
        jumps=step.count_draw is not None,
        drops=bool(model.cash_dividends),
        timetable=_timetable(advance),
        weak_order=_weak_order(scheme, advance),
    )
    return dynamics, traced, trace.values


def dividend_dates(model: Process, horizon: float) -> tuple[float, ...]:
    return tuple(time for time, _ in model.cash_dividends if time <= horizon + SAME_TIME)


def switch_dates(model: Process, horizon: float) -> tuple[float, ...]:
    return tuple(time for time in model.switches() if time < horizon - SAME_TIME)


def dividend_tables(model: Process, grid: Grid) -> Values:
    """For each step, whether a dividend is due at its end, and which."""
    if not model.cash_dividends:
        return {}
    steps = grid.index(dividend_dates(model, grid.times[-1])) - 1
    index, due = np.zeros((2, grid.steps))
    index[steps], due[steps] = range(len(steps)), 1.0
    return {"dividend.index": index, "dividend.due": due}

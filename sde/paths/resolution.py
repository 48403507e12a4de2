"""Looks at a model's step for what coarse grids would all miss: instability, and events in time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sde.caching import lazy
from sde.checks import FloatArray
from sde.graph.derivative import SWITCHES
from sde.graph.evaluate import evaluate
from sde.graph.nodes import INDEX, Node, dependents, greater, ordered
from sde.graph.ops import Op
from sde.graph.program import Section, sections
from sde.graph.trace import Values
from sde.kernels.job import Job
from sde.kernels.runner import Machine
from sde.noise.sampler import Sampler
from sde.paths.dynamics import Dynamics, recorded
from sde.paths.grid import Grid, Recording
from sde.paths.inputs import Inputs
from sde.paths.simulation import pass_stages
from sde.paths.step import END, EXTRA_JUMP, START

#: States are taken from this many times. Their number falls as the dimension grows, from the most
#: to the least, since each costs a Jacobian and its eigenvalues.
_TIMES, _MOST_STATES, _LEAST_STATES = 8, 128, 4
#: The share of a coordinate's size by which it is moved for a slope, and the share of the horizon
#: that stands for an instant. Both leave about eight digits.
_NUDGE, _INSTANT = 1e-7, 1e-7
#: Comparisons of the time are looked at in this many places, and a change is then found by halving.
_MESH, _HALVINGS = 4096, 32
#: The coefficients are looked at this many times in a step, and fitted by a polynomial of this
#: degree. The places are uneven, so that no period can hide between them.
_LOOKS, _DEGREE = 128, 3
_PLACES = (np.arange(_LOOKS) + np.arange(1, _LOOKS + 1) * (math.sqrt(5) - 1) / 2 % 1) / _LOOKS
#: The most numbers that are held at once while a step is evaluated.
_MEMORY = 2**23


@dataclass(frozen=True, eq=False)
class StepFunction:
    """One step of a traced model, as a function of plain numbers."""

    dynamics: Dynamics
    values: Values
    horizon: float

    @lazy
    def _sections(self) -> tuple[Section, Section]:
        """Those that set the first state, and that make a step."""
        start, _, step, *_ = sections([self.dynamics.stage])
        return start, step

    @lazy
    def _moves(self) -> dict[Node, Node]:
        """The next value of each part of the state."""
        start, step = self._sections
        return {state: dict(step.assign).get(state, state) for state, _ in start.assign[:-1]}

    @lazy
    def _nodes(self) -> list[Node]:
        return ordered(self._moves.values())

    @lazy
    def _timed(self) -> set[Node]:
        """The nodes that depend on the time, other than through the length of the step."""
        dt = END - START
        return dependents((n for n in self._nodes if n is not dt), {START, END}.__contains__)

    def _evaluate(
        self, roots: Sequence[Node], times: FloatArray, state: FloatArray, noise: float = 0.0
    ) -> FloatArray:
        """`times` are the start and the end. Every draw, and any count of jumps, is `noise`."""
        known = {INDEX: 0.0} | {n: noise for n in self._nodes if n.op in (Op.LOAD, Op.POISSON)}
        given = {n.value: x for n, x in zip(self._moves, state, strict=True)}
        found = evaluate(roots, self.values | given | {"times": times, EXTRA_JUMP: -1.0}, known)
        shape = np.broadcast_shapes(times.shape[1:], state.shape[1:])
        return np.array([np.broadcast_to(value, shape) for value in found])

    @lazy
    def start(self) -> FloatArray:
        return np.array(
            evaluate([value for _, value in self._sections[0].assign[:-1]], self.values)
        )

    def visited(self, grid: Grid) -> tuple[FloatArray, FloatArray]:
        """Some times, and the finite states that paths have there: the start is the first."""
        dimension, start = self.dynamics.dimension, self.start[:, None]
        if len(start) > dimension:  # The rest of the state is not recorded.
            return np.zeros(1), start
        dates = np.unique(grid.times[np.linspace(0, grid.steps, _TIMES + 1).astype(int)])
        buffers, job = tuple(recorded("value", i) for i in range(dimension)), Job()
        inputs = Inputs(
            job, Sampler.probe(), self.dynamics, Recording(grid, dates.tolist()), self.values
        )
        made = inputs.run(pass_stages(self.dynamics, buffers, None)[0])
        plan = job.plan(made[buffer].at(row) for buffer in buffers for row in range(1, len(dates)))
        paths = -(-max(_MOST_STATES // dimension, _LEAST_STATES) // _TIMES)
        found = Machine(plan).collect(range(1))[:, :paths].reshape(dimension, -1)
        with np.errstate(all="ignore"):
            states = np.hstack([start, np.log(found) if self.dynamics.logarithmic else found])
        finite = np.isfinite(states).all(axis=0)
        return np.r_[0.0, np.repeat(dates[1:], paths)][finite], states[:, finite]

    def multipliers(
        self, times: FloatArray, states: FloatArray, dt: float
    ) -> NDArray[np.complex128]:
        """The factors by which a step without noise multiplies a small error, for each state."""
        sizes = np.abs(states) + np.abs(states).mean(axis=1, keepdims=True)
        nudges = _NUDGE * np.where(sizes > 0, sizes, 1.0)
        moved = states[:, None] + np.eye(len(states), len(states) + 1)[..., None] * nudges[:, None]
        span = np.minimum(times, self.horizon - dt) + np.array([0.0, dt])[:, None, None]
        after = self._evaluate(list(self._moves.values()), span, moved)
        with np.errstate(all="ignore"):
            slopes = np.moveaxis((after[:, :-1] - after[:, -1:]) / nudges, -1, 0)
        return np.linalg.eigvals(slopes[np.isfinite(slopes).all(axis=(1, 2))]).astype(complex)

    def switching_times(self) -> FloatArray:
        """Where a comparison of the time alone changes: the first moment of its new value."""
        timed = [n for n in self._nodes if n in self._timed and not n.varying]
        tests = [n for n in timed if n.op in SWITCHES]
        tests += [greater(n.args[0], n.args[1]) for n in timed if n.op in (Op.MAX, Op.MIN)]
        if not tests:
            return np.empty(0)

        def outcomes(times: FloatArray) -> FloatArray:
            return self._evaluate(tests, np.array([times, times]), self.start)

        found, stops = list[float](), np.linspace(0.0, self.horizon, _MESH + 1)
        test, cell = np.nonzero(np.diff(outcomes(stops), axis=1))
        low, stop = stops[cell], stops[cell + 1]
        while len(test) and len(found) < _MESH:  # A look-up may change many times in one cell.
            places, high = (test, np.arange(len(test))), stop
            before = outcomes(low)[places]
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                same = outcomes(middle)[places] == before
                low, high = np.where(same, middle, low), np.where(same, high, middle)
            found += high.tolist()
            more = (outcomes(high)[places] != outcomes(stop)[places]) & (high < stop)
            test, low, stop = test[more], high[more], stop[more]
        return np.unique(found)

    def hidden_shares(self, edges: FloatArray, state: FloatArray) -> FloatArray:
        """For each step, the largest share of any coefficient's whole effect that is not smooth.

        That is what a polynomial in time leaves of it there, with the state held still.
        """
        if not self._timed:
            return np.zeros(len(edges) - 1)
        widths = np.diff(edges)
        times = (edges[:-1, None] + widths[:, None] * _PLACES).ravel()
        parts = np.array_split(times, -(-len(times) * len(self._nodes) // _MEMORY))
        rates = np.concatenate([self._rates(part, state) for part in parts], axis=-1)
        rates = np.nan_to_num(rates, posinf=0.0, neginf=0.0).reshape(2, -1, len(widths), _LOOKS)
        basis = np.linalg.qr(np.vander(_PLACES, _DEGREE + 1))[0]
        rough = np.abs(rates - rates @ basis @ basis.T).mean(axis=-1) * widths
        drift, variance = np.abs(rates).mean(axis=-1) @ widths
        # A drift matters beside the noise, and a level that is lost to rounding not at all.
        rounding = math.sqrt(_INSTANT) * np.abs(state).max()
        wholes = np.array([drift + np.sqrt(variance) + rounding, variance + rounding**2])
        return (rough / np.where(wholes > 0, wholes, 1.0)[..., None]).max(axis=(0, 1))

    def _rates(self, times: FloatArray, state: FloatArray) -> FloatArray:
        """The drift and the variance a year of each coordinate, those of any jumps included."""
        span = np.array([times, times + _INSTANT * self.horizon])
        roots, count, dt = list(self._moves.values()), self._sections[1].count, span[1] - span[0]
        still = self._evaluate(roots, span, state)
        with np.errstate(all="ignore"):
            shaken = np.square(self._evaluate(roots, span, state, noise=1.0) - still)
            if count:  # One jump is far larger than an instant's diffusion, so weigh them apart.
                jumps = shaken * self._evaluate([count.mean], span, state)
                shaken = jumps + np.square(self._evaluate(roots, span, state, _NUDGE) - still)
            return np.array([still - state[:, None], shaken]) / dt

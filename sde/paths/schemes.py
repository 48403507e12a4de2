"""The schemes that step any model from its drift and diffusion."""

from __future__ import annotations

from typing import Any

import numpy as np

from sde.checks import InputError
from sde.graph import functions as fn
from sde.graph.derivative import slope
from sde.graph.linalg import Matrix
from sde.graph.loadings import Loadings
from sde.graph.nodes import ONE, ZERO, Node, substitute, var
from sde.graph.ops import Op
from sde.graph.tracing import Traced, apply, as_node, as_nodes
from sde.models.base import Process
from sde.paths.step import Step

State = list[Any]


def pack(model: Process, coordinates: State) -> Traced:
    return Traced(as_nodes(coordinates if model.shape else coordinates[0]))


def unpack(x: Any) -> State:
    return list(x) if np.ndim(x) else [x]


class Scheme:
    """A way to step a model. Its state is the model's coordinates, then any that are hidden."""

    #: Whether the coordinates are the logarithms of the model's values.
    logarithmic = False
    #: How many of the hidden coordinates an exercise policy should look at.
    visible = 0
    #: The power of the step at which the error of a mean falls, for smooth coefficients.
    weak_order = 1.0

    def check(self, model: Process) -> None:
        """Refuse a model that this scheme cannot step."""

    def start(self, model: Any) -> State:
        return unpack(np.log(model.start) if self.logarithmic else model.start)

    def advance(self, model: Any, state: State, step: Step) -> State:
        raise NotImplementedError

    def land(self, state: State, step: Step) -> State:
        """Finish a step that ends at an observation date."""
        return state

    def jump(self, model: Process, x: Traced, step: Step) -> Traced:
        jumped = model.after_jumps(step, x)
        if jumped is not x:
            step.after_jumps = unpack(jumped)
        return jumped


def _diffusion(model: Process, t: Traced, x: Traced) -> Matrix:
    diffusion = as_nodes(model.diffusion_at(t, x))
    return diffusion.tolist() if model.shape else [[diffusion]]


class Euler(Scheme):
    """Euler-Maruyama, on the equation as it is written."""

    def advance(self, model: Process, state: State, step: Step) -> State:
        x = self.jump(model, pack(model, state), step)
        volatilities = Loadings.of(_diffusion(model, step.start, x))
        return step.diffuse(unpack(x + model.drift_at(step.start, x) * step.dt), volatilities)


def _without_factor(y: Node, x: Node) -> Node | None:
    if y in (x, ZERO):
        return ONE if y is x else ZERO
    if y.op not in (Op.ADD, Op.SUB, Op.NEG, Op.MUL, Op.DIV):
        return None
    parts = [_without_factor(arg, x) for arg in y.args]
    if y.op in (Op.MUL, Op.DIV) and parts[0]:
        return parts[0] * y.args[1] if y.op == Op.MUL else parts[0] / y.args[1]
    if y.op == Op.MUL and parts[1]:
        return y.args[0] * parts[1]
    if y.op == Op.NEG and parts[0]:
        return -parts[0]
    if y.op in (Op.ADD, Op.SUB) and parts[0] and parts[1]:
        return parts[0] + parts[1] if y.op == Op.ADD else parts[0] - parts[1]
    return None


def _cancelled(y: Node, x: Node) -> Node:
    """`y / x`, cancelled where `x` is a factor of `y`, so that no `exp` is left in the step."""
    return _without_factor(y, x) or y / x


def _relative(y: Any, x: Any) -> Any:
    return apply(_cancelled, y, x)


class LogEuler(Scheme):
    """Euler-Maruyama on the logarithm, which keeps the process positive."""

    logarithmic = True

    def check(self, model: Process) -> None:
        if np.min(model.start) <= 0:
            raise InputError("scheme", f'"log_euler" needs a positive {model.origin}.')

    def advance(self, model: Process, state: State, step: Step) -> State:
        y = pack(model, state)
        x = apply(fn.exp, y)
        if (jumped := model.after_jumps(step, x)) is not x:
            y = y + np.log(_relative(jumped, x))
            x, step.after_jumps = np.exp(y), unpack(y)
        rows = zip(_diffusion(model, step.start, x), map(as_node, unpack(x)), strict=True)
        volatilities = Loadings.of([[_cancelled(v, level) for v in row] for row, level in rows])
        variances = pack(model, volatilities.variances())
        rates = _relative(model.drift_at(step.start, x), x) - 0.5 * variances
        return step.diffuse(unpack(y + rates * step.dt), volatilities)


def _with_slope(function: Any, t: Traced, x: Traced) -> list[Traced]:
    """A function of the state and its derivative, both at `x`."""
    point = var("point")
    value = as_node(function(t, Traced(point)))
    return list(map(Traced, substitute([value, slope(value, point)], {point: x.data})))


class Milstein(Scheme):
    """Euler's step with the next term in the noise. It is not Gaussian, so it has no weights."""

    def check(self, model: Process) -> None:
        if model.shape:
            raise InputError("scheme", '"milstein" needs a model in one dimension.')

    def advance(self, model: Process, state: State, step: Step) -> State:
        x = self.jump(model, state[0], step)
        volatility, steepness = _with_slope(model.diffusion_at, step.start, x)
        z = step.normal()
        step.variances = [volatility * volatility * step.dt]
        drift = model.drift_at(step.start, x) + 0.5 * volatility * steepness * (z * z - 1.0)
        return [x + drift * step.dt + volatility * step.sqrt_dt * z]


class Linear(Scheme):
    """The exact step of a process with a linear drift and a diffusion that ignores the state."""

    def advance(self, model: Process, state: State, step: Step) -> State:
        x = state[0]
        drift, pull = _with_slope(model.drift_at, step.start, x)
        volatility = model.diffusion_at(step.start, x)
        step.variances = [volatility * volatility * step.dt]
        mean = x + drift * step.dt * apply(fn.exprel, pull * step.dt)
        spread = np.sqrt(step.dt * apply(fn.exprel, 2.0 * pull * step.dt))
        return step.gaussian([mean], [[volatility * spread]])


EULER_FIRST = {"euler": Euler(), "log_euler": LogEuler(), "milstein": Milstein()}
LOG_EULER_FIRST = {"log_euler": LogEuler(), "euler": Euler(), "milstein": Milstein()}
EXACT_FIRST = {"exact": Linear(), "euler": Euler(), "milstein": Milstein()}

"""A user's own products."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Self

import numpy as np

from greeks.products.base import Product, checked_schedule
from greeks.products.path import Date, Path, State, Update
from sde.checks import REAL, InputError, is_sequence, shown
from sde.graph.trace import Trace, current
from sde.graph.tracing import Traced, as_nodes, constant
from sde.models.definition import (
    Argument,
    Expr,
    Namespace,
    Operand,
    checked_params,
    require_function,
)


class _Custom(Product):
    function: Callable[..., object]
    times: Sequence[float]
    params: Mapping[str, Operand] | None

    #: The `p` that the function is given, if there are parameters. `traced` sets it.
    _given: tuple[Namespace, ...] = ()

    many_assets = True
    custom = True

    def __post_init__(self) -> None:
        require_function("function", self.function)
        if not is_sequence(self.times):
            raise InputError("times", f"must be a sequence of times, not {shown(self.times)}.")
        self._set("times", checked_schedule("times", self.times, float("inf")))
        self._set("expiry", self.times[-1])
        if self.params is not None:
            self._set("params", checked_params(self.params, reserved=("expiry",)))

    def dates(self) -> tuple[float, ...]:
        return tuple(self.times)

    def given(self, name: str) -> Operand:
        return (self.params or {})[name]

    def changed(self, name: str, value: object) -> Self:
        return super().changed("params", {**(self.params or {}), name: value})

    def outline(self) -> None:
        return None

    def arguments(self) -> dict[str, Argument]:
        return {name: Argument(value, REAL) for name, value in (self.params or {}).items()}

    def traced(self, trace: Trace) -> Self:
        params = {name: argument.traced(trace, name) for name, argument in self.arguments().items()}
        given = () if self.params is None else (Namespace(params),)
        return self.replaced({"expiry": constant(self.expiry), "_given": given})

    def _call(self, *args: object) -> object:
        return self.function(*args, *self._given)


def _amount(value: Operand) -> Traced:
    if np.shape(value) or not isinstance(value, Traced | Real | np.bool_ | np.ndarray):
        found = f"the shape {np.shape(value)}" if np.shape(value) else shown(value)
        raise InputError("function", f"must give a payoff that is one number a path, not {found}.")
    return Traced(as_nodes(value))


@dataclass(frozen=True)
class Payoff(_Custom):
    """Pays `function(path)` at the last of `times`, where `path` holds the values at `times`.

    With `params` it is called as `function(path, p)`, and each parameter has a Greek `d_<name>`.
    """

    function: Callable[..., object]
    times: Sequence[float]
    params: Mapping[str, Operand] | None = None

    def payoff(self, path: Path) -> Expr:
        return current().user_call("the payoff", lambda: _amount(self._call(path)))


@dataclass(frozen=True)
class Cashflows(_Custom):
    """Calls `function(date, state)` at each of `times`, and pays what it returns on that date.

    `state` is a dictionary of numbers that the function may change; it starts as given. `date` has
    `value`, `time`, `index`, `is_last` and `entry(sequence)`. With `params` there is a third
    argument `p`, and each parameter has a Greek `d_<name>`.
    """

    function: Callable[..., object]
    times: Sequence[float]
    state: Mapping[str, float] = field(default_factory=dict)
    params: Mapping[str, Operand] | None = None

    walks = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("state", checked_params(self.state, reserved=(), argument="state"))
        for name, value in self.state.items():
            REAL.number(name, value)

    def value(self, path: Path) -> Expr:
        def on_date(date: Date, before: State) -> Update:
            def call() -> tuple[Traced, dict[str, Traced]]:
                state = {name: before[name] for name in self.state}
                cash = _amount(self._call(date, state))
                return cash, {name: _amount(value) for name, value in state.items()}

            cash, after = current().user_call("the cashflows' function", call)
            if after.keys() != self.state.keys():
                changed = sorted(after.keys() ^ self.state.keys())
                raise InputError("state", f"must list from the start all that is kept: {changed}.")
            return {**after, "": before[""] + path.discount(date.time) * cash}

        start = {name: constant(value) for name, value in self.state.items()}
        return path.walk({**start, "": 0.0}, on_date)[""]

"""What models and products share: checked arguments, each of which can be differentiated."""

from __future__ import annotations

import dataclasses
import keyword
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sde.checks import REAL, Domain, FloatArray, InputError, Numbers, is_sequence, shown
from sde.graph.trace import Trace, Values
from sde.graph.tracing import Traced, table_array

#: What a formula works on: a traced value, or plain numbers.
Expr: TypeAlias = Traced | float | FloatArray
#: A value whose type depends on when it is read. An argument holds numbers or a curve, but is
#: traced in the copy on which formulas run, and no one type describes both.
Operand: TypeAlias = Any
#: Where the entries along one axis of an array lie, by the name of each coordinate.
Axis: TypeAlias = Mapping[str, Sequence[float]]


class Driven(NamedTuple):
    """The argument that another one stands for, and how it follows that one."""

    name: str
    formula: Callable[[Traced], Expr]


class Argument(NamedTuple):
    """A continuous argument: a float, or an array that kernels read as a flat table."""

    value: Numbers
    domain: Domain
    #: For each entry of the argument as users see it, its place in the table, or -1 if it is fixed.
    #: None if the two are laid out alike.
    layout: NDArray[np.int_] | None = None
    #: Whether `d_<name>` is offered.
    public: bool = True
    #: How far one entry can move before the entries together become invalid. At 0 there is no
    #: derivative.
    margin: float = math.inf
    #: For another way to quote a field, as a volatility is for a variance: what it moves.
    drives: Driven | None = None

    def require_derivative(self, name: str) -> None:
        if not self.margin:
            raise InputError(
                name,
                "does not exist here: the argument is at the very edge of what is valid, as a "
                "singular correlation or a forward variance of 0 is.",
            )

    def traced(self, trace: Trace, name: str) -> Traced:
        if isinstance(self.value, float):
            return Traced(trace.number(self.value, name))
        return table_array(trace.table(self.value, name), np.shape(self.value))


class Definition:
    """A frozen dataclass whose methods are run on a copy that holds traced arguments."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[object]]]
    #: The continuous arguments. Each is checked as one number, unless the class checks it itself.
    domains: ClassVar[Mapping[str, Domain]] = {}
    #: Those of them that may be None.
    optional: ClassVar[tuple[str, ...]] = ()
    #: Whether it runs a user's own code.
    custom: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for name, domain in self.domains.items():
            if (value := getattr(self, name)) is not None or name not in self.optional:
                self._set(name, self.checked(name, value, domain))

    def checked(self, name: str, value: object, domain: Domain) -> object:
        return domain.number(name, value)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def arguments(self) -> dict[str, Argument]:
        values = ((name, getattr(self, name)) for name in self.domains)
        return {n: Argument(v, self.domains[n]) for n, v in values if v is not None and v != ()}

    def axes(self, name: str) -> tuple[Axis, ...]:
        """Those of an argument that is an array, or none if its entries have only their numbers."""
        return ()

    def outline(self) -> Hashable | None:
        """All that a trace can depend on, which is all but the values of continuous arguments.

        None if that cannot be known, as with a user's function, which may read anything.
        """
        fields = [(n, self._outline(v) if n in self.domains else v) for n, v in vars(self).items()]
        return type(self), *fields

    def _outline(self, value: object) -> object:
        return np.shape(value) if isinstance(value, tuple) else type(value)

    def numbers(self, scope: str) -> Values:
        """The values of the continuous arguments, under the names that a trace gives them."""
        values: Values = {}
        for name, argument in self.arguments().items():
            value, key = argument.value, f"{scope}.{name}"
            values[key] = value if isinstance(value, float) else np.ravel(np.array(value, float))
            if argument.drives:
                values[_unmoved(key)] = values[key]
        return values

    def given(self, name: str) -> Operand:
        """An argument's value, by the name that it has in `arguments`."""
        return getattr(self, name)

    def changed(self, name: str, value: object) -> Self:
        """A copy with another value of one argument, checked."""
        return dataclasses.replace(self, **{name: value})

    def replaced(self, values: Mapping[str, object]) -> Self:
        """A copy with other values, unchecked."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, **values)
        return copy

    def traced(self, trace: Trace) -> Self:
        arguments = self.arguments()
        inputs = {name: argument.traced(trace, name) for name, argument in arguments.items()}
        for name, argument in arguments.items():
            if driven := argument.drives:
                # The field takes the formula's change and not its value. So it is not rounded, it
                # keeps its own derivative, and the chain rule holds to every order.
                moved, unmoved = inputs.pop(name), argument.traced(trace, _unmoved(name))
                inputs[driven.name] += driven.formula(moved) - driven.formula(unmoved)
        return self.replaced(inputs)


def _unmoved(name: str) -> str:
    """The input that keeps an argument's value while a derivative or a bump moves it."""
    return f"{name}.unmoved"


class Params(Mapping[str, Numbers]):
    """A user's named parameters, immutable."""

    def __init__(self, values: Mapping[str, Numbers]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> Numbers:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.items()))

    def __repr__(self) -> str:
        return repr(dict(self))


class Namespace:
    """The `p` that a user's functions get. It has no methods, so any name can be a parameter."""

    def __init__(self, values: Mapping[str, object]) -> None:
        self.__dict__.update(values)

    def __getattr__(self, name: str) -> Operand:
        known = ", ".join(self.__dict__) or "none"
        raise AttributeError(f"there is no parameter {name!r}. The parameters are: {known}.")

    def __getitem__(self, name: str) -> Operand:
        return getattr(self, name)


def checked_params(params: object, reserved: tuple[str, ...], argument: str = "params") -> Params:
    if not isinstance(params, Mapping):
        raise InputError(argument, f"must map names to numbers, not {shown(params)}.")
    checked: dict[str, Numbers] = {}
    for name, value in params.items():
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(
                argument, f"has the name {name!r}, which Python cannot read as p.name."
            )
        if name in reserved:
            raise InputError(argument, f"cannot use the name {name!r}, which is taken.")
        if not is_sequence(value):
            checked[name] = REAL.number(name, value)
        elif len(value):
            check = REAL.rows if is_sequence(next(iter(value))) else REAL.numbers
            checked[name] = check(name, value)
        else:
            raise InputError(name, "must not be empty.")
    return Params(checked)


def require_function(name: str, value: object) -> None:
    if not callable(value):
        raise InputError(name, f"must be a function, not {shown(value)}.")

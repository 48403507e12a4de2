"""What the estimators ask of a distribution. Every term has the sample as its first axis.

The three basic methods are those of Mohamed et al., "Monte Carlo gradient estimation in machine
learning", who call the likelihood ratio the score function, and the weak derivative measure-valued.
"""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.random import Generator

from sde.checks import REAL, Domain, FloatArray, InputError, shown

Function = Callable[[FloatArray], FloatArray]
#: A number or an array of numbers.
Entries: TypeAlias = float | FloatArray
#: A field of a law: anything that NumPy reads as numbers when it is given, and then a `Entries`.
Parameter: TypeAlias = Any

PATHWISE, SCORE, WEAK = "pathwise", "likelihood_ratio", "weak_derivative"

#: The share of a natural step by which to difference a term that may itself be a difference. It is
#: longer than the inner step, whose rounding error it magnifies.
OUTER_STEP = 1e-4


def parameter(name: str, value: object, domain: Domain = REAL) -> Entries:
    """A float, or a copy of an array that cannot be written to."""
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not array.size:
        raise InputError(name, f"must be a number or an array of numbers, not {shown(value)}.")
    for extreme in (array.min(), array.max()):
        domain.number(name, extreme)
    array = array.astype(float)
    array.flags.writeable = False
    return array if array.ndim else float(array)


class Law:
    """A frozen dataclass whose fields are its parameters."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[object]]]
    domains: ClassVar[Mapping[str, Domain]] = {}
    discrete: ClassVar[bool] = False
    #: The parameters that move the support, and those that have a weak derivative.
    edges: ClassVar[tuple[str, ...]] = ()
    weak_in: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            object.__setattr__(self, name, parameter(name, value, self.domains.get(name, REAL)))

    @property
    def parameters(self) -> dict[str, Entries]:
        return {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if field.type not in (int, "int")
            and not (field.default is None and getattr(self, field.name) is None)
        }

    @property
    def sample_shape(self) -> tuple[int, ...]:
        raise NotImplementedError

    def sample(self, rng: Generator, n: int) -> FloatArray:
        """`n` independent samples, along the first axis."""
        raise NotImplementedError

    def score(self, name: str, x: FloatArray) -> FloatArray:
        """The derivative of the log density."""
        raise NotImplementedError

    def pull(self, name: str, x: FloatArray, slope: FloatArray) -> FloatArray:
        """The pathwise term, from a function's `slope` at `x`."""
        raise NotImplementedError

    def weak(
        self, name: str, f: Function, x: FloatArray, fx: FloatArray, rng: Generator
    ) -> FloatArray:
        """The weak derivative's term. `fx` is `f(x)`."""
        raise NotImplementedError

    def mirror(self, x: FloatArray) -> FloatArray:
        """The antithetic samples."""
        kind = type(self).__name__
        raise InputError("sampling", f'cannot be "antithetic" for {kind}, which has no mirror.')

    def obstacle(self, name: str, method: str) -> str | None:
        """Why one of the three basic methods cannot be used for a parameter, if it cannot."""
        if method == PATHWISE and self.discrete:
            return "the distribution is discrete"
        if method == SCORE and name in self.edges:
            return "the parameter moves the support"
        if method == WEAK and name not in self.weak_in:
            return "no weak derivative is known"
        return None

    def natural_step(self, name: str) -> Entries:
        """A change in each entry of a parameter that would alter the law markedly."""
        value, domain = getattr(self, name), self.domains.get(name, REAL)
        if domain.low > -math.inf:
            return np.minimum(value - domain.low, domain.high - value)
        return np.min(self.parameters.get("std", 1.0)) if name == "mean" else 1.0

    def moved(self, name: str, step: Entries) -> Self:
        other = copy.copy(self)
        object.__setattr__(other, name, getattr(self, name) + step)
        return other

    def entry_slopes(self, name: str, term: Callable[[Self], FloatArray]) -> FloatArray:
        """The derivative of each entry of a smooth term in the same entry of the parameter."""
        shape = np.shape(getattr(self, name))
        steps = np.broadcast_to(OUTER_STEP * self.natural_step(name), shape)
        entries = []
        for place in np.ndindex(shape):
            step = np.zeros(shape)
            step[place] = steps[place]
            change = term(self.moved(name, step)) - term(self.moved(name, -step))
            entries.append(change[:, *place] / (2 * steps[place]))
        return np.stack(entries, axis=1).reshape(-1, *shape)

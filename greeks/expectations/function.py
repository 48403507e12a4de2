"""The user's function: its checked values, and its derivatives from whichever source has them."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from greeks.distributions.law import Entries
from greeks.expectations.traced import TracedFunction
from sde.caching import lazy
from sde.checks import FloatArray, InputError, shown
from sde.graph.draws import first_draw
from sde.models.definition import Expr, Namespace

#: A user's `f(x)` or `f(x, p)`. Which it is, and what it returns, are checked when it is called.
UserFunction = Callable[..., object]

#: How far a trace may be from the function by rounding, as shares of each value and of the largest.
_ROUNDING, _ROUNDING_OF_LARGEST = 1e-7, 1e-10


def _takes_params(function: UserFunction) -> bool:
    if isinstance(function, np.ufunc):
        return False
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    return sum(a.default is a.empty and a.kind <= a.POSITIONAL_OR_KEYWORD for a in arguments) == 2


def _checked(name: str, found: object, shape: tuple[int, ...], x: FloatArray) -> FloatArray:
    values = np.asarray(found)
    if values.dtype.kind not in "biuf":
        raise InputError(name, f"must return real numbers, not {shown(found)}.")
    if values.shape != shape:
        raise InputError(
            name,
            f"must return shape {shape} for samples of shape {x.shape}, not {values.shape}. "
            "The first axis is the sample.",
        )
    if not (finite := np.isfinite(values)).all():
        place = tuple(np.argwhere(~finite)[0])
        value = "NaN" if np.isnan(values[place]) else values[place]
        raise InputError(name, f"returned {value} at the sample {shown(x[place[0]])}.")
    return values.astype(float)


class Integrand:
    """`f(x)` or `f(x, p)`. `probe` holds a few samples, on which a trace must agree with it."""

    def __init__(
        self,
        function: UserFunction,
        derivative: UserFunction | None,
        params: Mapping[str, Entries],
        probe: FloatArray,
    ) -> None:
        if not callable(function):
            raise InputError("function", f"must be callable, not {shown(function)}.")
        if derivative is not None and not callable(derivative):
            raise InputError("derivative", f"must be callable, not {shown(derivative)}.")
        self._function, self.derivative, self.probe = function, derivative, probe
        self._direct = _takes_params(function)
        #: The parameters that the function is given.
        self.params = dict(params) if self._direct else {}

    def _call(self, function: UserFunction, x: Expr, params: Mapping[str, Expr]) -> object:
        return function(x, Namespace(params)) if self._direct else function(x)

    def __call__(self, x: FloatArray) -> FloatArray:
        # A copy, since the function may write to its argument.
        found = self._call(self._function, x.copy(), self.params)
        return _checked("function", found, x.shape[:1], x)

    def unchecked(self, x: FloatArray, **changes: Entries) -> FloatArray:
        """The values at points or parameters that are not the user's, where NaN is no fault."""
        with np.errstate(all="ignore"):
            found = self._call(self._function, x.copy(), self.params | changes)
        return np.asarray(found, dtype=float)

    @lazy
    def traced(self) -> TracedFunction | str:
        """The trace, or why there is none."""
        values = self(self.probe)
        if draw := first_draw(lambda: self(self.probe)):
            return f"it draws its own random numbers ({draw}), which a trace would freeze"
        call = functools.partial(self._call, self._function)
        try:
            traced = TracedFunction(call, self.probe.shape[1:], self.params)
        except Exception as error:  # A black box may fail in any way on a stand-in.
            return str(error).split(". ")[0].rstrip(".") or type(error).__name__
        floor = _ROUNDING_OF_LARGEST * np.abs(values).max()
        if not np.allclose(traced(self.probe), values, _ROUNDING, floor):
            return "it is random, or one sample's value depends on the others"
        return traced

    def slopes(self, x: FloatArray, names: Sequence[str]) -> dict[str, FloatArray]:
        """The derivatives in "x" or in parameters, for each sample."""
        if self.derivative is None:
            assert isinstance(self.traced, TracedFunction)
            found = self.traced.slopes(x, names)
            return {k: _checked("function's derivative", v, v.shape, x) for k, v in found.items()}
        given = self.given(x)
        shapes = {k: (len(x), *np.shape(v)) for k, v in self.params.items()} | {"x": x.shape}
        return {
            name: _checked(f'derivative in "{name}"', given[name], shapes[name], x)
            if name in given
            else np.zeros(shapes[name])
            for name in names
        }

    def given(self, x: FloatArray) -> Mapping[str, object]:
        """What the user's derivative returns, by name."""
        assert self.derivative is not None
        found = self._call(self.derivative, x.copy(), self.params)
        named = found if isinstance(found, Mapping) else {"x": found}
        if unknown := [name for name in named if name != "x" and name not in self.params]:
            known = ", ".join(["x", *self.params])
            raise InputError("derivative", f"returned {shown(unknown[0])}, not one of: {known}.")
        return named

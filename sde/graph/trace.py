"""The record that is kept while plain Python is being traced."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from sde.checks import RefusalError
from sde.graph import nodes
from sde.graph.draws import first_draw
from sde.graph.naming import failed_in
from sde.graph.nodes import Node
from sde.graph.program import Block, Kind, Section, Statement

Values = dict[str, Any]
_Result = TypeVar("_Result")

#: Two computations of one number agree to this share of it.
_ROUNDING = 1e-12
_FROZEN = (
    "It is run once for all paths and steps, so they would all share one draw. Take noise from the "
    "model instead: a jump's size is given a standard normal z, which scipy.special.ndtr(z) makes "
    "uniform, and any other noise can be one more coordinate of an sde.Model. A number that is "
    "meant to stay fixed should be drawn outside the function."
)
_HIDDEN = (
    "A list or np.array hides traced values from it, so build an argument with np.stack, as in "
    "np.stack([np.stack([a, b]), np.stack([c, d])])."
)


class TraceError(TypeError, RefusalError):
    """A function did something with a traced value that cannot be compiled."""


class Trace:
    """Collects the inputs and the loops that traced code needs, under names that share a prefix."""

    def __init__(self, scope: str, vanishing: frozenset[str] | None = frozenset()) -> None:
        self.scope = scope
        #: The divisors and roots in a user's code that reach 0, or None to watch all of them.
        self.vanishing = vanishing
        #: How many of those have been met so far.
        self.guards = 0
        #: The variables of loops over dates.
        self.carried: set[Node] = set()
        self.values: Values = {}
        self.statements: list[Statement] = []
        #: Whether plain numbers become inputs, so that changing one compiles nothing.
        self.lifting = False

    def __enter__(self) -> Trace:
        self._token = _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)

    @contextmanager
    def user_code(self) -> Iterator[None]:
        self.lifting = True
        try:
            yield
        except (TypeError, ValueError) as error:
            # NumPy hides our message when it stores a traced value in an array of floats.
            cause = error.__cause__ if isinstance(error.__cause__, TraceError) else error
            if name := failed_in(error):
                hidden = name in ("np.linalg.solve", "np.linalg.inv", "np.linalg.det")
                reason = _HIDDEN if hidden and isinstance(cause, TypeError) else f"It says: {cause}"
                raise TraceError(f"{name} cannot be traced here. {reason}") from error
            if cause is error:
                raise
            raise cause from None
        finally:
            self.lifting = False

    def user_call(self, name: str, call: Callable[[], _Result]) -> _Result:
        """Trace a call of a user's function, and refuse one whose randomness that would freeze.

        It is called again to see, since the first call may only have filled a cache.
        """
        again = Trace(self.scope, self.vanishing)
        again.values, known = dict(self.values), len(self.values)
        with self.user_code():
            result = call()
        with again, again.user_code():
            draw = first_draw(call)
        if draw:
            raise TraceError(f"{name} draws its own random numbers ({draw}). {_FROZEN}")
        # This finds a source that is not known for a generator, such as another library's.
        if again.values.keys() == self.values.keys() and not all(
            _same(self.values[key], again.values[key]) for key in list(self.values)[known:]
        ):
            raise TraceError(
                f"{name} uses other numbers each time it is called, as if it drew its own random "
                f"numbers. {_FROZEN}"
            )
        return result

    def number(self, value: float, name: str | None = None) -> Node:
        return nodes.param(self._keep(float(value), name))

    def table(self, values: Any, name: str | None = None) -> str:
        return self._keep(np.asarray(values, dtype=float).ravel(), name)

    def _keep(self, value: Any, name: str | None) -> str:
        name = f"{self.scope}.{name or len(self.values)}"
        self.values[name] = value
        return name

    def fold(
        self, count: int, start: Sequence[Node], step: Callable[[list[Node]], Sequence[Node]]
    ) -> list[Node]:
        """The state after `count` passes of `step`, which may read the loop counter `INDEX`."""
        prefix = f"{self.scope}.fold{len(self.statements)}"
        state = [nodes.var(f"{prefix}.{k}") for k in range(len(start))]
        self.carried.update(state)
        update = Section(tuple(zip(state, step(state), strict=True)))
        self.statements += [
            Section(tuple(zip(state, start, strict=True))),
            Block(Kind.LOOP, self.number(count), (update,)),
        ]
        return state


def _same(first: Any, second: Any) -> bool:
    """Whether two inputs agree but for rounding, which a threaded library may vary."""
    if isinstance(first, float) and isinstance(second, float) and first == second:
        return True
    return np.shape(first) == np.shape(second) and np.allclose(
        first, second, rtol=_ROUNDING, atol=0.0, equal_nan=True
    )


_current: ContextVar[Trace] = ContextVar("trace")


def current() -> Trace:
    return _current.get()

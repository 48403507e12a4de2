"""The record that is kept while plain Python is being traced."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from sde.checks import RefusalError
from sde.graph import nodes
from sde.graph.nodes import Node
from sde.graph.program import Block, Section, Statement

Values = dict[str, Any]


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
        except ValueError as error:
            # NumPy hides our message when it stores a traced value in an array of floats.
            if isinstance(error.__cause__, TraceError):
                raise error.__cause__ from None
            raise
        finally:
            self.lifting = False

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
            Block("loop", self.number(count), (update,)),
        ]
        return state


_current: ContextVar[Trace] = ContextVar("trace")


def current() -> Trace:
    return _current.get()

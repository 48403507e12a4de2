"""Traced arrays with an axis of dates, whose length is not compiled in."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from sde.graph import nodes
from sde.graph.nodes import INDEX, Node
from sde.graph.trace import TraceError, current
from sde.graph.tracing import IDENTITIES, Symbolic, Traced, apply, as_nodes, as_table
from sde.graph.ufuncs import UFUNCS


class Series(Symbolic):
    """An array whose first axis runs over dates. Reductions over it become loops, not copies."""

    def __init__(self, count: int, at: Callable[[Node], Traced]) -> None:
        self.at = at
        self.shape = (count, *self.at(INDEX).shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Traced]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        first, *rest = index if isinstance(index, tuple) else (index,)
        if first is Ellipsis:
            first, rest = slice(None), [Ellipsis, *rest]

        def entry(position: Node) -> Traced:
            return self.at(position)[tuple(rest)] if rest else self.at(position)

        try:
            chosen = range(len(self))[first]
        except IndexError:
            raise TraceError(f"index {first} is past the end of {len(self)} dates.") from None
        except TypeError:
            raise TraceError("a path takes whole numbers and slices as indices.") from None
        if isinstance(chosen, int):
            return entry(current().number(chosen))
        start, stride = current().number(chosen.start), current().number(chosen.step)
        return Series(len(chosen), lambda i: entry(start + stride * i))

    def broadcast(self, function: Callable[..., Node], inputs: Sequence[Any]) -> Series:
        operands = [self._aligned(value) for value in inputs]
        return Series(len(self), lambda i: apply(function, *(at(i) for at in operands)))

    def _aligned(self, value: Any) -> Callable[[Node], Traced]:
        """The entry of `value` that meets each date of this series."""
        shape = value.shape if isinstance(value, Symbolic) else np.shape(value)
        if not isinstance(value, Series) and (len(shape) < self.ndim or shape[0] == 1):
            fixed = Traced(as_nodes(value if len(shape) < self.ndim else value[0]))
            return lambda _: fixed
        if len(shape) != self.ndim or shape[0] != len(self):
            raise TraceError(f"shapes {self.shape} and {shape} do not match date by date.")
        if isinstance(value, Series):
            return value.at
        name, width = as_table(value), math.prod(shape[1:])
        offsets = np.arange(width, dtype=float).reshape(shape[1:])
        return lambda i: Traced(
            np.frompyfunc(lambda k: nodes.lookup(name, i * width + k), 1, 1)(offsets)
        )

    def reduce(self, ufunc: str, axis: int | None) -> Any:
        if axis is None and self.ndim > 1:
            return self.reduce(ufunc, 1).reduce(ufunc, None)
        if axis and (inner := range(self.ndim)[axis]):
            return Series(len(self), lambda i: self.at(i).reduce(ufunc, inner - 1))
        entries = list(np.ravel(self.at(INDEX).data))
        start = [nodes.const(IDENTITIES[ufunc])] * len(entries)
        final = current().fold(len(self), start, lambda old: list(map(UFUNCS[ufunc], old, entries)))
        return Traced(np.array(final, dtype=object).reshape(self.shape[1:])[()])

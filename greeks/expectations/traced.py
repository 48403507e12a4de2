"""The derivatives of a user's function, from a trace of it on one sample."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from greeks.distributions.law import Entries
from sde.checks import FloatArray
from sde.graph.derivative import SWITCHES, tangents, transpose
from sde.graph.evaluate import evaluate
from sde.graph.nodes import ONE, SEAM, SMOOTH, ZERO, Node, ordered, var
from sde.graph.ops import Op
from sde.graph.trace import Trace, TraceError
from sde.graph.tracing import Traced, as_nodes

#: A trace has a node for each number, so past these it is slower to make than the run is.
MOST_INPUTS, MOST_NODES = 2_000, 50_000
#: The values of nodes that are held at once while samples are evaluated: 32 MB.
_NUMBERS_HELD = 2**22


def _variables(name: str, shape: tuple[int, ...]) -> list[Node]:
    return [var(f"{name}:{k}") for k in range(math.prod(shape))]


@functools.lru_cache(maxsize=16)
def _gradient(root: Node) -> dict[Node, Node]:
    """The slope in each variable that has one, by reverse mode."""
    seeds = {n: var(f"d {n.value}") for n in ordered([root]) if n.op == Op.VAR}
    inputs = set(seeds.values())
    tangent = tangents([root], lambda n: seeds.get(n, ZERO))[root]
    pulled = transpose([(tangent, ONE)], inputs.__contains__)
    return {n: pulled[seed] for n, seed in seeds.items() if seed in pulled}


class TracedFunction:
    """`call(x, params)` as an expression in the coordinates of a sample and the parameters."""

    def __init__(
        self,
        call: Callable[[Traced, dict[str, Traced]], object],
        shape: tuple[int, ...],
        params: Mapping[str, Entries],
    ) -> None:
        self._shapes = {"x": shape, **{name: np.shape(value) for name, value in params.items()}}
        if (count := sum(map(math.prod, self._shapes.values()))) > MOST_INPUTS:
            raise TraceError(f"it has {count:,} inputs, past the limit of {MOST_INPUTS:,}.")
        self._inputs = {name: _variables(name, shape) for name, shape in self._shapes.items()}

        def stand_in(name: str, shape: tuple[int, ...]) -> Traced:
            return Traced(np.array(self._inputs[name], dtype=object).reshape(shape)[()])

        with Trace("f") as trace, trace.user_code():
            traced = {name: stand_in(name, self._shapes[name]) for name in params}
            (self._root,) = np.ravel(as_nodes(call(stand_in("x", (1, *shape)), traced)))
        self._nodes = ordered([self._root])
        if len(self._nodes) > MOST_NODES:
            raise TraceError(f"it takes more than {MOST_NODES:,} operations for a sample.")
        self._values = dict(trace.values)
        for name, value in params.items():
            self._values.update(self._bound(name, np.ravel(value)))
        # Interpolation searches a table, but is continuous.
        switches = [n for n in self._nodes if n.op in SWITCHES and n.value != SMOOTH]
        moving = set(ordered(n for n in switches if n.op != Op.SEARCH and n.value != SEAM))
        #: The inputs in which the function may jump.
        self.jumps = {name for name, inputs in self._inputs.items() if moving.intersection(inputs)}
        #: Whether it may also jump with no comparison to show it, as x / |x| does.
        self.divides = any(
            n.op == Op.POW or (n.op == Op.DIV and n.args[1].varying) for n in self._nodes
        )
        self.smooth = not switches and not any(n.op in (Op.MAX, Op.MIN) for n in self._nodes)

    def _bound(self, name: str, values: FloatArray) -> dict[str, Entries]:
        return {n.value: value for n, value in zip(self._inputs[name], values, strict=True)}

    def _evaluate(self, roots: Sequence[Node], x: FloatArray) -> FloatArray:
        found = np.empty((len(roots), len(x)))
        together = _NUMBERS_HELD // len(self._nodes)
        for start in range(0, len(x), together):
            part = slice(start, start + together)
            columns = x[part].reshape(len(x[part]), -1).T.copy()
            values = evaluate(roots, self._values | self._bound("x", columns))
            for row, value in zip(found, values, strict=True):
                row[part] = value
        return found.T

    def _slopes(self, name: str) -> list[Node]:
        gradient = _gradient(self._root)
        return [gradient.get(n, ZERO) for n in self._inputs[name]]

    def __call__(self, x: FloatArray) -> FloatArray:
        return self._evaluate([self._root], x)[:, 0]

    def slopes(self, x: FloatArray, names: Sequence[str]) -> dict[str, FloatArray]:
        roots = [self._slopes(name) for name in names]
        found = self._evaluate([n for group in roots for n in group], x)
        parts = np.split(found, np.cumsum([len(group) for group in roots])[:-1], axis=1)
        return {
            name: part.reshape(len(x), *self._shapes[name])
            for name, part in zip(names, parts, strict=True)
        }

    def is_linear(self, name: str) -> bool:
        """Whether the slope in an input is the same for every sample."""
        return name not in self.jumps and set(self._inputs["x"]).isdisjoint(
            ordered(self._slopes(name))
        )

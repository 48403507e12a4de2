"""Work that no path or step changes, such as a Cholesky factor, done once a job with NumPy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sde.checks import FloatArray
from sde.graph.evaluate import OPERATIONS
from sde.graph.jacobian import tangent_nodes
from sde.graph.nodes import Node, ordered
from sde.graph.ops import Op

Places = NDArray[np.intp]
Numbers = Mapping[str, float | FloatArray]

#: Operations that NumPy rounds as kernels do. A price must have the same bits in every kernel,
#: whether or not that kernel leaves its fixed work to a table.
_EXACT = frozenset(OPERATIONS) - {Op.EXP, Op.LOG, Op.SIN, Op.COS, Op.NDTR, Op.POW} | {
    *(Op.CONST, Op.PARAM, Op.SIZE, Op.LOOKUP, Op.DOT, Op.ENTRY)
}
#: A pivot this small, relative to the largest entry of its row, is rounding error around zero.
_SINGULAR = 1e-12

#: The second table holds what depends on a direction's seeds. So a Greek with many entries, which
#: changes the seeds for each, finds the first table only once.
VALUES, TANGENTS = "fixed.values", "fixed.tangents"


class _Batch(NamedTuple):
    """Nodes with one operation and no need of each other, which NumPy does in one call."""

    op: Op
    value: object
    targets: Places
    #: Arguments by nodes.
    args: Places


@dataclass(frozen=True, eq=False)
class Table:
    """A way to compute an array from named numbers and tables."""

    name: str
    inputs: tuple[str, ...]
    #: The value of each node that is a constant, with room for all the others.
    constants: FloatArray
    params: tuple[tuple[int, str], ...]
    batches: tuple[_Batch, ...]
    results: Places
    #: The latest inputs and their values. Most calls of a stage differ only in noise or seeds.
    _latest: list[tuple[object, FloatArray]] = field(default_factory=list, repr=False)

    def values(self, inputs: Numbers) -> FloatArray:
        key = [np.asarray(inputs[name], dtype=float).tobytes() for name in self.inputs]
        for known, values in self._latest[:]:
            if known == key:
                return values
        self._latest[:] = [(key, values := self._computed(inputs))]
        return values

    def _computed(self, inputs: Numbers) -> FloatArray:
        found = self.constants.copy()
        for place, name in self.params:
            found[place] = inputs[name]
        with np.errstate(all="ignore"):
            for batch in self.batches:
                found[batch.targets] = _operate(batch, found[batch.args], inputs)
        return found[self.results]


def _operate(batch: _Batch, args: FloatArray, inputs: Numbers) -> FloatArray | int:
    match batch.op:
        case Op.SIZE:
            return np.size(inputs[str(batch.value)])
        case Op.LOOKUP:
            # Code that a kernel would never reach may look past the end of a table.
            table = np.append(inputs[str(batch.value)], math.nan)
            return table.take(args[0].astype(int), mode="clip")
        case Op.SEARCH:
            knots = np.asarray(inputs[str(batch.value)])
            return 1.0 * np.searchsorted(knots[1:-1], args[0], side="right")
        case Op.DOT:
            products = OPERATIONS[Op.TIMES if batch.value else Op.MUL](*np.split(args, 2))
            return np.cumsum(products, axis=0)[-1]  # In order, which `sum` is not.
        case Op.INVERSE:
            return np.concatenate([_inverse(entries) for entries in args.T])
    return OPERATIONS[batch.op](*args)


def _inverse(entries: FloatArray) -> FloatArray:
    """Gauss-Jordan elimination. LAPACK's last bits would depend on its number of threads."""
    n = math.isqrt(len(entries))
    matrix = entries.reshape(n, n)
    rows = np.hstack([matrix, np.eye(n)]) / np.abs(matrix).max(axis=1, keepdims=True)
    for k in range(n):
        best = k + int(np.argmax(np.abs(rows[k:, k])))
        if not abs(rows[best, k]) > _SINGULAR:
            return np.full(n * n, math.nan)
        pivot, rows[best] = rows[best] / rows[best, k], rows[k]
        rows -= rows[:, k, None] * pivot
        rows[k] = pivot
    return rows[:, n:].ravel()


class Tables:
    """Gives fixed nodes their places in the tables of one stage."""

    def __init__(self) -> None:
        #: The nodes that a table can hold, and those of them that depend on a seed.
        self.fixed: set[Node] = set()
        self._tangents: set[Node] = set()
        self._places: dict[str, dict[Node, int]] = {VALUES: {}, TANGENTS: {}}

    def survey(self, nodes: list[Node]) -> None:
        """Note which of some ordered nodes a table can hold."""
        fixed, candidates = self.fixed, [n for n in nodes if n.fixed]
        for n in candidates:
            # Only weights use an inverse, so the last bits of its matrix do not matter.
            if n.op == Op.INVERSE or (n.op in _EXACT and fixed.issuperset(n.args)):
                fixed.add(n)
        self._tangents |= tangent_nodes(candidates)

    def name(self, n: Node) -> str:
        return TANGENTS if n in self._tangents else VALUES

    def place(self, n: Node) -> int:
        places = self._places[self.name(n)]
        return places.setdefault(n, len(places))

    def finished(self) -> tuple[Table, ...]:
        """The tables that are not empty, in the order to compute them."""
        nodes = [n for n in ordered(self._places[TANGENTS]) if n in self._tangents]
        given = {a: self.place(a) for n in nodes for a in n.args if a not in self._tangents}
        tables = (
            _table(VALUES, ordered(self._places[VALUES]), self._places[VALUES], {}),
            _table(TANGENTS, nodes, self._places[TANGENTS], given),
        )
        return tuple(table for table in tables if len(table.results))


def _table(
    name: str, nodes: list[Node], results: Iterable[Node], given: Mapping[Node, int]
) -> Table:
    """The table of `results`. Those `given` are not among `nodes`, but at places in VALUES."""
    constants = [float(place) for place in given.values()]
    places = {n: k for k, n in enumerate(given)}
    levels = dict.fromkeys(given, 0)
    params, groups = [], dict[tuple[int, Op, object, int], list[Node]]()
    for n in nodes:
        levels[n] = 1 + max(map(levels.__getitem__, n.args), default=0)
        if n.op == Op.ENTRY:
            places[n] = places[n.args[0]] + n.value
            continue
        places[n] = len(constants)
        constants += [n.value] if n.op == Op.CONST else [0.0] * _length(n)
        if n.op == Op.PARAM:
            params.append((places[n], n.value))
        elif n.op != Op.CONST:
            groups.setdefault((levels[n], n.op, n.value, len(n.args)), []).append(n)

    first = np.arange(len(given))
    batches = [_Batch(Op.LOOKUP, VALUES, first, first[None])] if given else []
    for (_, op, value, _), group in sorted(groups.items(), key=lambda item: item[0][0]):
        targets = np.add.outer([places[n] for n in group], np.arange(_length(group[0])))
        args = np.array([list(map(places.__getitem__, n.args)) for n in group], dtype=np.intp)
        batches.append(_Batch(op, value, targets.ravel(), args.T))
    tables = (str(batch.value) for batch in batches if batch.op in (Op.SIZE, Op.LOOKUP, Op.SEARCH))
    return Table(
        name=name,
        inputs=tuple(dict.fromkeys([*(name for _, name in params), *tables])),
        constants=np.array(constants),
        params=tuple(params),
        batches=tuple(batches),
        results=np.array([places[n] for n in results], dtype=np.intp),
    )


def _length(n: Node) -> int:
    return len(n.args) if n.op == Op.INVERSE else 1

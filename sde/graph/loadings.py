"""The matrix that turns independent normals into a step's noise."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace

from sde.caching import lazy
from sde.graph.linalg import Matrix, Solver, Vector, solver
from sde.graph.nodes import ONE, ZERO, Node, dot, mul
from sde.graph.ops import Op

#: How far into a product to look for factors. Repeated squaring has exponentially many.
_DEPTH = 6


@dataclass(frozen=True)
class Loadings:
    """`diag(scales) @ matrix`.

    What a row's entries share, as a volatility or the root of the step, is kept in its scale. The
    matrix that is left is mostly fixed, and its product with the noise is common to all tangents.
    """

    scales: tuple[Node, ...]
    matrix: tuple[tuple[Node, ...], ...]

    @staticmethod
    def of(rows: Matrix) -> Loadings:
        scales, matrix = zip(*map(_factored, rows), strict=True)
        return Loadings(scales, matrix)

    def scaled(self, factor: Node) -> Loadings:
        return replace(self, scales=tuple(scale * factor for scale in self.scales))

    def rows(self, chosen: list[int]) -> Loadings:
        return Loadings(
            tuple(self.scales[i] for i in chosen), tuple(self.matrix[i] for i in chosen)
        )

    def applied_to(self, noises: Vector) -> list[Node]:
        return [s * dot(row, noises) for s, row in zip(self.scales, self.matrix, strict=True)]

    def variances(self) -> list[Node]:
        return [s * s * dot(row, row) for s, row in zip(self.scales, self.matrix, strict=True)]

    @lazy
    def solver(self) -> Solver:
        """Of the matrix alone."""
        return solver(self.matrix)


def _factors(n: Node, depth: int = _DEPTH) -> list[Node]:
    if depth and n.op == Op.MUL:
        return _factors(n.args[0], depth - 1) + _factors(n.args[1], depth - 1)
    if depth and n.op == Op.DIV and n.args[0] is not ONE:
        return [*_factors(n.args[0], depth - 1), ONE / n.args[1]]
    return [n]


def _product(factors: Iterable[Node]) -> Node:
    return functools.reduce(mul, factors, ONE)


def _factored(row: Vector) -> tuple[Node, tuple[Node, ...]]:
    """The product of the factors that all of a row's entries have, and the row without them."""
    entries = dict.fromkeys(entry for entry in row if entry is not ZERO)
    if len(entries) <= 1:
        return next(iter(entries), ZERO), tuple(ZERO if e is ZERO else ONE for e in row)
    factors = {entry: _factors(entry) for entry in entries}
    common = []
    for factor in list(next(iter(factors.values()))):
        if all(factor in own for own in factors.values()):
            common.append(factor)
            for own in factors.values():
                own.remove(factor)
    if not common:
        return ONE, tuple(row)
    return _product(common), tuple(e if e is ZERO else _product(factors[e]) for e in row)

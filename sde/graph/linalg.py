"""Dense linear algebra on nodes. Each entry of a result is at most a few dot products."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sde.graph.functions import sqrt
from sde.graph.nodes import (
    LONG,
    SMOOTH,
    ZERO,
    Node,
    add,
    dot,
    greater,
    make,
    mul,
    ratio,
    times,
    where,
)
from sde.graph.ops import Op

Vector = Sequence[Node]
Matrix = Sequence[Vector]

#: A Cholesky pivot this small, relative to its diagonal entry, is rounding error around zero.
_SINGULAR = 1e-13


def transposed(matrix: Matrix) -> Matrix:
    return list(zip(*matrix, strict=True))


def product(a: Matrix, b: Matrix) -> Matrix:
    columns = transposed(b)
    return [[dot(row, column) for column in columns] for row in a]


def cholesky(matrix: Matrix) -> list[list[Node]]:
    """The lower factor of a positive semidefinite matrix; a zero pivot gives a zero column."""
    n = len(matrix)
    lower = [[ZERO] * n for _ in range(n)]
    for i in range(n):
        for j in range(i):
            rest = matrix[i][j] - dot(lower[i][:j], lower[j][:j])
            lower[i][j] = where(greater(lower[j][j], 0.0, SMOOTH), rest / lower[j][j], 0.0)
        pivot = matrix[i][i] - dot(lower[i][:i], lower[i][:i])
        lower[i][i] = sqrt(where(greater(pivot, _SINGULAR * matrix[i][i], SMOOTH), pivot, 0.0))
    return lower


def _square(entries: Vector) -> Matrix:
    n = math.isqrt(len(entries))
    return [entries[i * n : (i + 1) * n] for i in range(n)]


def _entries(whole: Node) -> Matrix:
    return _square([make(Op.ENTRY, whole, value=k) for k in range(len(whole.args))])


def inverse(matrix: Matrix) -> Matrix:
    """The inverse of a square matrix of fixed nodes, which is all NaN if there is none."""
    return _entries(make(Op.INVERSE, *(entry for row in matrix for entry in row)))


def inverse_tangent(whole: Node, moved: Vector) -> Node:
    """A node whose arguments are the tangents of the entries of an inverse: -X dM X."""
    x = _entries(whole)
    return make(Op.MATRIX, *(-e for row in product(x, product(_square(moved), x)) for e in row))


def _gram(matrix: Matrix) -> Matrix:
    lower = [[dot(a, b) for b in matrix[: i + 1]] for i, a in enumerate(matrix)]
    return [[*row, *(below[i] for below in lower[i + 1 :])] for i, row in enumerate(lower)]


def _forward(lower: Matrix, b: Vector) -> list[Node]:
    x: list[Node] = []
    for i, row in enumerate(lower):
        x.append(ratio(b[i] - dot(row, x), row[i]))
    return x


class Solver:
    """Solves `M @ x = b`, for M no taller than it is wide. If it cannot, x is not finite."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix

    def solve(self, b: Vector) -> list[Node]:
        raise NotImplementedError

    def diagonal(self, rates: Vector, moved: Matrix) -> list[Node]:
        """The diagonal of the solution for the columns of `diag(rates) @ M + moved`."""
        raise NotImplementedError


class _Triangular(Solver):
    def solve(self, b: Vector) -> list[Node]:
        return _forward(self.matrix, b)

    def diagonal(self, rates: Vector, moved: Matrix) -> list[Node]:
        pivots = [row[i] for i, row in enumerate(self.matrix)]
        return [ratio(times(rates[i], m) + moved[i][i], m) for i, m in enumerate(pivots)]


class _LeastNorm(Solver):
    def __init__(self, matrix: Matrix) -> None:
        super().__init__(matrix)
        self.columns, self.lower = transposed(matrix), cholesky(_gram(matrix))
        # Transposed, with both axes reversed, the factor is lower triangular again.
        self.flipped = [row[::-1] for row in transposed(self.lower)[::-1]]

    def _multipliers(self, b: Vector) -> list[Node]:
        return _forward(self.flipped, _forward(self.lower, b)[::-1])[::-1]

    def solve(self, b: Vector) -> list[Node]:
        y = self._multipliers(b)
        return [dot(column, y) for column in self.columns]

    def diagonal(self, rates: Vector, moved: Matrix) -> list[Node]:
        return [
            dot(m, self._multipliers(list(map(add, map(times, rates, m), d))))
            for m, d in zip(self.columns, transposed(moved), strict=True)
        ]


class _Inverted(Solver):
    """For a large fixed matrix, whose inverse is then found once for a whole job."""

    def __init__(self, matrix: Matrix) -> None:
        super().__init__(matrix)
        if len(matrix) == len(matrix[0]):
            self.right = inverse(matrix)
        else:
            self.right = product(transposed(matrix), inverse(_gram(matrix)))

    def solve(self, b: Vector) -> list[Node]:
        return [dot(row, b) for row in self.right]

    def diagonal(self, rates: Vector, moved: Matrix) -> list[Node]:
        rows = zip(self.right, transposed(self.matrix), transposed(moved), strict=True)
        return [dot(list(map(mul, x, m)), rates) + dot(x, d) for x, m, d in rows]


def solver(matrix: Matrix) -> Solver:
    height, width = len(matrix), len(matrix[0])
    if height == width and all(e is ZERO for i, row in enumerate(matrix) for e in row[i + 1 :]):
        return _Triangular(matrix)
    fixed = all(entry.fixed for row in matrix for entry in row)
    return _Inverted(matrix) if fixed and height >= LONG else _LeastNorm(matrix)

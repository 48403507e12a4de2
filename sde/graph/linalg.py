"""Small dense linear algebra on nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sde.graph.functions import sqrt
from sde.graph.nodes import SMOOTH, ZERO, Node, greater, ratio, total, where

Vector = Sequence[Node]
Matrix = Sequence[Vector]

#: A Cholesky pivot this small, relative to its diagonal entry, is rounding error around zero.
_SINGULAR = 1e-13


def dot(a: Vector, b: Vector) -> Node:
    return total(x * y for x, y in zip(a, b, strict=False))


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


def _forward(lower: Matrix, b: Vector) -> list[Node]:
    x: list[Node] = []
    for i, row in enumerate(lower):
        x.append(ratio(b[i] - dot(row, x), row[i]))
    return x


def solver(matrix: Matrix) -> Callable[[Vector], list[Node]]:
    """A function giving a solution of `matrix @ x = b`, for a matrix no taller than it is wide.

    Where no solution exists the result is not finite.
    """
    height, width = len(matrix), len(matrix[0])
    if height == width and all(e is ZERO for i, row in enumerate(matrix) for e in row[i + 1 :]):
        return lambda b: _forward(matrix, b)
    lower = cholesky([[dot(a, b) for b in matrix] for a in matrix])
    # Transposed, with both axes reversed, the factor is lower triangular again.
    flipped = [[lower[j][i] for j in reversed(range(height))] for i in reversed(range(height))]

    def least_norm(b: Vector) -> list[Node]:
        y = _forward(flipped, _forward(lower, b)[::-1])[::-1]
        return [dot([row[j] for row in matrix], y) for j in range(width)]

    return least_norm

"""`np.linalg.solve`, `inv` and `det` on nodes, by Gaussian elimination with partial pivoting.

Each path takes its own pivots. The result is the same function whichever are taken, so the
comparisons that choose them are smooth.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sde.graph import singular
from sde.graph.nodes import ONE, SMOOTH, ZERO, Node, greater, ratio, total, where
from sde.graph.trace import TraceError

Nodes = NDArray[np.object_]

#: Elimination takes about n**3 operations a step, and past this they take minutes to compile.
MOST_ROWS = 12
#: Up to this size a determinant is expanded, so that its slopes are right even where it is 0.
_MOST_EXPANDED = 6


class _Triangle(NamedTuple):
    rows: list[list[Node]]
    #: -1 if rows were exchanged an odd number of times, and otherwise 1.
    parity: Node


def _rows(name: str, matrix: Nodes) -> list[list[Node]]:
    shape = np.shape(matrix)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise TraceError(f"np.linalg.{name} needs one square matrix, not the shape {shape}.")
    if shape[0] > MOST_ROWS:
        raise TraceError(
            f"np.linalg.{name} of a traced matrix takes at most {MOST_ROWS} rows, not {shape[0]}. "
            "A matrix of plain numbers may have any size."
        )
    return [list(row) for row in matrix]


def _times_sign(x: Node, of: Node) -> Node:
    return where(greater(0.0, of, SMOOTH), -x, x)


def _eliminated(rows: list[list[Node]]) -> _Triangle:
    """Clears what is below the diagonal. Any further columns are right-hand sides."""
    parity = ONE
    for k in range(len(rows)):
        below = [i for i in range(k + 1, len(rows)) if rows[i][k] is not ZERO]
        for i in below:
            held, rival = rows[k][k], rows[i][k]
            larger = greater(_times_sign(rival, rival), _times_sign(held, held), SMOOTH)
            swap = ONE if held is ZERO else larger
            pairs = list(zip(rows[k], rows[i], strict=True))
            rows[k] = [where(swap, b, a) for a, b in pairs]
            rows[i] = [where(swap, a, b) for a, b in pairs]
            parity = where(swap, -parity, parity)
        for i in below:
            factor = ratio(rows[i][k], rows[k][k])
            rest = zip(rows[i][k + 1 :], rows[k][k + 1 :], strict=True)
            rows[i] = [ZERO] * (k + 1) + [a - factor * b for a, b in rest]
    return _Triangle(rows, parity)


def _solved(rows: list[list[Node]], sides: Nodes) -> Nodes:
    n = len(rows)
    upper, sign = _eliminated([[*row, *side] for row, side in zip(rows, sides, strict=True)])
    # A pivot changes sign whenever rows change places, which is no pole. So only the last divisor
    # is watched for one, and it is given the sign of the determinant.
    reciprocals = [ONE / upper[k][k] for k in range(n - 1)]
    for k in range(n - 1):
        sign = _times_sign(sign, upper[k][k])
    reciprocals.append(singular.divide(sign, _times_sign(upper[-1][n - 1], sign)))
    x = np.empty(sides.shape, dtype=object)
    for k in reversed(range(n)):
        for j, side in enumerate(upper[k][n:]):
            known = total(upper[k][i] * x[i, j] for i in range(k + 1, n))
            x[k, j] = (side - known) * reciprocals[k]
    return x


def require_sides(rows: int, shape: tuple[int, ...]) -> None:
    if len(shape) not in (1, 2) or shape[0] != rows:
        raise TraceError(
            f"np.linalg.solve needs a right-hand side with {rows} rows, not the shape {shape}."
        )


def plain_inverse(matrix: object) -> NDArray[np.float64] | None:
    """The inverse of a matrix of plain numbers, or None for anything else."""
    try:
        numbers = np.array(matrix, dtype=float)
    except (TypeError, ValueError):
        return None
    if numbers.ndim != 2 or numbers.shape[0] != numbers.shape[1]:
        return None
    try:
        return np.linalg.inv(numbers).astype(float)
    except np.linalg.LinAlgError:
        raise TraceError("np.linalg.solve was given a singular matrix.") from None


def solve(matrix: Nodes, sides: Nodes) -> Nodes:
    rows = _rows("solve", matrix)
    require_sides(len(rows), np.shape(sides))
    return _solved(rows, sides.reshape(len(rows), -1)).reshape(sides.shape)


def inverse(matrix: Nodes) -> Nodes:
    rows = _rows("inv", matrix)
    return _solved(rows, np.where(np.eye(len(rows)), np.array(ONE), np.array(ZERO)))


def determinant(matrix: Nodes) -> Node:
    rows = _rows("det", matrix)
    if len(rows) > _MOST_EXPANDED:
        upper, parity = _eliminated(rows)
        return math.prod((row[k] for k, row in enumerate(upper)), start=parity)
    # Laplace's expansion, with each minor of the rows so far kept under the columns that it uses.
    minors = {frozenset[int](): ONE}
    for row in rows:
        larger: dict[frozenset[int], Node] = {}
        for used, minor in minors.items():
            for j in (j for j in range(len(row)) if j not in used):
                term = -row[j] * minor if sum(i > j for i in used) % 2 else row[j] * minor
                larger[used | {j}] = larger.get(used | {j}, ZERO) + term
        minors = larger
    return minors[frozenset(range(len(rows)))]

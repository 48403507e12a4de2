"""Evaluates expressions with NumPy, for work that is not worth a compiled kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sde.graph.nodes import Node, ordered, sides
from sde.graph.ops import Op


def _normal_cdf(x: ArrayLike) -> ArrayLike:
    from scipy.special import ndtr  # Most runs never need it, and it is slow to import.

    return ndtr(x)


OPERATIONS: dict[Op, Callable[..., Any]] = {
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.NEG: np.negative,
    Op.MUL: np.multiply,
    Op.DIV: np.divide,
    Op.TIMES: lambda a, b: np.where(a == 0, 0.0, a * b),
    Op.RATIO: lambda a, b: np.where(a == 0, 0.0, a * np.divide(1.0, b)),
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.SQRT: np.sqrt,
    Op.SIN: np.sin,
    Op.COS: np.cos,
    Op.NDTR: _normal_cdf,
    Op.POW: np.power,
    Op.FLOOR: np.floor,
    Op.MAX: np.maximum,
    Op.MIN: np.minimum,
    Op.WHERE: np.where,
    Op.GT: lambda a, b: 1.0 * (a > b),
    Op.GE: lambda a, b: 1.0 * (a >= b),
    Op.EQ: lambda a, b: 1.0 * (a == b),
}


def operate(n: Node, args: Sequence[Any], inputs: Mapping[str, Any]) -> Any:
    """The operation of a node, on values of its arguments."""
    match n.op:
        case Op.CONST:
            return n.value
        case Op.VAR | Op.PARAM:
            return inputs[n.value]
        case Op.SIZE:
            return float(len(inputs[n.value]))
        case Op.LOOKUP:
            return inputs[n.value][np.asarray(args[0], dtype=int)]
        case Op.SEARCH:
            return 1.0 * np.searchsorted(inputs[n.value][1:-1], args[0], side="right")
        case Op.DOT:
            return sum(map(OPERATIONS[Op.TIMES if n.value else Op.MUL], *sides(args)))
    return OPERATIONS[n.op](*args)


def evaluate(
    roots: Sequence[Node], inputs: Mapping[str, Any], known: Mapping[Node, float] = {}
) -> list[Any]:
    """The values of `roots`, given their inputs by name, and the values of some nodes."""
    found: dict[Node, Any] = {**known}
    # Both sides of a `where` are computed, and the one that is dropped may overflow.
    with np.errstate(all="ignore"):
        for n in ordered(roots):
            if n not in known:
                found[n] = operate(n, [found[arg] for arg in n.args], inputs)
    return [found[root] for root in roots]

"""Evaluates expressions with NumPy, for work that is not worth a compiled kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from sde.graph.nodes import Node, ordered, sides

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "neg": np.negative,
    "mul": np.multiply,
    "div": np.divide,
    "times": lambda a, b: np.where(a == 0, 0.0, a * b),
    "ratio": lambda a, b: np.where(a == 0, 0.0, a * np.divide(1.0, b)),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "ndtr": ndtr,
    "pow": np.power,
    "floor": np.floor,
    "max": np.maximum,
    "min": np.minimum,
    "where": np.where,
    "gt": lambda a, b: 1.0 * (a > b),
    "ge": lambda a, b: 1.0 * (a >= b),
    "eq": lambda a, b: 1.0 * (a == b),
}


def operate(n: Node, args: Sequence[Any], inputs: Mapping[str, Any]) -> Any:
    """The operation of a node, on values of its arguments."""
    match n.op:
        case "const":
            return n.value
        case "var" | "param":
            return inputs[n.value]
        case "size":
            return float(len(inputs[n.value]))
        case "lookup":
            return inputs[n.value][np.asarray(args[0], dtype=int)]
        case "search":
            return 1.0 * np.searchsorted(inputs[n.value][1:-1], args[0], side="right")
        case "dot":
            return sum(map(OPERATIONS["times" if n.value else "mul"], *sides(args)))
    return OPERATIONS[n.op](*args)


def evaluate(roots: Sequence[Node], inputs: Mapping[str, Any]) -> list[Any]:
    """The values of `roots`, given their variables, parameters and tables by name."""
    found: dict[Node, Any] = {}
    # Both sides of a `where` are computed, and the one that is dropped may overflow.
    with np.errstate(all="ignore"):
        for n in ordered(roots):
            found[n] = operate(n, [found[arg] for arg in n.args], inputs)
    return [found[root] for root in roots]

"""Evaluates expressions with NumPy, for work that is not worth a compiled kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from sde.graph.nodes import Node, ordered

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "neg": np.negative,
    "mul": np.multiply,
    "div": np.divide,
    "times": lambda a, b: np.where(a == 0, 0.0, a * b),
    "ratio": lambda a, b: np.where(a == 0, 0.0, np.divide(a, b)),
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


def evaluate(roots: Sequence[Node], inputs: Mapping[str, Any]) -> list[Any]:
    """The values of `roots`, given their variables, parameters and tables by name."""
    found: dict[Node, Any] = {}
    # Both sides of a `where` are computed, and the one that is dropped may overflow.
    with np.errstate(all="ignore"):
        for n in ordered(roots):
            args = [found[arg] for arg in n.args]
            match n.op:
                case "const":
                    found[n] = n.value
                case "var" | "param":
                    found[n] = inputs[n.value]
                case "size":
                    found[n] = float(len(inputs[n.value]))
                case "lookup":
                    found[n] = inputs[n.value][np.asarray(args[0], dtype=int)]
                case "search":
                    found[n] = 1.0 * np.searchsorted(inputs[n.value][1:-1], args[0], side="right")
                case _:
                    found[n] = _OPERATIONS[n.op](*args)
    return [found[root] for root in roots]

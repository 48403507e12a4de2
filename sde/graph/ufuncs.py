"""The elementwise functions of NumPy and `scipy.special` that can be traced, by name."""

from __future__ import annotations

import math
from collections.abc import Callable

from sde.graph import functions as fn
from sde.graph import nodes, singular
from sde.graph.nodes import ONE, ZERO, Node, equal, greater, where
from sde.graph.ops import Op


def truth(x: Node) -> Node:
    """1 where `x` is not 0. The comparison that this adds marks a possible jump."""
    pending = [x]
    while pending:
        n = pending.pop()
        if n.op == Op.WHERE:
            pending += n.args[1:]
        elif n.op not in (Op.GT, Op.GE, Op.EQ) and n not in (ZERO, ONE):
            return _not(equal(x, 0.0))
    return x


def _not(x: Node) -> Node:
    return where(truth(x), 0.0, 1.0)


def _and(a: Node, b: Node) -> Node:
    return where(truth(a), truth(b), 0.0)


def _or(a: Node, b: Node) -> Node:
    return where(truth(a), 1.0, truth(b))


def _xor(a: Node, b: Node) -> Node:
    return where(truth(a), _not(b), truth(b))


def _sinh(x: Node) -> Node:
    return 0.5 * x * (fn.exprel(x) + fn.exprel(-x))


UFUNCS: dict[str, Callable[..., Node]] = {
    "add": nodes.add,
    "subtract": nodes.sub,
    "multiply": nodes.mul,
    "divide": singular.divide,
    "negative": nodes.neg,
    "positive": nodes.node,
    "reciprocal": lambda x: singular.divide(ONE, x),
    "square": lambda x: x * x,
    "power": singular.power,
    "float_power": singular.power,
    "sqrt": singular.sqrt,
    "hypot": lambda a, b: singular.sqrt(a * a + b * b),
    "exp": fn.exp,
    "exp2": lambda x: fn.exp(math.log(2) * x),
    "expm1": lambda x: x * fn.exprel(x),
    "log": singular.log,
    "log2": lambda x: singular.log(x) / math.log(2),
    "log10": lambda x: singular.log(x) / math.log(10),
    "log1p": fn.log1p,
    "logaddexp": fn.log_add_exp,
    "sin": fn.sin,
    "cos": fn.cos,
    "tan": lambda x: singular.divide(fn.sin(x), fn.cos(x)),
    "arctan": fn.arctan,
    "sinh": _sinh,
    "cosh": lambda x: 0.5 * (fn.exp(x) + fn.exp(-x)),
    "tanh": fn.tanh,
    "expit": fn.logistic,
    "exprel": fn.exprel,
    "ndtr": fn.normal_cdf,
    "erf": lambda x: 2.0 * fn.normal_cdf(math.sqrt(2) * x) - 1.0,
    "erfc": lambda x: 2.0 * fn.normal_cdf(-math.sqrt(2) * x),
    "maximum": nodes.maximum,
    "minimum": nodes.minimum,
    "absolute": fn.absolute,
    "fabs": fn.absolute,
    "sign": lambda x: greater(x, 0.0) - greater(0.0, x),
    "heaviside": lambda x, at_zero: where(equal(x, 0.0), at_zero, greater(x, 0.0)),
    "floor": fn.floor,
    "ceil": lambda x: -fn.floor(-x),
    "trunc": lambda x: where(greater(x, 0.0), fn.floor(x), -fn.floor(-x)),
    "floor_divide": lambda a, b: fn.floor(a / b),
    "remainder": lambda a, b: a - b * fn.floor(a / b),
    "greater": greater,
    "less": lambda a, b: greater(b, a),
    "greater_equal": lambda a, b: nodes.make(Op.GE, a, b),
    "less_equal": lambda a, b: nodes.make(Op.GE, b, a),
    "equal": equal,
    "not_equal": lambda a, b: _not(equal(a, b)),
    "logical_and": _and,
    "logical_or": _or,
    "logical_xor": _xor,
    "logical_not": _not,
    "bitwise_and": _and,
    "bitwise_or": _or,
    "bitwise_xor": _xor,
    "invert": _not,
}

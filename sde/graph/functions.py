"""Mathematical functions of nodes, composed from the few that kernels implement."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sde.graph.nodes import (
    ONE,
    SEAM,
    SMOOTH,
    ZERO,
    Node,
    const,
    greater,
    lookup,
    make,
    maximum,
    minimum,
    ratio,
    size,
    where,
)
from sde.graph.ops import Op

#: Nearer to 0 than this, `exp(x) - 1` loses digits, and eight terms of its series lose none.
_SERIES_REACH = 0.05


def exp(x: Node) -> Node:
    return ONE if x is ZERO else make(Op.EXP, x)


def log(x: Node) -> Node:
    return x.args[0] if x.op == Op.EXP else make(Op.LOG, x)


def sqrt(x: Node) -> Node:
    return x if x in (ZERO, ONE) else make(Op.SQRT, x)


def sin(x: Node) -> Node:
    return make(Op.SIN, x)


def cos(x: Node) -> Node:
    return make(Op.COS, x)


def floor(x: Node) -> Node:
    return make(Op.FLOOR, x)


def normal_cdf(x: Node) -> Node:
    return make(Op.NDTR, x)


def normal_quantile(x: Node) -> Node:
    """For making noise only: it has no derivative, and stops at 6.3 standard deviations."""
    return make(Op.NDTRI, x)


def absolute(x: Node) -> Node:
    return maximum(x, -x)


def power(x: Node, exponent: Node) -> Node:
    """`x ** exponent`; whole constant exponents become products, which allow a negative `x`."""
    n = exponent.value if exponent.op == Op.CONST else math.nan
    if n == 0.5:
        return sqrt(x)
    if not n.is_integer():
        return make(Op.POW, x, exponent)
    if n < 0:
        return 1.0 / power(x, const(-n))
    if n == 0:
        return ONE
    half = power(x, const(n // 2))
    return half * half * x if n % 2 else half * half


def polynomial(x: Node, coefficients: Sequence[float]) -> Node:
    """The polynomial with these coefficients, lowest degree first."""
    result = ZERO
    for coefficient in reversed(coefficients):
        result = result * x + coefficient
    return result


def exprel(x: Node) -> Node:
    """`(exp(x) - 1) / x`, with its limit at 0."""
    series = polynomial(x, [1 / math.factorial(k) for k in range(1, 9)])
    return where(greater(x * x, _SERIES_REACH**2, SMOOTH), (exp(x) - 1.0) / x, series)


def log1p(x: Node) -> Node:
    rounded = 1.0 + x
    lost = x - (rounded - 1.0)
    return log(rounded) + ratio(lost, rounded)


def logistic(x: Node) -> Node:
    # Only ever exponentiate a negative number: an overflow would put NaN in the derivative.
    positive = greater(x, 0.0, SMOOTH)
    small = exp(where(positive, -x, x))
    return where(positive, 1.0, small) / (1.0 + small)


def tanh(x: Node) -> Node:
    positive = greater(x, 0.0, SMOOTH)
    y = where(positive, -2.0 * x, 2.0 * x)
    m = y * exprel(y)
    return where(positive, -m, m) / (2.0 + m)


def log_add_exp(a: Node, b: Node) -> Node:
    first = greater(a, b, SMOOTH)
    return where(first, a, b) + log1p(exp(where(first, b - a, a - b)))


def arctan(x: Node) -> Node:
    for _ in range(3):  # Each pass halves the angle, until a short series is exact.
        x = x / (1.0 + sqrt(1.0 + x * x))
    return 8.0 * x * polynomial(x * x, [(-1) ** k / (2 * k + 1) for k in range(11)])


def bracket(table: str, x: Node) -> tuple[Node, Node, Node]:
    """The indices of the entries of a sorted table around `x`, and the weight of the upper one.

    The weight is kept within [0, 1], so that interpolation is flat past the table's ends.
    """
    lower = make(Op.SEARCH, x, size(table), value=table)
    upper = minimum(lower + 1.0, size(table) - 1.0)
    left, right = lookup(table, lower), lookup(table, upper)
    weight = ratio(x - left, right - left)
    inside = where(greater(0.0, weight, SEAM), 0.0, weight)
    return lower, upper, where(greater(inside, 1.0, SEAM), 1.0, inside)


def blend(a: Node, b: Node, weight: Node) -> Node:
    return a + weight * (b - a)


def interpolate(x: Node, knots: str, values: str) -> Node:
    """Linear interpolation between two tables, flat past their ends."""
    lower, upper, weight = bracket(knots, x)
    return blend(lookup(values, lower), lookup(values, upper), weight)

"""The rules of differentiation, and their transposition for reverse mode."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping

from sde.graph import functions as fn
from sde.graph.linalg import inverse_tangent
from sde.graph.nodes import (
    ONE,
    ZERO,
    Node,
    gathered,
    greater,
    mul,
    ordered,
    ratio,
    sides,
    times,
    total,
    where,
)
from sde.graph.ops import Op

#: Operations whose value is piecewise constant in their arguments.
SWITCHES = frozenset({Op.GT, Op.GE, Op.EQ, Op.FLOOR, Op.SEARCH, Op.POISSON})

#: Operations that read a named input. Their arguments are indices, which carry no derivative.
READS = frozenset({Op.PARAM, Op.LOOKUP, Op.VAR, Op.LOAD})

# Each rule takes the node, its arguments, and their tangents. `times` and `ratio` stand wherever a
# slope can be infinite, since a masked branch such as sqrt(max(v, 0)) would give 0 * inf.
_RULES: dict[Op, Callable[..., Node]] = {
    Op.ADD: lambda y, a, b, da, db: da + db,
    Op.SUB: lambda y, a, b, da, db: da - db,
    Op.NEG: lambda y, a, da: -da,
    Op.MUL: lambda y, a, b, da, db: 2.0 * a * da if a is b else da * b + a * db,
    Op.DIV: lambda y, a, b, da, db: (da - y * db) * (1.0 / b),
    Op.TIMES: lambda y, a, b, da, db: times(da, b) + times(a, db),
    Op.RATIO: lambda y, a, b, da, db: ratio(da - times(y, db), b),
    Op.EXP: lambda y, a, da: y * da,
    Op.LOG: lambda y, a, da: ratio(da, a),
    Op.SQRT: lambda y, a, da: ratio(da, 2.0 * y),
    Op.SIN: lambda y, a, da: fn.cos(a) * da,
    Op.COS: lambda y, a, da: -fn.sin(a) * da,
    Op.NDTR: lambda y, a, da: fn.exp(-0.5 * a * a) * (1 / math.sqrt(2 * math.pi)) * da,
    Op.POW: lambda y, a, b, da, db: (
        times(da, times(b, fn.power(a, b - 1.0))) + times(db, times(y, fn.log(a)))
    ),
    Op.MAX: lambda y, a, b, da, db: where(greater(a, b), da, db),
    Op.MIN: lambda y, a, b, da, db: where(greater(b, a), da, db),
    Op.WHERE: lambda y, c, a, b, dc, da, db: where(c, da, db),
}


def tangents(
    roots: Iterable[Node], seed: Callable[[Node], Node], known: Mapping[Node, Node] | None = None
) -> dict[Node, Node]:
    """The tangent of every node under `roots`, from those of the inputs and any that are known."""
    d = dict(known or {})
    for n in ordered(roots):
        if n in d:
            continue
        if n.op in READS:
            d[n] = seed(n)
            continue
        moved = list(map(d.__getitem__, n.args))
        if moved.count(ZERO) == len(moved) or n.op in SWITCHES or n.op == Op.FAULT:
            d[n] = ZERO
        elif n.op == Op.DOT:
            (a, b), (da, db) = sides(n.args), sides(moved)
            halves = (zip(da, b, strict=True), zip(a, db, strict=True))
            d[n] = total(gathered(pairs, masked=n.value) for pairs in halves)
        elif n.op == Op.INVERSE:
            d[n] = inverse_tangent(n, moved)
        elif n.op == Op.ENTRY:
            d[n] = moved[0].args[n.value]
        else:
            d[n] = _RULES[n.op](n, *n.args, *moved)
    return d


def slope(y: Node, x: Node) -> Node:
    """The partial derivative of `y` in the node `x`."""
    return tangents([y], lambda _: ZERO, {x: ZERO + 1.0})[y]


def transpose(
    cotangents: Iterable[tuple[Node, Node]], is_input: Callable[[Node], bool]
) -> dict[Node, Node]:
    """Pull cotangents back through expressions that are linear in some inputs, onto them."""
    pulled: dict[Node, Node] = {}
    for root, cotangent in cotangents:
        pulled[root] = pulled.get(root, ZERO) + cotangent
    nodes = ordered(pulled)
    linear: set[Node] = set()
    for n in nodes:
        if is_input(n) if n.op in READS else not linear.isdisjoint(n.args):
            linear.add(n)
    # A cotangent that may have been masked to 0 must stay 0, even times the NaN of that branch.
    masked = {root for root, cotangent in pulled.items() if cotangent is not ONE}
    # What dot products pull onto a node is gathered into one more, as in a transposed matrix.
    terms: dict[Node, list[tuple[Node, Node]]] = {}
    for n in reversed(nodes):
        if n in terms:
            pulled[n] = pulled.get(n, ZERO) + gathered(terms[n], masked=True)
            masked.add(n)
        if n in linear and n.op == Op.DOT:
            a, b = sides(n.args)
            for arg, factor in zip(n.args, (*b, *a), strict=True):
                if arg in linear:
                    terms.setdefault(arg, []).append((pulled[n], factor))
        elif n in linear and n.op not in READS:
            for position, arg in enumerate(n.args):
                if arg in linear:
                    pulled[arg] = pulled.get(arg, ZERO) + _pull(n, position, pulled[n], n in masked)
                    if n in masked or n.op in (Op.WHERE, Op.TIMES):
                        masked.add(arg)
    return {n: pulled[n] for n in nodes if n in linear and n.op in READS}


def _pull(n: Node, position: int, cotangent: Node, masked: bool) -> Node:
    match n.op, position:
        case (Op.ADD, _) | (Op.SUB, 0):
            return cotangent
        case (Op.NEG, _) | (Op.SUB, 1):
            return -cotangent
        case (Op.MUL, _) | (Op.TIMES, 0):
            return (times if masked else mul)(cotangent, n.args[1 - position])
        case Op.TIMES, 1:
            return times(n.args[0], cotangent)
        case Op.DIV | Op.RATIO, 0:
            return ratio(cotangent, n.args[1])
        case Op.WHERE, 1:
            return where(n.args[0], cotangent, 0.0)
        case Op.WHERE, 2:
            return where(n.args[0], 0.0, cotangent)
    raise AssertionError(f"{n.op} is not linear in its argument {position}")

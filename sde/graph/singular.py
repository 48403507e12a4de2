"""Jumps and kinks that no comparison shows, as in `x / abs(x)` and `sqrt(x * x)`.

Every other operation is smooth, so they lie where a divisor, or the argument of a root, a power or
a logarithm, is 0. Whether paths get there is a matter of numbers. So a user's code is first traced
with a watch on each such argument, and then again with a comparison on those that were seen to
vanish. From there on they are jumps and kinks like any other.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sde.graph import functions as fn
from sde.graph.derivative import READS
from sde.graph.nodes import ONE, SEAM, ZERO, Flag, Node, const, div, greater, make, where
from sde.graph.ops import Op
from sde.graph.trace import current


class Watch(NamedTuple):
    """The flag of a comparison that is there only to have its left side looked at."""

    guard: str
    factor: int
    #: Whether the value is under a root, and may touch 0 without changing sign, as a square does.
    touches: bool


def _is_plain(x: Node) -> bool:
    """Whether `x` is a value of the path, and not something that was computed from one."""
    return x.op in READS and x not in current().carried


def factors(x: Node, rooted: bool = False) -> Iterator[tuple[Node, bool]]:
    """Values of which one is 0 wherever `x` is, and whether each is under a root."""
    pending, seen = [(x, rooted)], set()
    while pending:
        n, rooted = entry = pending.pop()
        if entry in seen or not n.varying or n.op == Op.EXP:
            continue
        seen.add(entry)
        if n.op == Op.MUL:
            pending += [(arg, rooted) for arg in n.args]
        elif n.op in (Op.NEG, Op.DIV) or (n.op == Op.MAX and n.args[1] is -n.args[0]):
            pending.append((n.args[0], rooted))
        elif n.op in (Op.SQRT, Op.POW):
            pending.append((n.args[0], True))
        elif n.op == Op.WHERE and n.args[1] is n.args[2]:
            pending.append((n.args[1], rooted))
        else:
            yield n, rooted


def _marked(x: Node, value: Node, flag: Watch | Flag | None) -> Node:
    """`x`, in such a way that it and its derivatives' expressions hold a comparison of `value`."""
    return make(Op.WHERE, greater(value, 0.0, flag), x, x)


def _guarded(x: Node, danger: Node, *, kink: bool = False, rooted: bool = False) -> Node:
    """`x`, at whose zeros the result jumps, or has a `kink`, wherever `danger` holds."""
    trace = current()
    if not trace.lifting:
        return x
    # Counted whatever `x` is, since the two traces may simplify it differently.
    trace.guards += 1
    guard = f"{trace.scope}.{trace.guards}"
    if trace.vanishing is not None:
        return _marked(x, x, SEAM if kink else None) if guard in trace.vanishing else x
    for k, (factor, under) in enumerate([] if danger is ZERO else list(factors(x, rooted))):
        touches = under and not _is_plain(factor) and factor.op not in (Op.MAX, Op.MIN)
        x = _marked(x, where(danger, factor, ONE), Watch(guard, k, touches))
    return x


def _is_computed(x: Node) -> Node:
    # The root or logarithm of a plain value that changes sign is NaN, which is reported anyway.
    return ZERO if _is_plain(x) else ONE


def divide(a: Node, b: Node) -> Node:
    return div(a, _guarded(b, ONE))


def sqrt(x: Node) -> Node:
    return fn.sqrt(_guarded(x, _is_computed(x), kink=True, rooted=True))


def log(x: Node) -> Node:
    return fn.log(_guarded(x, _is_computed(x)))


def power(x: Node, exponent: Node) -> Node:
    known = exponent.op == Op.CONST
    root = not (known and exponent.value.is_integer())
    negative = const(exponent.value < 0) if known else greater(0.0, exponent)
    x = _guarded(x, _is_computed(x) if root else ZERO, kink=True, rooted=True)
    return fn.power(_guarded(x, negative, rooted=root), exponent)

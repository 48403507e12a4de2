"""Immutable expression nodes, interned so that equal expressions are the same object.

Every value is a float; a truth value is 0 or 1. A node is *varying* if it differs from path to
path, and *uniform* otherwise. A uniform node is *fixed* if it is also the same at every step. The
constructors fold zeros and ones away, which is how the engine learns that a derivative vanishes.
"""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from enum import StrEnum, auto
from itertools import filterfalse
from operator import attrgetter
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from sde.graph.ops import PER_PATH, Op

_VARYING, _FIXED = attrgetter("varying"), attrgetter("fixed")
_CHANGING = PER_PATH | {Op.INDEX}


class Node:
    """One operation applied to other nodes. `value` holds a constant, a name or a flag."""

    __slots__ = ("__weakref__", "args", "fixed", "op", "value", "varying")

    def __init__(self, op: Op, args: tuple[Node, ...], value: Any) -> None:
        self.op = op
        self.args = args
        self.value = value
        self.varying: bool = op in PER_PATH or any(map(_VARYING, args))
        self.fixed: bool = op not in _CHANGING and all(map(_FIXED, args))

    def __repr__(self) -> str:
        return f"{self.op}[{self.value}]" if self.value is not None else f"{self.op}(...)"

    def __add__(self, other: Operand) -> Node:
        return add(self, node(other))

    def __radd__(self, other: float) -> Node:
        return add(const(other), self)

    def __sub__(self, other: Operand) -> Node:
        return sub(self, node(other))

    def __rsub__(self, other: float) -> Node:
        return sub(const(other), self)

    def __mul__(self, other: Operand) -> Node:
        return mul(self, node(other))

    def __rmul__(self, other: float) -> Node:
        return mul(const(other), self)

    def __truediv__(self, other: Operand) -> Node:
        return div(self, node(other))

    def __rtruediv__(self, other: float) -> Node:
        return div(const(other), self)

    def __neg__(self) -> Node:
        return neg(self)


Operand = Node | float

# Weak, so that a node lasts only as long as something uses it. No two equal ones can then be met.
_interned: WeakValueDictionary[tuple[Op, tuple[Node, ...], Hashable], Node] = WeakValueDictionary()
_interning = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_interning.acquire,
        after_in_parent=_interning.release,
        after_in_child=_interning.release,
    )


def make(op: Op, *args: Node, value: Hashable = None) -> Node:
    """The one node with this operation, these arguments and this value."""
    key = (op, args, value)
    if found := _interned.get(key):
        return found
    with _interning:
        return _interned.setdefault(key, Node(op, args, value))


def const(value: float) -> Node:
    return make(Op.CONST, value=float(value) + 0.0)


def node(value: Operand) -> Node:
    return value if isinstance(value, Node) else const(value)


ZERO, ONE = const(0), const(1)

#: The counter of the enclosing loop.
INDEX = make(Op.INDEX)


def param(name: str) -> Node:
    """A number that is given when the kernel is called."""
    return make(Op.PARAM, value=name)


def lookup(table: str, index: Operand) -> Node:
    """An entry of a table that is given when the kernel is called."""
    return make(Op.LOOKUP, node(index), value=table)


def size(table: str) -> Node:
    """The number of entries in a table."""
    return make(Op.SIZE, value=table)


def var(name: str) -> Node:
    """A variable with one value for each path."""
    return make(Op.VAR, value=name)


def load(buffer: str, row: Operand) -> Node:
    """A row of a buffer, whose name is made by `buffer_name`."""
    return make(Op.LOAD, node(row), value=buffer)


def _both_constant(a: Node, b: Node) -> bool:
    return a.op == Op.CONST and b.op == Op.CONST


def add(a: Node, b: Node) -> Node:
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    return const(a.value + b.value) if _both_constant(a, b) else make(Op.ADD, a, b)


def sub(a: Node, b: Node) -> Node:
    if a is b:
        return ZERO
    if a is ZERO or b is ZERO:
        return neg(b) if a is ZERO else a
    return const(a.value - b.value) if _both_constant(a, b) else make(Op.SUB, a, b)


def neg(a: Node) -> Node:
    if a.op == Op.CONST:
        return const(-a.value)
    return a.args[0] if a.op == Op.NEG else make(Op.NEG, a)


def mul(a: Node, b: Node) -> Node:
    if a is ZERO or b is ZERO:
        return ZERO
    if a is ONE or b is ONE:
        return b if a is ONE else a
    return const(a.value * b.value) if _both_constant(a, b) else make(Op.MUL, a, b)


def div(a: Node, b: Node) -> Node:
    return a if b is ONE or (a is ZERO and b is not ZERO) else make(Op.DIV, a, b)


def times(a: Node, b: Node) -> Node:
    """`a * b`, but 0 wherever `a` is 0, even if `b` is infinite or NaN."""
    if a.op == Op.CONST or b.op == Op.CONST:
        return mul(a, b)
    return make(Op.TIMES, a, b)


def ratio(a: Node, b: Node) -> Node:
    """`a / b`, but 0 wherever `a` is 0, even if `b` is 0."""
    if a is ZERO or b is ONE:
        return a
    return times(a, div(ONE, b)) if a.varying and not b.varying else make(Op.RATIO, a, b)


def where(condition: Node, a: Operand, b: Operand) -> Node:
    a, b = node(a), node(b)
    if condition.op == Op.CONST:
        return a if condition.value else b
    return a if a is b else make(Op.WHERE, condition, a, b)


class Flag(StrEnum):
    """On a comparison, for when its author knows more than the graph shows."""

    #: All derivatives agree across it.
    SMOOTH = auto()
    #: The result is continuous across it, but its slope is not.
    SEAM = auto()
    #: Each path jumps, but the jumps cancel on average, so it counts as a seam.
    OPTIMAL = auto()


SMOOTH, SEAM, OPTIMAL = Flag


def greater(a: Operand, b: Operand, flag: Hashable = None) -> Node:
    return make(Op.GT, node(a), node(b), value=flag)


def equal(a: Operand, b: Operand) -> Node:
    return make(Op.EQ, node(a), node(b))


def maximum(a: Operand, b: Operand) -> Node:
    return make(Op.MAX, node(a), node(b))


def minimum(a: Operand, b: Operand) -> Node:
    return make(Op.MIN, node(a), node(b))


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, ZERO)


#: The dot product of vectors this long is one node. Shorter ones compile as fast written out.
LONG = 8

Pairs = Iterable[tuple[Node, Node]]


def dot(a: Sequence[Node], b: Sequence[Node]) -> Node:
    """The sum of the products, in order, as far as the shorter vector goes."""
    pairs = zip(a, b, strict=False)
    return written_out(pairs, masked=False) if len(a) < LONG else gathered(pairs, masked=False)


def gathered(pairs: Pairs, *, masked: bool) -> Node:
    """A sum of products as one node. If `masked`, each product is `times(x, y)`."""
    pairs = [(x, y) for x, y in pairs if x is not ZERO and y is not ZERO]
    if len(pairs) < 2:
        return written_out(pairs, masked=masked)
    left, right = zip(*pairs, strict=True)
    return make(Op.DOT, *left, *right, value=masked)


def written_out(pairs: Pairs, *, masked: bool) -> Node:
    """A dot product as a chain of additions, which has the same bits."""
    return total((times if masked else mul)(x, y) for x, y in pairs)


T = TypeVar("T")


def sides(args: Sequence[T]) -> tuple[Sequence[T], Sequence[T]]:
    """The two vectors among the arguments of a dot product."""
    return args[: len(args) // 2], args[len(args) // 2 :]


_FOLDING: dict[Op, Callable[..., Node]] = {
    Op(f.__name__): f for f in (add, sub, neg, mul, div, times, ratio, where)
}


def ordered(roots: Iterable[Node]) -> list[Node]:
    """Every node under `roots` once, each after its arguments."""
    return list(_ordered(tuple(roots)))


# Passes over one program ask for the same orders, and these are all that the cache keeps alive.
@functools.lru_cache(maxsize=256)
def _ordered(roots: tuple[Node, ...]) -> tuple[Node, ...]:
    seen: dict[Node, None] = {}
    # A stack of our own: a long sum written in Python is deeper than the recursion limit.
    parents: list[Node] = []
    is_seen = seen.__contains__
    stack = [filterfalse(is_seen, roots)]
    while stack:
        for n in stack[-1]:
            if n.args:
                parents.append(n)
                stack.append(filterfalse(is_seen, n.args))
                break
            seen[n] = None
        else:
            stack.pop()
            if parents:
                seen[parents.pop()] = None
    return tuple(seen)


def dependents(nodes: Iterable[Node], is_source: Callable[[Node], object]) -> set[Node]:
    """Those of some ordered nodes that are sources, or depend on one."""
    found: set[Node] = set()
    for n in nodes:
        if is_source(n) or not found.isdisjoint(n.args):
            found.add(n)
    return found


def substitute(roots: Iterable[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    """`roots` with some nodes replaced, simplified again."""
    roots = list(roots)
    new = dict(replacements)
    for n in ordered(roots):
        if n not in new:
            args = tuple(map(new.__getitem__, n.args))
            if fold := _FOLDING.get(n.op):
                new[n] = fold(*args)
            elif args == n.args:
                new[n] = n
            elif n.op == Op.DOT:
                new[n] = gathered(zip(*sides(args), strict=True), masked=n.value)
            else:
                new[n] = make(n.op, *args, value=n.value)
    return [new[root] for root in roots]

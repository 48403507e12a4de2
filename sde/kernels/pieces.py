"""Cuts a large section into small expressions, in such a way that like parts are cut alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from sde.graph.nodes import INDEX, LONG, Node, make, ordered, sides, written_out
from sde.graph.ops import PER_PATH, Op
from sde.graph.program import Assignment
from sde.kernels.tables import Tables

#: The longest chain of operations in one piece. Longer pieces store less, but fewer are alike.
_HEIGHT = 10
#: Operations whose code is long, and beside which the cost of storing a value is slight.
_FUNCTIONS = frozenset({Op.EXP, Op.LOG, Op.SIN, Op.COS, Op.POW, Op.NDTR, Op.SEARCH})


@dataclass(frozen=True)
class Cut:
    assign: tuple[Assignment, ...]
    #: All the nodes, in order.
    nodes: list[Node]
    #: The node at the top of each piece, in order.
    pieces: list[Node]
    #: The piece in which each node is computed. Reads and fixed nodes are in any that needs them.
    owners: dict[Node, Node]
    #: How often each node is an argument, or is assigned.
    uses: Counter[Node]


def is_read(n: Node) -> bool:
    return n.op in PER_PATH


def _roots(assign: Iterable[Assignment]) -> list[Node]:
    return [n for target, value in assign for n in (*target.args, value)]


def without_dots(
    assign: Sequence[Assignment], dots: Collection[Node] | None = None
) -> tuple[Assignment, ...]:
    """The same assignments with some dot products, or else all, written out."""
    nodes = ordered(n for assignment in assign for n in assignment)
    dots = {n for n in nodes if n.op == Op.DOT} if dots is None else dots
    new: dict[Node, Node] = {}
    for n in nodes if dots else ():
        if n in dots:
            pairs = zip(*sides([new.get(arg, arg) for arg in n.args]), strict=True)
            new[n] = written_out(pairs, masked=n.value)
        elif not new.keys().isdisjoint(n.args):
            new[n] = make(n.op, *(new.get(arg, arg) for arg in n.args), value=n.value)
    return tuple((new.get(target, target), new.get(value, value)) for target, value in assign)


def _owners(nodes: list[Node], tops: Collection[Node]) -> dict[Node, Node]:
    """For each node its piece: that of its users if they are all in one, and else its own."""
    owners: dict[Node, Node] = {}
    wanted_by: dict[Node, Node] = {}
    for n in reversed(nodes):
        owners[n] = owner = n if n in tops else wanted_by[n]
        for arg in n.args:
            if wanted_by.setdefault(arg, owner) is not owner:
                wanted_by[arg] = arg
    return owners


def _shortened(nodes: list[Node], tops: set[Node]) -> set[Node]:
    """`tops`, and more that cut long chains and sums of long terms, whose ends would all differ."""
    owners, tops = _owners(nodes, tops), set(tops)
    heights: dict[Node, int] = {}
    functions: dict[Node, set[Node]] = {}
    for n in nodes:
        below = [arg for arg in n.args if arg not in tops and owners.get(arg) is owners[n]]
        inside = [functions[arg] for arg in below if functions[arg]]
        if n.op == Op.ADD and len(inside) == 2 and inside[0].isdisjoint(inside[1]):
            tops.update(below)
            below, inside = [], []
        functions[n] = set[Node]().union(*inside, [n] if n.op in _FUNCTIONS else [])
        heights[n] = 1 + max((heights[arg] for arg in below), default=0)
        if heights[n] == _HEIGHT:
            tops.add(n)
    return tops


def _better_written_out(nodes: list[Node]) -> set[Node]:
    """The dot products for which storing the terms would cost more than it saves."""
    dots = [n for n in nodes if n.op == Op.DOT and n.varying]
    terms = Counter(arg for n in dots for arg in set(n.args))
    own = {n for n, count in terms.items() if count == 1 and n.varying}
    lengths = Counter(len(n.args) // 2 for n in dots)
    # A matrix's rows share a vector, unlike a single sum. The rows of a band are short and alike.
    banded = {2 * length for length, count in lengths.items() if length < LONG <= count}
    return {
        n for n in dots if len(n.args) in banded or 4 * len(own.intersection(n.args)) > len(n.args)
    }


def cut(assign: Sequence[Assignment], tables: Tables) -> Cut:
    tables.survey(nodes := ordered(_roots(assign)))
    assign = without_dots(assign, _better_written_out(nodes))
    roots = _roots(assign)
    tables.survey(nodes := ordered(roots))
    live = _needed(nodes, roots, tables.fixed)
    tops = {n for n in roots if n not in tables.fixed and n is not INDEX}
    for n in live:
        if n.op == Op.DOT:
            tops.add(n)
        if n.op in (Op.DOT, Op.LOAD):
            tops.update(arg for arg in n.args if not is_read(arg) and arg is not INDEX)
    inner = [n for n in live if n in tops or not (is_read(n) or n is INDEX)]

    owners = _owners(inner, _shortened(inner, tops))
    uses = Counter([*roots, *(arg for n in live for arg in n.args)])
    return Cut(assign, nodes, [n for n in inner if owners[n] is n], owners, uses)


def _needed(nodes: list[Node], roots: list[Node], fixed: set[Node]) -> list[Node]:
    """The nodes that are left for the kernel to compute."""
    needed = set(roots)
    for n in reversed(nodes):
        if n in needed and n not in fixed:
            needed.update(n.args)
    return [n for n in nodes if n in needed and n not in fixed]

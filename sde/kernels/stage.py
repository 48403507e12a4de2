"""Lowers a program to stages: kernels described by plain data, with named inputs and outputs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sde.graph.jacobian import tangent_nodes, with_shared_jacobian
from sde.graph.nodes import Node, ordered
from sde.graph.program import Block, Program, Section, Statement, names_written, prune, rewrite
from sde.kernels.compiler import Kernel

#: Rough costs of operations, in additions. They count the work of a run without timing it.
_COSTS = {
    **dict.fromkeys(("div", "ratio", "sqrt"), 8),
    **dict.fromkeys(("lookup", "search", "into", "exp"), 18),
    **dict.fromkeys(("log", "sin", "cos"), 28),
    **dict.fromkeys(("pow", "ndtr", "ndtri"), 55),
    "poisson": 100,
}
_NAMED = frozenset({"param", "lookup", "size", "search", "var", "load", "into"})


@dataclass(frozen=True, eq=False)
class Stage:
    """A kernel, whose arguments are its inputs, the sizes of tables, its outputs, and scratch."""

    kernel: Kernel
    inputs: tuple[str, ...]
    sizes: tuple[str, ...]
    #: Variables and buffers that the kernel writes, other than its private variables.
    outputs: tuple[str, ...]
    private_rows: int
    #: The cost for one path of what runs once (None), and of a pass of each loop, by its count.
    costs: tuple[tuple[str | None, int], ...]


def _nodes(body: Iterable[Statement]) -> list[Node]:
    roots: list[Node] = []
    for s in body:
        if isinstance(s, Section):
            roots += (n for assignment in s.assign for n in assignment)
        else:
            roots += (*([s.control] if s.control else ()), *_nodes(s.body))
    return ordered(roots)


def _trimmed(body: Program) -> Program:
    inner = (
        s if isinstance(s, Section) else Block(s.kind, s.control, _trimmed(s.body)) for s in body
    )
    return tuple(s for s in inner if (s.assign if isinstance(s, Section) else s.body))


def _cost(section: Section) -> int:
    return sum(_COSTS.get(n.op, 1) for n in _nodes([section]) if n.varying)


def _cheaper(section: Section) -> Section:
    if _cost(section) < 64:
        return section
    # A small saving in operations is lost again in registers.
    shared = with_shared_jacobian(section)
    return shared if _cost(shared) < 0.75 * _cost(section) else section


def _costs(body: Program, count: str | None = None) -> list[tuple[str | None, int]]:
    costs: list[tuple[str | None, int]] = []
    for s in body:
        if isinstance(s, Section):
            costs.append((count, _cost(s)))
        elif s.kind == "when":
            costs += _costs(s.body, "rows")
        else:
            costs += _costs(s.body, s.control.value if s.control else count)
    return costs


def _flat(roots: list[Node], slots: dict[Any, int]) -> tuple[Any, ...]:
    """Instructions `(op, value, argument positions, varying)`, and the positions of the roots."""
    nodes = ordered(roots)
    position = {n: k for k, n in enumerate(nodes)}

    # Only tangents may fuse a product with a sum. Paths and prices then have the same bits in every
    # kernel, and differences between kernels are exactly 0 where they should be.
    tangents = tangent_nodes(nodes)

    def value(n: Node) -> Any:
        if n.op in ("add", "sub", "mul"):
            return n in tangents
        if n.op in _NAMED:
            return slots[("size", n.value) if n.op == "size" else n.value]
        return n.value if n.op == "const" else None

    code = tuple((n.op, value(n), tuple(map(position.get, n.args)), n.varying) for n in nodes)
    return code, tuple(map(position.get, roots))


def _lowered(body: Program, slots: dict[Any, int]) -> tuple[Any, ...]:
    return tuple(
        ("section", _flat([n for assignment in s.assign for n in assignment], slots), ())
        if isinstance(s, Section)
        else (s.kind, _flat([s.control] if s.control else [], slots), _lowered(s.body, slots))
        for s in body
    )


def _stage(body: Program, needed: set[str]) -> Stage:
    nodes = [n for n in _nodes(body) if n.op in _NAMED]
    names = list(dict.fromkeys(n.value for n in nodes if n.op != "size"))
    sizes = tuple(n.value for n in nodes if n.op == "size")
    written = names_written(body)
    inputs = tuple(name for name in names if name not in written)
    outputs = tuple(name for name in names if name in written and (name in needed or ":" in name))
    private = [name for name in names if name in written and name not in outputs]
    # Names become positions, so programs that differ only in names share a kernel. A private
    # variable is a negative position, counting rows of the scratch in the last argument.
    keys = [*inputs, *(("size", name) for name in sizes), *outputs]
    slots = {key: k for k, key in enumerate(keys)} | {n: -1 - k for k, n in enumerate(private)}
    kernel = Kernel.of("sde.kernels.emit:program", _lowered(body, slots), len(keys))
    return Stage(kernel, inputs, sizes, outputs, len(private), tuple(_costs(body)))


def stages(program: Program, wanted: Iterable[str]) -> tuple[Stage, ...]:
    """The kernels that compute the `wanted` variables and buffers, in the order to run them."""
    needed = set(wanted)
    result = []
    for block in reversed(_trimmed(rewrite(prune(program, needed), _cheaper))):
        assert isinstance(block, Block)
        result.append(_stage(block.body, needed))
        needed |= set(result[-1].inputs)
    return tuple(reversed(result))

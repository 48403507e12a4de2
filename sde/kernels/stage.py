"""Lowers a program to stages: kernels described by plain data, with named inputs and outputs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sde.checks import FloatArray
from sde.graph.jacobian import tangent_nodes, with_shared_jacobian
from sde.graph.names import length_of, primal_of
from sde.graph.nodes import Node, ordered
from sde.graph.ops import Op
from sde.graph.program import (
    Block,
    Kind,
    Program,
    Section,
    Statement,
    names_written,
    prune,
    rewrite,
    sections,
)
from sde.kernels.compiler import Kernel
from sde.kernels.instructions import FUSING, NAMED, Instruction, Listed, Lowered, Nested, Piece
from sde.kernels.pieces import cut, without_dots
from sde.kernels.rolling import Rolled, roll
from sde.kernels.tables import Table, Tables

#: Rough costs of operations, in additions. They count the work of a run without timing it.
_COSTS = {
    **dict.fromkeys((Op.DIV, Op.RATIO, Op.SQRT), 8),
    **dict.fromkeys((Op.LOOKUP, Op.SEARCH, Op.INTO, Op.EXP), 18),
    **dict.fromkeys((Op.LOG, Op.SIN, Op.COS), 28),
    **dict.fromkeys((Op.POW, Op.NDTR, Op.NDTRI), 55),
    Op.POISSON: 100,
}
#: Rough lengths of the code of operations, in additions.
_SIZES = {
    **_COSTS,
    **dict.fromkeys((Op.DIV, Op.RATIO, Op.SQRT, Op.LOOKUP, Op.VAR, Op.LOAD, Op.INTO), 3),
}
#: A section is rolled only if it has this many variables, not counting tangents. With fewer they
#: stay in registers, where written-out code is the faster.
_BROAD = 16
#: Or half as many, if its code would take longer to compile than Numba takes to load.
_LONG_CODE = 600
#: A rolled section must be this share of its code written out, or less, to repay its listing.
_SHRUNK = 0.5
#: A section that costs less than this has too few tangents for a shared Jacobian to save anything.
_CHEAP = 64
#: A shared Jacobian must cut the cost to this share. A smaller saving is lost again in registers.
_WORTHWHILE = 0.75

Slots = dict[Hashable, int]


@dataclass(frozen=True, eq=False)
class Stage:
    """A kernel, whose arguments are the next five fields in order, and then scratch."""

    kernel: Kernel
    inputs: tuple[str, ...]
    #: What its rolled sections read: tables to compute from the inputs, and their listings.
    tables: tuple[Table, ...]
    listings: tuple[FloatArray, ...]
    #: The tables whose lengths it reads.
    sizes: tuple[str, ...]
    #: Variables and buffers that the kernel writes, other than its private variables.
    outputs: tuple[str, ...]
    #: The input that gives each output's number of rows; None for a variable.
    lengths: tuple[str | None, ...]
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
    nodes = [n for n in _nodes([section]) if n.varying]
    return sum(len(n.args) // 2 if n.op == Op.DOT else _COSTS.get(n.op, 1) for n in nodes)


def _cheaper(section: Section) -> Section:
    # Many states would make a Jacobian large, and a dot product is the sign of them.
    if _cost(section) < _CHEAP or any(n.op == Op.DOT for n in _nodes([section])):
        return section
    shared = with_shared_jacobian(section)
    return shared if _cost(shared) < _WORTHWHILE * _cost(section) else section


def _costs(body: Program, count: str | None = None) -> list[tuple[str | None, int]]:
    costs: list[tuple[str | None, int]] = []
    for s in body:
        if isinstance(s, Section):
            costs.append((count, _cost(s)))
        elif s.kind == Kind.WHEN:
            costs += _costs(s.body, "rows")
        else:
            costs += _costs(s.body, s.control.value if s.control else count)
    return costs


def _piece(roots: list[Node], slots: Slots) -> Piece:
    nodes = ordered(roots)
    position = {n: k for k, n in enumerate(nodes)}

    # Only tangents may fuse a product with a sum. Paths and prices then have the same bits in every
    # kernel, and differences between kernels are exactly 0 where they should be.
    tangents = tangent_nodes(nodes)

    def instruction(n: Node) -> Instruction:
        return Instruction(
            n.op,
            tuple(position[arg] for arg in n.args),
            n.varying,
            slot=slots[(Op.SIZE, n.value) if n.op == Op.SIZE else n.value] if n.op in NAMED else 0,
            constant=n.value if n.op == Op.CONST else 0.0,
            fused=n.op in FUSING and n in tangents,
        )

    return Piece(tuple(map(instruction, nodes)), tuple(position[root] for root in roots))


def _lowered(body: Program, slots: Slots, rolled: Mapping[Section, Listed]) -> tuple[Lowered, ...]:
    def lowered(s: Statement) -> Lowered:
        if isinstance(s, Block):
            control = _piece([s.control] if s.control else [], slots)
            return Nested(s.kind, control, _lowered(s.body, slots, rolled))
        return rolled.get(s) or _piece([n for pair in without_dots(s.assign) for n in pair], slots)

    return tuple(map(lowered, body))


def _code_size(ops: Iterable[Op]) -> int:
    return sum(_SIZES.get(op, 1) for op in ops)


def _rolled(section: Section, tables: Tables) -> Rolled | None:
    """The section as a loop, if it is large and repeats itself."""
    nodes = _nodes([section])
    size = _code_size(n.op for n in nodes) + sum(len(n.args) for n in nodes if n.op == Op.DOT)
    required = any(n.op == Op.INVERSE for n in nodes)
    if not required and _breadth(nodes) < (_BROAD if size < _LONG_CODE else _BROAD // 2):
        return None
    rolled = roll(cut(section.assign, tables), tables)
    codes = (p.code for p in rolled.patterns if isinstance(p, Piece))
    left = _code_size(instruction.op for code in codes for instruction in code)
    return rolled if required or left <= _SHRUNK * size else None


def _breadth(nodes: Iterable[Node]) -> int:
    return len({primal_of(n.value) for n in nodes if n.op in (Op.VAR, Op.LOAD, Op.INTO)})


def _stage(body: Program, needed: set[str]) -> Stage:
    fixed = Tables()
    rolled = {s: loop for s in sections(body) if (loop := _rolled(s, fixed))}
    tables = fixed.finished() if rolled else ()
    plain = rewrite(body, lambda s: Section() if s in rolled else s)
    nodes = [n for n in _nodes(plain) if n.op in NAMED]
    listed = (name for loop in rolled.values() for name in loop.listing if isinstance(name, str))
    names = list(dict.fromkeys([*(n.value for n in nodes if n.op != Op.SIZE), *listed]))
    sizes = tuple(n.value for n in nodes if n.op == Op.SIZE)
    written, own = names_written(body), [table.name for table in tables]
    inputs = tuple(name for name in names if name not in written and name not in own)
    outputs = tuple(
        name for name in names if name in written and (name in needed or length_of(name))
    )
    private = [name for name in names if name in written and name not in outputs]
    # Names become positions, so programs that differ only in names share a kernel. A private
    # variable is a negative position, counting rows of the scratch in the last argument.
    keys = [*inputs, *own, *rolled, *((Op.SIZE, name) for name in sizes), *outputs]
    shared = max((loop.scratch_rows for loop in rolled.values()), default=0)
    slots: Slots = {key: k for k, key in enumerate(keys)}
    slots |= {name: -1 - k for k, name in enumerate(private, start=shared)}
    loops = {s: Listed(loop.patterns, slots[s]) for s, loop in rolled.items()}
    return Stage(
        kernel=Kernel.of("sde.kernels.emit:program", _lowered(body, slots, loops), len(keys)),
        inputs=inputs,
        tables=tables,
        listings=tuple(_packed(loop.listing, slots) for loop in rolled.values()),
        sizes=sizes,
        outputs=outputs,
        lengths=tuple(map(length_of, outputs)),
        private_rows=shared + len(private),
        costs=tuple(_costs(body)),
    )


def _packed(listing: list[int | str], slots: Slots) -> FloatArray:
    """Whole numbers, with their bits unchanged in an array of floats."""
    numbers = [slots[entry] if isinstance(entry, str) else entry for entry in listing]
    return np.array(numbers, dtype=np.int64).view(float)


def stages(program: Program, wanted: Iterable[str]) -> tuple[Stage, ...]:
    """The kernels that compute the `wanted` variables and buffers, in the order to run them."""
    needed = set(wanted)
    result = []
    for block in reversed(_trimmed(rewrite(prune(program, needed), _cheaper))):
        assert isinstance(block, Block)
        result.append(_stage(block.body, needed))
        needed |= set(result[-1].inputs)
    return tuple(reversed(result))

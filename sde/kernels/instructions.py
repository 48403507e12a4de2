"""The plain data that describes a kernel: it can be hashed, and sent to another machine."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from sde.graph.ops import Op
from sde.graph.program import Kind

#: Operations on a named input or output, which a kernel knows by its slot among its arguments.
NAMED = frozenset({Op.PARAM, Op.LOOKUP, Op.SIZE, Op.SEARCH, Op.VAR, Op.LOAD, Op.INTO})
#: Operations of which two may be done in one rounding.
FUSING = frozenset({Op.ADD, Op.SUB, Op.MUL})


class Instruction(NamedTuple):
    op: Op
    #: The positions of earlier instructions.
    args: tuple[int, ...]
    varying: bool
    #: Which of the kernel's arguments it uses. In a pattern, which of the operands says so.
    slot: int = 0
    constant: float = 0.0
    fused: bool = False


class Piece(NamedTuple):
    """Code without branches, and the positions in it of each target and its value in turn."""

    code: tuple[Instruction, ...]
    roots: tuple[int, ...]


class Source(IntEnum):
    TABLE = 0
    CELLS = 1
    ROWS = 2


class Side(NamedTuple):
    source: Source
    #: One vector for each product, or one for all.
    vectors: int


class Products(NamedTuple):
    """Dot products of one length, which is given with their operands.

    The operands are the slot of each side's table, the places of the results, and then for each
    term the place of its entry in each vector.
    """

    left: Side
    right: Side
    results: int
    masked: bool
    fused: bool


class Listed(NamedTuple):
    """A rolled section: its patterns, and the slot of its listing."""

    patterns: tuple[Piece | Products, ...]
    slot: int


class Nested(NamedTuple):
    """A block, with the code of its control."""

    kind: Kind
    control: Piece
    body: tuple[Lowered, ...]


Lowered = Piece | Listed | Nested

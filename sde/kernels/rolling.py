"""Rolls a large section up into a loop, so that its code does not grow with the model.

The section is cut into small pieces. Pieces that differ only in what they read and write have one
*pattern*, which is compiled once. A *listing* of patterns and their operands is given to the kernel
as data, and the kernel works through it, doing each piece for all the lanes of a block.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sde.graph.jacobian import tangent_nodes
from sde.graph.nodes import Node, sides
from sde.graph.ops import Op
from sde.kernels.instructions import FUSING, NAMED, Instruction, Piece, Products, Side, Source
from sde.kernels.layout import LANES
from sde.kernels.pieces import Cut, is_read
from sde.kernels.tables import Tables

#: Dot products that share a vector are done this many at once, which fills the vector registers.
_TOGETHER = 4


class _Kept(NamedTuple):
    """A value in scratch memory: a row with an entry for each lane, or else one cell."""

    node: Node
    row: bool


#: A name stands for its slot among the kernel's arguments.
_Operand = int | str | _Kept


class _Entry(NamedTuple):
    pattern: Piece | Products
    operands: list[_Operand]


@dataclass(frozen=True)
class Rolled:
    patterns: tuple[Piece | Products, ...]
    #: For each piece: its pattern's number, its own length, and its operands. It ends with -1.
    listing: list[int | str]
    scratch_rows: int


class _Scheduler:
    """Puts the pieces in an order in which each finds what it needs."""

    def __init__(self, cut: Cut, tables: Tables) -> None:
        self.cut, self.tables = cut, tables
        self.tangents = tangent_nodes(cut.nodes)
        self.kept: set[_Kept] = set()
        self.entries: list[_Entry] = []

    def keep(self, n: Node, row: bool) -> _Kept:
        if (kept := _Kept(n, row)) not in self.kept:
            self.entries.append(self.piece(n, kept))
            self.kept.add(kept)
        return kept

    def piece(self, value: Node, target: _Kept | Node) -> _Entry:
        code: list[Instruction] = []
        operands: list[_Operand] = []
        positions: dict[Node, int] = {}

        def put(op: Op, given: Sequence[_Operand], args: tuple[int, ...], varying: bool) -> int:
            code.append(Instruction(op, args, varying, slot=len(operands)))
            operands.extend(given)
            return len(code) - 1

        def stored(kept: _Kept) -> int:
            return put(Op.ROW if kept.row else Op.CELL, [kept], (), kept.row)

        def computed(n: Node) -> int:
            args = tuple(map(visit, n.args))
            if n.op in NAMED:
                return put(n.op, [n.value], args, n.varying)
            fused = n.op in FUSING and n in self.tangents
            code.append(Instruction(n.op, args, n.varying, fused=fused))
            return len(code) - 1

        def visit(n: Node) -> int:
            if n not in positions:
                if n in self.tables.fixed:
                    positions[n] = put(
                        Op.FIXED, [self.tables.name(n), self.tables.place(n)], (), False
                    )
                elif (kept := _Kept(n, n.varying)) in self.kept:
                    positions[n] = stored(kept)
                else:
                    positions[n] = computed(n)
            return positions[n]

        source = visit(value)
        place = stored(target) if isinstance(target, _Kept) else computed(target)
        return _Entry(Piece(tuple(code), (place, source)), operands)

    def side(self, vectors: list[Sequence[Node]]) -> tuple[Side, _Operand, list[list[_Operand]]]:
        """How to read one side of some dot products, its table, and the places of its entries."""
        tables = self.tables
        vectors = vectors[:1] if all(vector == vectors[0] for vector in vectors) else vectors
        entries = [n for vector in vectors for n in vector]
        if tables.fixed.issuperset(entries) and len(names := set(map(tables.name, entries))) == 1:
            places: list[list[_Operand]] = [list(map(tables.place, vector)) for vector in vectors]
            return Side(Source.TABLE, len(vectors)), names.pop(), places
        row = any(n.varying for n in entries)
        places = [[self.keep(n, row) for n in vector] for vector in vectors]
        return Side(Source.ROWS if row else Source.CELLS, len(vectors)), 0, places

    def products(self, dots: Sequence[Node]) -> None:
        (left, left_table, a), (right, right_table, b) = (
            self.side([sides(n.args)[k] for n in dots]) for k in (0, 1)
        )
        results = [_Kept(n, n.varying) for n in dots]
        terms = [operand for term in zip(*a, *b, strict=True) for operand in term]
        pattern = Products(left, right, len(dots), dots[0].value, dots[0] in self.tangents)
        self.entries.append(_Entry(pattern, [left_table, right_table, *results, *terms]))
        self.kept.update(results)

    def groups(self) -> list[list[Node]]:
        """The pieces in order. Dot products of one vector with fixed ones come together."""
        groups: list[list[Node]] = []
        filling: dict[object, list[Node]] = {}
        for n in self.cut.pieces:
            key: object = n
            if n.op == Op.DOT and n.varying:
                for k, own in enumerate(vectors := sides(n.args)):
                    if self.tables.fixed.issuperset(own):
                        key = (k, vectors[1 - k], n.value, self.tables.name(own[0]))
            if len(filling.get(key, ())) in (0, _TOGETHER):
                filling[key] = []
                groups.append(filling[key])
            filling[key].append(n)
        return groups

    def run(self) -> list[_Entry]:
        groups = self.groups()
        turn = {n: k for k, group in enumerate(groups) for n in group}
        # Every right side must see the values from before the section, so a target is written
        # only after the last piece that reads it.
        last_read: dict[str, int] = {}
        for n, piece in self.cut.owners.items():
            for read in filter(is_read, (n, *n.args)):
                last_read[read.value] = max(last_read.get(read.value, 0), turn[piece])
        due: dict[int, list[tuple[Node, Node]]] = {}
        for target, value in self.cut.assign:
            needs = [turn.get(n, 0) for n in (value, *target.args)]
            due.setdefault(max(*needs, last_read.get(target.value, 0)), []).append((target, value))

        for k, group in enumerate(groups or [[]]):
            stores = due.get(k, [])
            if group and group[0].op == Op.DOT:
                self.products(group)
            elif group:
                # A value that only its target needs goes straight there.
                direct = [pair for pair in stores if pair[1] is group[0]]
                if len(direct) == 1 == self.cut.uses[group[0]]:
                    stores = direct + [pair for pair in stores if pair[1] is not group[0]]
                else:
                    self.keep(group[0], group[0].varying)
            self.entries += [self.piece(value, target) for target, value in stores]
        return self.entries


def roll(cut: Cut, tables: Tables) -> Rolled:
    entries = _Scheduler(cut, tables).run()
    uses = Counter(o for entry in entries for o in entry.operands if type(o) is _Kept)
    patterns: dict[Piece | Products, int] = {}
    listing: list[int | str] = []
    # Places are used again as soon as they are free, so that they stay in cache.
    places: dict[_Kept, int] = {}
    free: dict[bool, list[int]] = {True: [], False: []}
    rows = 0
    for pattern, operands in entries:
        kept = [o for o in operands if type(o) is _Kept]
        for value in kept:
            if value not in places:
                if not free[value.row]:
                    cells = range(rows * LANES, (rows + 1) * LANES)
                    free[value.row] += cells[:1] if value.row else cells
                    rows += 1
                places[value] = free[value.row].pop()
        listing += (patterns.setdefault(pattern, len(patterns)), len(operands) + 2)
        listing += (places[o] if isinstance(o, _Kept) else o for o in operands)
        for value in kept:
            uses[value] -= 1
            if not uses[value]:
                free[value.row].append(places[value])
    return Rolled(tuple(patterns), [*listing, -1], rows)

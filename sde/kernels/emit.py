"""Emits the vector code of a lowered stage.

Each section is one loop over the lanes of a block. Its uniform values are computed once, before it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable

from sde.graph.ops import Op
from sde.graph.program import Kind
from sde.kernels import elementary
from sde.kernels.instructions import Instruction, Listed, Lowered, Nested, Piece, Products, Source
from sde.kernels.layout import LANES, WIDTH
from sde.kernels.vector import F64, I64, Cell, Code, Vec, loop, repeat_while

#: The vectors of running sums that dot products keep: half of the 32 registers of AVX-512.
_SUMS = 16

_OPERATIONS: dict[Op, Callable[..., Vec]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: operator.truediv,
    Op.NEG: operator.neg,
    Op.TIMES: lambda a, b: a.equals(0.0).select(0.0, a * b),
    # Tangents in all directions then share one division.
    Op.RATIO: lambda a, b: a.equals(0.0).select(0.0, a * (1.0 / b)),
    Op.WHERE: lambda c, a, b: c.equals(0.0).select(b, a),
    Op.GT: lambda a, b: (a > b).select(1.0, 0.0),
    Op.GE: lambda a, b: (a >= b).select(1.0, 0.0),
    Op.EQ: lambda a, b: a.equals(b).select(1.0, 0.0),
    Op.FAULT: lambda a: a - a,
    Op.MAX: elementary.maximum,
    Op.MIN: elementary.minimum,
    Op.EXP: elementary.exp,
    Op.LOG: elementary.log,
    Op.SQRT: elementary.sqrt,
    Op.POW: elementary.power,
    Op.SIN: elementary.sin,
    Op.COS: elementary.cos,
    Op.FLOOR: elementary.floor,
    Op.NDTR: elementary.normal_cdf,
    Op.NDTRI: elementary.normal_quantile,
    Op.POISSON: elementary.poisson,
}


class _Emitter:
    def __init__(self, code: Code, scratch_slot: int) -> None:
        self.code = code
        self.scratch_slot = scratch_slot
        self.index = code.constant([0])

    def body(self, statements: tuple[Lowered, ...]) -> None:
        for s in statements:
            if isinstance(s, Piece):
                self.piece(s)
            elif isinstance(s, Listed):
                _ListingEmitter(self).listed(s)
            else:
                self.nested(s)

    def nested(self, block: Nested) -> None:
        if block.kind == Kind.STAGE:
            self.body(block.body)
            return
        control = self.uniform(block.control.code)[block.control.roots[0]]
        if block.kind == Kind.WHEN:
            with self.code.when(~control.equals(0.0)):
                self.body(block.body)
        else:
            count = control.to_int()
            with self.code.loop(count) as i:
                self.index = i if block.kind == Kind.LOOP else count - 1 - i
                self.body(block.body)

    def uniform(self, instructions: tuple[Instruction, ...]) -> dict[int, Vec]:
        """The values that are the same for all lanes, and the offset of each row that is used."""
        values: dict[int, Vec] = {}
        for k, (op, args, varying, slot, *_) in enumerate(instructions):
            if op in (Op.VAR, Op.LOAD, Op.INTO):
                values[k] = self.offset(slot)
                if args and not instructions[args[0]].varying:
                    values[k] += values[args[0]].to_int() * LANES
            elif op == Op.ROW:
                values[k] = self.kept(slot)
            elif not varying:
                values[k] = self.operation(instructions[k], values)
        return values

    def offset(self, slot: int) -> Vec:
        if slot >= 0:
            return self.code.args.integer(slot)
        return self.code.args.integer(self.scratch_slot) + (-1 - slot) * LANES

    def kept(self, operand: int) -> Vec:
        raise NotImplementedError("Only rolled sections keep values between pieces.")

    def piece(self, piece: Piece) -> None:
        (instructions, roots), work = piece, self.code.work
        uniform = self.uniform(instructions)
        with self.code.lanes() as lane:
            values = dict(uniform)
            for k, (op, _, varying, *_) in enumerate(instructions):
                if op in (Op.VAR, Op.LOAD, Op.ROW):
                    values[k] = work.load(uniform[k] + lane, WIDTH)
                elif varying and op != Op.INTO:
                    values[k] = self.operation(instructions[k], values)
            for target, source in zip(roots[::2], roots[1::2], strict=True):
                op, args, varying, *_ = instructions[target]
                place, result = uniform[target] + lane, values[source].spread(WIDTH)
                if op != Op.INTO:
                    work.store(place, result)
                elif not varying:
                    work.store(place, work.load(place, WIDTH) + result)
                else:
                    places = place + values[args[0]].to_int() * LANES
                    for k in range(WIDTH):
                        cell = places.lane(k) + k
                        work.store(cell, work.load(cell) + result.lane(k))

    def operation(self, instruction: Instruction, values: dict[int, Vec]) -> Vec:
        code, op, slot = self.code, instruction.op, instruction.slot
        args = [values[arg] for arg in instruction.args]
        match op:
            case Op.CONST:
                return code.constant([instruction.constant], F64)
            case Op.PARAM | Op.SIZE:
                return code.args.load(slot)
            case Op.INDEX:
                return self.index.to_float()
            case Op.LOOKUP:
                return code.data.gather(self.offset(slot) + args[0].to_int())
            case Op.SEARCH:
                return self.search(self.offset(slot), *args)
        result = _OPERATIONS[op](*args)
        if instruction.fused:
            result.value.flags.append("contract")
        return result

    def search(self, table: Vec, x: Vec, size: Vec) -> Vec:
        """The interval of a sorted table that holds `x`. It is in range even for a NaN."""
        interval = Cell(x.like(0))
        with loop(table + 1, table + size.to_int() - 1) as place:
            passed = x >= self.code.data.load(place)
            interval.set(passed.select(interval.get() + 1.0, interval.get()))
        return interval.get()


class _ListingEmitter(_Emitter):
    """Works through the listing of a rolled section, from which patterns take their operands."""

    def __init__(self, outer: _Emitter) -> None:
        super().__init__(outer.code, outer.scratch_slot)
        self.index = outer.index
        self.scratch = self.code.args.integer(self.scratch_slot)

    def listed(self, section: Listed) -> None:
        code = self.code
        place = Cell(code.args.integer(section.slot))
        with repeat_while(code.builder, lambda: self.number(place.get()) >= 0):
            start = place.get()
            self.start, self.end = start + 2, start + self.number(start + 1)
            for k in code.cases(self.number(start), len(section.patterns)):
                if isinstance(pattern := section.patterns[k], Products):
                    self.products(pattern)
                elif pattern.code[pattern.roots[0]].op == Op.CELL:
                    self.cell(pattern)
                else:
                    self.piece(pattern)
            place.set(self.end)

    def number(self, place: Vec) -> Vec:
        return self.code.data.load(place, element=I64)

    def operand(self, k: int) -> Vec:
        return self.number(self.start + k)

    def kept(self, operand: int) -> Vec:
        return self.scratch + self.operand(operand)

    def offset(self, slot: int) -> Vec:
        given = self.operand(slot)
        private = given < 0
        named = self.code.args.integer(private.select(0, given))
        return private.select(self.scratch + (-1 - given) * LANES, named)

    def operation(self, instruction: Instruction, values: dict[int, Vec]) -> Vec:
        op, slot = instruction.op, instruction.slot
        if op == Op.FIXED:
            table = self.code.args.integer(self.operand(slot))
            return self.code.data.load(table + self.operand(slot + 1))
        if op == Op.CELL:
            return self.code.work.load(self.kept(slot))
        return super().operation(instruction, values)

    def cell(self, pattern: Piece) -> None:
        *code, target = pattern.code
        result = self.uniform(tuple(code))[pattern.roots[1]]
        self.code.work.store(self.kept(target.slot), result)

    def products(self, pattern: Products) -> None:
        """Sums stay in registers, for as many lanes at once as there is room for."""
        code, left, right = self.code, pattern.left, pattern.right
        varying = Source.ROWS in (left.source, right.source)
        lanes = min(_SUMS // pattern.results, _SUMS // 2) * WIDTH
        lanes = 2 ** (lanes.bit_length() - 1)
        parts, width = (range(0, lanes, WIDTH), WIDTH) if varying else (range(1), 1)
        tables = [code.args.integer(self.operand(k)) for k in (0, 1)]

        def entries(source: Source, table: Vec, place: Vec, lane: Vec) -> list[Vec]:
            if source is Source.ROWS:
                start = self.scratch + self.number(place) + lane
                return [code.work.load(start + part, WIDTH) for part in parts]
            memory, base = (
                (code.data, table) if source is Source.TABLE else (code.work, self.scratch)
            )
            return [memory.load(base + self.number(place)).spread(width)] * len(parts)

        with code.loop(LANES if varying else 1, lanes) as lane:
            # -0 is the one number that changes no bit of any other when added to it.
            zero = code.constant([-0.0] * width, F64)
            sums = [[Cell(zero) for _ in parts] for _ in range(pattern.results)]
            first = self.start + 2 + pattern.results
            with loop(first, self.end, left.vectors + right.vectors) as term:
                a = [entries(left.source, tables[0], term + k, lane) for k in range(left.vectors)]
                term += left.vectors
                b = [entries(right.source, tables[1], term + k, lane) for k in range(right.vectors)]
                for k, cells in enumerate(sums):
                    for cell, x, y in zip(cells, a[k % len(a)], b[k % len(b)], strict=True):
                        old = cell.get()
                        new = x.fma(y, old) if pattern.fused else old + x * y
                        cell.set(x.equals(0.0).select(old, new) if pattern.masked else new)
            for k, cells in enumerate(sums):
                start = self.kept(2 + k) + lane
                for part, cell in zip(parts, cells, strict=True):
                    code.work.store(start + part, cell.get())


def program(code: Code, statements: tuple[Lowered, ...], scratch_slot: int) -> None:
    _Emitter(code, scratch_slot).body(statements)

"""Emits the vector code of a lowered stage.

Each section is one loop over the lanes of a block. Its uniform values are computed once, before it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from sde.kernels import elementary
from sde.kernels.layout import LANES, WIDTH
from sde.kernels.vector import F64, Cell, Code, Vec, loop

_OPERATIONS: dict[str, Callable[..., Vec]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "times": lambda a, b: a.equals(0.0).select(0.0, a * b),
    # Tangents in all directions then share one division.
    "ratio": lambda a, b: a.equals(0.0).select(0.0, a * (1.0 / b)),
    "where": lambda c, a, b: c.equals(0.0).select(b, a),
    "gt": lambda a, b: (a > b).select(1.0, 0.0),
    "ge": lambda a, b: (a >= b).select(1.0, 0.0),
    "eq": lambda a, b: a.equals(b).select(1.0, 0.0),
    "fault": lambda a: a - a,  # NaN for an infinite or NaN value, else 0
    "max": elementary.maximum,
    "min": elementary.minimum,
    "exp": elementary.exp,
    "log": elementary.log,
    "sqrt": elementary.sqrt,
    "pow": elementary.power,
    "sin": elementary.sin,
    "cos": elementary.cos,
    "floor": elementary.floor,
    "ndtr": elementary.normal_cdf,
    "ndtri": elementary.normal_quantile,
    "poisson": elementary.poisson,
}


class _Emitter:
    def __init__(self, code: Code, scratch_slot: int) -> None:
        self.code = code
        self.scratch_slot = scratch_slot
        self.index = code.constant([0])

    def body(self, statements: tuple[Any, ...]) -> None:
        for kind, (instructions, roots), inner in statements:
            values = self.uniform(instructions)
            if kind == "section":
                self.section(instructions, roots, values)
            elif kind == "stage":
                self.body(inner)
            elif kind == "when":
                with self.code.when(~values[roots[0]].equals(0.0)):
                    self.body(inner)
            else:
                count = values[roots[0]].to_int()
                with self.code.loop(count) as i:
                    self.index = i if kind == "loop" else count - 1 - i
                    self.body(inner)

    def uniform(self, instructions: tuple[Any, ...]) -> dict[int, Vec]:
        """The values that are the same for all lanes, and the offset of each row that is used."""
        values: dict[int, Vec] = {}
        for k, (op, value, args, varying) in enumerate(instructions):
            if op in ("var", "load", "into"):
                values[k] = self.offset(value)
                if args and not instructions[args[0]][3]:
                    values[k] += values[args[0]].to_int() * LANES
            elif not varying:
                values[k] = self.operation(op, value, [values[arg] for arg in args])
        return values

    def offset(self, slot: int) -> Vec:
        if slot >= 0:
            return self.code.args.integer(slot)
        return self.code.args.integer(self.scratch_slot) + (-1 - slot) * LANES

    def section(self, instructions: Any, roots: tuple[int, ...], uniform: dict[int, Vec]) -> None:
        work = self.code.work
        with self.code.lanes() as lane:
            values = dict(uniform)
            for k, (op, value, args, varying) in enumerate(instructions):
                if op in ("var", "load"):
                    values[k] = work.load(uniform[k] + lane, WIDTH)
                elif varying and op != "into":
                    values[k] = self.operation(op, value, [values[arg] for arg in args])
            for target, source in zip(roots[::2], roots[1::2], strict=True):
                op, _, args, varying = instructions[target]
                place, result = uniform[target] + lane, values[source].spread(WIDTH)
                if op != "into":
                    work.store(place, result)
                elif not varying:
                    work.store(place, work.load(place, WIDTH) + result)
                else:
                    places = place + values[args[0]].to_int() * LANES
                    for k in range(WIDTH):
                        cell = places.lane(k) + k
                        work.store(cell, work.load(cell) + result.lane(k))

    def operation(self, op: str, value: Any, args: list[Vec]) -> Vec:
        code = self.code
        match op:
            case "const":
                return code.constant([value], F64)
            case "param" | "size":
                return code.args.load(value)
            case "index":
                return self.index.to_float()
            case "lookup":
                return code.data.gather(self.offset(value) + args[0].to_int())
            case "search":
                return self.search(self.offset(value), *args)
        result = _OPERATIONS[op](*args)
        if value is True:
            result.value.flags.append("contract")
        return result

    def search(self, table: Vec, x: Vec, size: Vec) -> Vec:
        """The interval of a sorted table that holds `x`. It is in range even for a NaN."""
        interval = Cell(x.like(0))
        with loop(table + 1, table + size.to_int() - 1) as place:
            passed = x >= self.code.data.load(place)
            interval.set(passed.select(interval.get() + 1.0, interval.get()))
        return interval.get()


def program(code: Code, statements: tuple[Any, ...], scratch_slot: int) -> None:
    _Emitter(code, scratch_slot).body(statements)

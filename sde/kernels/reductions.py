"""Kernels that are the same for every model and product: sums of rows, moments, and the driver."""

from __future__ import annotations

from llvmlite import ir

from sde.kernels.layout import BLOCK, FIRST_BLOCK, GROUPS, LANES, PATHS, POWERS, SHIFT, WIDTH
from sde.kernels.vector import F64, I32, I64, Cell, Code, Memory, Vec, loop

#: How many of the driver's arguments come before its lists.
_DRIVER_HEADER = 7


def combine(code: Code) -> None:
    """Arguments: the output, a count, then four for each `job.Term`, with -1 for a missing row."""
    out, work = code.args.integer(0), code.work
    with code.lanes() as lane:
        work.store(out + lane, code.constant([0.0] * WIDTH, F64))
    with code.loop(code.args.integer(1)) as term:
        scale = code.args.load(term * 4 + 2)
        value, less, factor = (code.args.integer(term * 4 + k) for k in (3, 4, 5))

        def optional(row: Vec, lane: Vec, default: float) -> Vec:
            given = row >= 0
            return given.select(work.load(given.select(row, value) + lane, WIDTH), default)

        with code.lanes() as lane:
            difference = work.load(value + lane, WIDTH) - optional(less, lane, 0.0)
            gain = scale * optional(factor, lane, 1.0) * difference
            work.store(out + lane, work.load(out + lane, WIDTH) + gain)


def moments(code: Code, paired: bool) -> None:
    """Add rows to their running sums. Arguments: the sums, a count, then the rows.

    Sums are of powers of the distance from a chunk's first sample, so a constant row gives exact
    zeros. With `paired`, a sample is the mean of lanes `i` and `i + LANES / 2`.
    """
    work = code.work
    block, half = work.integer(BLOCK), LANES // 2
    valid = work.integer(PATHS) - block * (half if paired else LANES)
    first = block.equals(work.integer(FIRST_BLOCK))
    with code.loop(code.args.integer(1)) as column:
        sums, row = code.args.integer(0) + column * LANES, code.args.integer(column + 2)

        def sample(lane: Vec | int, width: int) -> Vec:
            x = work.load(row + lane, width)
            return 0.5 * (x + work.load(row + lane + half, width)) if paired else x

        with code.when(first):
            with code.lanes() as lane:
                work.store(sums + lane, code.constant([0.0] * WIDTH, F64))
            work.store(sums + SHIFT, sample(0, 1))
        shift = work.load(sums + SHIFT)
        places = [sums + POWERS + k * WIDTH for k in range(3)]
        powers = [Cell(work.load(place, WIDTH)) for place in places]
        with code.lanes(half if paired else LANES) as lane:
            inside = code.constant(range(WIDTH)) < valid - lane
            d = inside.select(sample(lane, WIDTH) - shift, 0.0)
            group = sums + (lane & (GROUPS - 1))
            work.store(group, work.load(group, WIDTH) + d)
            square = d * d
            for cell, (a, b) in zip(powers, ((d, d), (square, d), (square, square)), strict=True):
                cell.set(a.fma(b, cell.get()))
        for place, cell in zip(places, powers, strict=True):
            work.store(place, cell.get())


def driver(code: Code) -> None:
    """Make every call on each of some blocks, and copy the results out after each chunk of them.

    The arguments are integers: the blocks to start and stop at, the first block of the chunk that
    holds the start, the blocks in a chunk, the address to copy to, and the numbers of calls and of
    results. Then come the addresses of each call's kernel and arguments, and each result's row.
    """
    builder, work = code.builder, code.work

    def argument(place: Vec | int) -> Vec:
        return code.args.load(place, element=I64)

    start, stop, origin, chunk, address, calls, results = map(argument, range(_DRIVER_HEADER))
    out, written = Memory(builder, address.scalar(), constant=False), Cell(start.like(0))
    # Numba's calling convention puts pointers for the result and for an exception first.
    signature = ir.FunctionType(I32, [I64.as_pointer()] * 2 + [I64] * 3)
    with builder.goto_entry_block():
        unused = [builder.alloca(I64), builder.alloca(I64)]
    with code.loop(stop - origin, chunk) as offset:
        first = origin + offset
        last = first + chunk
        work.store(FIRST_BLOCK, first.to_float())
        with loop((first < start).select(start, first), (last < stop).select(last, stop)) as block:
            work.store(BLOCK, block.to_float())
            with code.loop(calls) as call:
                kernel, own = (argument(call * 2 + _DRIVER_HEADER + k).scalar() for k in (0, 1))
                function = builder.inttoptr(kernel, signature.as_pointer())
                builder.call(function, [*unused, code.data.address, work.address, own])
        with code.loop(results) as result:
            row = argument(calls * 2 + _DRIVER_HEADER + result) * LANES
            with code.lanes() as lane:
                out.store(written.get() + lane, work.load(row + lane, WIDTH))
            written.set(written.get() + LANES)

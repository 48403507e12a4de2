"""Sobol normals, with an independent nested scramble for each group of lanes.

The scramble is a hash in the manner of Owen's, from Nathan Vegdahl's "Building a better LK hash".
Lane `l` of block `b` holds point `(b * LANES + l) // GROUPS` of its group.
"""

from __future__ import annotations

from sde.kernels.elementary import normal_quantile
from sde.kernels.layout import BLOCK, GROUPS, LANES, WIDTH
from sde.kernels.vector import F64, I32, Cell, Code, Vec, repeat_while
from sde.noise.directions import BITS


def _mix(x: Vec) -> Vec:
    """The finaliser of SplitMix64."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB
    return x ^ (x >> 31)


def _scramble(reversed_point: Vec, key: Vec) -> Vec:
    """Each bit is flipped by a function of the key and of the bits that are more significant."""
    x = reversed_point.convert("trunc", I32)
    x = (x ^ (x * 0x3D20ADEA)) + key.convert("trunc", I32)
    x *= (key >> 32).convert("trunc", I32) | 1
    x ^= x * 0x05526C56
    x ^= x * 0x53A22864
    return x.intrinsic("bitreverse")


def _point(code: Code, directions: Vec, index: Vec) -> Vec:
    point, rest, place = Cell(index.like(0)), Cell(index), Cell(directions)
    with repeat_while(code.builder, lambda: rest.get() > 0):
        point.set(point.get() ^ (code.data.integer(place.get()) * (rest.get() & 1)))
        rest.set(rest.get() >> 1)
        place.set(place.get() + 1)
    return point.get()


def normals(code: Code) -> None:
    """Arguments: the output, a table of direction numbers, its rows, stream, key, key."""
    out, directions, count, stream, low, high = (code.args.integer(k) for k in range(6))
    key = _mix(_mix((high << 32) | low) + stream)
    points = LANES // GROUPS
    with code.loop(count) as row:
        start = out + row * LANES
        with code.loop(points) as k:
            point = _point(code, directions + row * BITS, code.work.integer(BLOCK) * points + k)
            with code.lanes(GROUPS, 2 * WIDTH) as lane:
                group = code.constant(range(2 * WIDTH)) + (row * GROUPS + lane)
                bits = _scramble(point, _mix(group * 0x9E3779B97F4A7C15 + key))
                uniform = (bits.convert("uitofp", F64) + 0.5) * 2.0**-BITS
                code.work.store(start + k * GROUPS + lane, uniform)
        with code.lanes(LANES, 2 * WIDTH) as lane:
            uniform = code.work.load(start + lane, 2 * WIDTH)
            code.work.store(start + lane, normal_quantile(uniform))


def groups(code: Code) -> None:
    """Writes the group of each lane. The one argument is the output."""
    with code.lanes() as lane:
        group = (code.constant(range(WIDTH)) + lane) & (GROUPS - 1)
        code.work.store(code.args.integer(0) + lane, group.to_float())

"""Sobol normals, with an independent nested scramble for each group of lanes.

The scramble is a hash in the manner of Owen's, from Nathan Vegdahl's "Building a better LK hash".
Lane `l` of block `b` holds point `(b * LANES + l) // GROUPS` of its group.
"""

from __future__ import annotations

from sde.kernels.elementary import log_of_normal, polynomial, sqrt
from sde.kernels.layout import BLOCK, GROUPS, LANES, WIDTH
from sde.kernels.vector import F64, I32, Cell, Code, Vec, repeat_while
from sde.noise.directions import BITS

# Chebyshev fits of the normal quantile over v = 2 u - 1, in w = -log(1 - v**2): the first in w - 3
# for w < 6, the second in sqrt(w) - 3.5 for the rest of what 32 bits can reach.
# fmt: off
_CENTRE = (
    2.2960351246249746, 0.3417169946534753, -0.008114948651946906, -0.0011825396095555252,
    0.00027585836926656185, -1.7983737209000365e-05, -2.472046540879732e-06, 6.363752740240557e-07,
    -3.350217397049372e-08, -7.731599256510565e-09, 1.5714292482932174e-09, -4.451001468922606e-11,
    -2.4640005662215034e-11, 3.834530508315213e-12, 2.9980186936942643e-14, -7.774349408162338e-14,
    6.908019126807574e-15, 6.825917472364821e-16, -1.1679057437491433e-16, 4.2578227637170873e-19,
)
_TAILS = (
    4.7170891382013105, 1.4246346372943441, 0.004634188648986432, -0.0029177701917946254,
    0.0015463808528360025, -0.0009614613501462072, 0.0006092024492399007, -0.00031832452610309456,
    0.000110908507682621, -7.751837588939302e-06, -1.8931959816454528e-05, 1.3304796782292057e-05,
    -4.049848093754778e-06, -2.0683738396311945e-07, 8.090547942644331e-07, -3.861581505562738e-07,
    6.997841685717616e-08, 2.9604672231568773e-08, -2.725019156726242e-08, 5.972630823877754e-09,
    1.7996433904822837e-09, -7.962286515125378e-10,
)
# fmt: on


def normal_quantile(code: Code, u: Vec) -> Vec:
    w = -log_of_normal(4.0 * u * (1.0 - u))
    slope = Cell(polynomial(w - 3.0, _CENTRE))
    far = w >= 6.0
    with code.when(far.any()):
        slope.set(far.select(polynomial(sqrt(w) - 3.5, _TAILS), slope.get()))
    return slope.get() * (2.0 * u - 1.0)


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
            code.work.store(start + lane, normal_quantile(code, uniform))

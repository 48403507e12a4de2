"""Branch-free elementary functions on vectors, accurate to a few units in the last place.

The polynomials are Chebyshev fits, lowest degree first.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from sde.kernels.vector import Cell, Vec, repeat_while

# fmt: off
# (exp(r) - 1 - r) / r**2 for |r| <= log(2) / 2
_EXP = (
    0.5000000000000001, 0.16666666666666669, 0.041666666666623824, 0.008333333333330039,
    0.0013888888917367081, 0.00019841269863171557, 2.4801521057868204e-05, 2.7557268276905696e-06,
    2.7620201591031547e-07, 2.5100472505694996e-08,
)
# (2 atanh(s) / s - 2) / s**2, in s**2, for |s| <= 3 - 2 sqrt(2)
_LOG = (
    0.666666666666667, 0.3999999999989945, 0.28571428626001427, 0.22222211130560726,
    0.18182889433757515, 0.15331711346672997, 0.14616576421644387,
)
# (sin(r) / r - 1) / r**2 and (cos(r) - 1) / r**2, in r**2, for |r| <= pi / 4
_SIN = (
    -0.16666666666666666, 0.008333333333330827, -0.0001984126983657571, 2.755731600817155e-06,
    -2.5051112272573243e-08, 1.5916726193889336e-10,
)
_COS = (
    -0.5, 0.041666666666666664, -0.0013888888888887322, 2.4801587298651292e-05,
    -2.755731721268659e-07, 2.0876134024090145e-09, -1.1381754653662937e-11,
)
# Phi(-x) exp(x**2 / 2) (x + 5), in (x - 5) / (x + 5), for 0 <= x <= 39
_TAIL = (
    0.769193049750063, -0.6653825028900567, 0.4953056159699764, -0.31353315667130455,
    0.1650203661703847, -0.06911863870631016, 0.020795066799883178, -0.0029933767705085422,
    -0.0007978693984660701, 0.0005448990647731298, -5.937572800991586e-05, -4.97628142705858e-05,
    1.6681213742042063e-05, 3.9809021578680414e-06, -2.76926709599743e-06, -3.366153681012471e-07,
    4.331410356862585e-07, 4.2274993740065346e-08, -6.594221662477223e-08, -9.31356099432606e-09,
    7.66307180076004e-09, 1.753048401408232e-09, -1.5877468827473365e-10,
)
# The normal quantile over v = 2 u - 1, in w = -log(1 - v**2): the first in w - 3
# for w < 6, the second in sqrt(w) - 3.5 for the rest of what 32 bits can reach.
_CENTRE = (
    2.2960351246249746, 0.3417169946534753, -0.008114948651946906, -0.0011825396095555252,
    0.00027585836926656185, -1.7983737209000365e-05, -2.472046540879732e-06, 6.363752740240557e-07,
    -3.350217397049372e-08, -7.731599256510565e-09, 1.5714292482932174e-09, -4.451001468922606e-11,
    -2.4640005662215034e-11, 3.834530508315213e-12, 2.9980186936942643e-14, -7.774349408162338e-14,
    6.908019126807574e-15, 6.825917472364821e-16, -1.1679057437491433e-16, 4.2578227637170873e-19,
)
_FAR = (
    4.7170891382013105, 1.4246346372943441, 0.004634188648986432, -0.0029177701917946254,
    0.0015463808528360025, -0.0009614613501462072, 0.0006092024492399007, -0.00031832452610309456,
    0.000110908507682621, -7.751837588939302e-06, -1.8931959816454528e-05, 1.3304796782292057e-05,
    -4.049848093754778e-06, -2.0683738396311945e-07, 8.090547942644331e-07, -3.861581505562738e-07,
    6.997841685717616e-08, 2.9604672231568773e-08, -2.725019156726242e-08, 5.972630823877754e-09,
    1.7996433904822837e-09, -7.962286515125378e-10,
)
# fmt: on

#: Past these, `exp` is infinite or 0 in floats.
_OVERFLOW, _UNDERFLOW = 710.0, -746.0
#: Reducing a larger angle would lose its digits.
_LARGEST_ANGLE = 1e9
#: The normal's tail past this many deviations is 0 in floats.
_LAST_DEVIATION = 39.0
#: Where the quantile's second polynomial takes over.
_FAR_FROM = 6.0
#: Past this Poisson mean, the chance of a count of 0 is about to underflow.
_LARGEST_MEAN = 700.0
#: Rounding can leave this much probability, which no further term of a Poisson sum would cover.
_SLIVER = 1e-15

#: Adding this rounds a float to a whole number, which then sits in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
ONE_BITS = 1023 << 52
# Constants split so that their leading parts times a whole number are exact.
_LOG2 = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)


def polynomial(x: Vec, coefficients: Sequence[float]) -> Vec:
    """Even and odd terms are summed apart, which halves the chain of dependent operations."""
    square = x * x
    halves = []
    for part in (coefficients[0::2], coefficients[1::2]):
        result = x.like(part[-1])
        for coefficient in part[-2::-1]:
            result = result.fma(square, coefficient)
        halves.append(result)
    return halves[1].fma(x, halves[0])


def maximum(a: Vec, b: Vec) -> Vec:
    return ((a > b) | a.is_nan()).select(a, b)


def minimum(a: Vec, b: Vec) -> Vec:
    return ((a < b) | a.is_nan()).select(a, b)


def sqrt(x: Vec) -> Vec:
    return x.intrinsic("sqrt")


def floor(x: Vec) -> Vec:
    # Processors without SSE4.1 have no instruction for this.
    rounded = ((abs(x) + 2.0**52) - 2.0**52).intrinsic("copysign", x)
    return (abs(x) < 2.0**52).select((rounded > x).select(rounded - 1.0, rounded), x)


def exp(x: Vec) -> Vec:
    x = (x > _OVERFLOW).select(_OVERFLOW, x)
    x = (x < _UNDERFLOW).select(_UNDERFLOW, x)
    shifted = x.fma(1 / math.log(2), _ROUNDER)
    n = shifted - _ROUNDER
    r = n.fma(-_LOG2[1], n.fma(-_LOG2[0], x))
    y = (r * r).fma(polynomial(r, _EXP), r) + 1.0
    # 2**n goes on in two halves, so that overflow and gradual underflow come out by themselves.
    whole = shifted.bits()
    half = whole >> 1
    return (
        y * ((half << 52) + ONE_BITS).from_bits() * (((whole - half) << 52) + ONE_BITS).from_bits()
    )


def log_of_normal(x: Vec, exponent_shift: Vec | float = 0.0) -> Vec:
    """The logarithm of a float that is positive, finite and not subnormal."""
    bits = x.bits()
    exponent = (bits + (ONE_BITS - 0x3FE6A09E667F3BCD)) >> 52  # of x / sqrt(1/2)
    f = (bits - (exponent << 52) + ONE_BITS).from_bits() - 1.0
    n = (exponent | (1075 << 52)).from_bits() - (2.0**52 + 1023 + exponent_shift)
    s = f / (f + 2.0)
    w = s * s
    correction = s * w.fma(polynomial(w, _LOG), -f)
    return n.fma(_LOG2[0], f + n.fma(_LOG2[1], correction))


def log(x: Vec) -> Vec:
    tiny = x < 2.0**-1022
    y = log_of_normal(tiny.select(x * 2.0**54, x), tiny.select(54.0, 0.0))
    special = x.equals(0.0).select(-math.inf, (x < 0.0).select(math.nan, x))
    return ((x > 0.0) & (x < math.inf)).select(y, special)


def power(x: Vec, y: Vec) -> Vec:
    magnitude = exp(y.equals(0.0).select(0.0, y * log(abs(x))))
    odd = y - 2.0 * floor(0.5 * y)
    sign = odd.equals(0.0).select(1.0, odd.equals(1.0).select(-1.0, math.nan))
    return (x < 0.0).select(sign * magnitude, magnitude)


def sin_cos_near_zero(r: Vec) -> tuple[Vec, Vec]:
    """The sine and cosine of an angle within pi / 4 of zero."""
    w = r * r
    return (r * w).fma(polynomial(w, _SIN), r), w.fma(polynomial(w, _COS), 1.0)


def sin(x: Vec, quarter_turns: int = 0) -> Vec:
    """NaN past the largest angle."""
    shifted = x.fma(2 / math.pi, _ROUNDER)
    r = x
    for part in _HALF_PI:
        r = (shifted - _ROUNDER).fma(-part, r)
    sine, cosine = sin_cos_near_zero(r)
    quadrant = shifted.bits() + quarter_turns
    y = (quadrant & 1).equals(0).select(sine, cosine)
    return (abs(x) < _LARGEST_ANGLE).select(
        (y.bits() ^ ((quadrant & 2) << 62)).from_bits(), math.nan
    )


def cos(x: Vec) -> Vec:
    return sin(x, 1)


def normal_cdf(x: Vec) -> Vec:
    a = (abs(x) > _LAST_DEVIATION).select(_LAST_DEVIATION, abs(x))
    scale = 1.0 / (a + 5.0)
    square = a * a
    density = exp(-0.5 * square) * (-a).fma(a, square).fma(0.5, 1.0)
    tail = polynomial((a - 5.0) * scale, _TAIL) * scale * density
    return (x > 0.0).select(1.0 - tail, tail)


def normal_quantile(u: Vec) -> Vec:
    """The inverse of `normal_cdf`, for a probability no nearer to 0 or 1 than 2**-33."""
    w = -log_of_normal(4.0 * u * (1.0 - u))
    slope = Cell(polynomial(w - 3.0, _CENTRE))
    far = w >= _FAR_FROM
    with u.builder.if_then(far.any().scalar()):
        slope.set(far.select(polynomial(sqrt(w) - 3.5, _FAR), slope.get()))
    return slope.get() * (2.0 * u - 1.0)


def poisson(mean: Vec, normal: Vec) -> Vec:
    """The Poisson count at the same quantile as a normal draw; NaN for a mean out of range."""
    mass = exp(-mean).spread(normal.width)
    term, left = Cell(mass), Cell(normal_cdf(normal) - mass)
    count, k = Cell(normal.like(0)), Cell(normal.like(0))

    def unfinished() -> Vec:
        return (left.get() > _SLIVER) & (term.get() > 0.0)

    with repeat_while(normal.builder, lambda: unfinished().any()):
        count.set(count.get() + unfinished().select(1.0, 0.0))
        k.set(k.get() + 1.0)
        term.set(term.get() * mean / k.get())
        left.set(left.get() - term.get())
    return ((mean >= 0.0) & (mean <= _LARGEST_MEAN)).select(count.get(), math.nan)

"""Pseudo-random normals: Philox4x32-10 and the Box-Muller transform.

The generator is from Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3".
A draw is a function of the seed, stream, path and step alone, so any thread can make it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from sde.kernels.elementary import ONE_BITS, log_of_normal, sin_cos_near_zero, sqrt
from sde.kernels.layout import BLOCK, LANES, WIDTH
from sde.kernels.vector import Code, Vec

_LOW = 2**32 - 1
_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


def philox(counter: Sequence[Vec], key: Sequence[Vec]) -> list[Vec]:
    """Four 32-bit words, each in the low half of a 64-bit lane."""
    c = list(counter)
    for r in range(10):
        k0, k1 = (word + r * step for word, step in zip(key, _KEY_STEPS, strict=True))
        p0, p1 = (c[0] & _LOW) * _MULTIPLIERS[0], (c[2] & _LOW) * _MULTIPLIERS[1]
        c = [(p1 >> 32) ^ c[1] ^ k0, p1, (p0 >> 32) ^ c[3] ^ k1, p0]
    return [word & _LOW for word in c]


def _box_muller(first: Vec, second: Vec, gain: Vec) -> tuple[Vec, Vec]:
    """Two normals from 128 random bits. The largest that can come is 8.5."""
    uniform = 2.0 - ((first >> 12) | ONE_BITS).from_bits()
    radius = sqrt(log_of_normal(uniform) * (-2.0 * gain * gain))
    angle = (((second >> 12) | ONE_BITS).from_bits() - 1.5) * (math.pi / 2)
    sine, cosine = sin_cos_near_zero(angle)
    # Two bits that the angle did not use choose the quadrant.
    radius = (radius.bits() ^ (second << 63)).from_bits()
    swap = (second & 2).equals(0)
    return radius * swap.select(sine, cosine), radius * swap.select(cosine, sine)


def normals(code: Code, mirrored: bool) -> None:
    """Arguments: the output, a table of rows to fill and its length, stream, key, key, gain.

    With `mirrored`, the second half of each row is the negative of the first.
    """
    out, rows, count, stream, *key = (code.args.integer(k) for k in range(6))
    gain = code.args.load(6)
    pairs = LANES // (4 if mirrored else 2)
    first_pair = code.work.integer(BLOCK) * pairs
    with code.loop(count) as i:
        row = code.data.integer(rows + i)
        start = out + row * LANES
        # Two short loops keep more vectors in flight than one long chain of operations would.
        with code.lanes(pairs, 2 * WIDTH) as lane:
            pair = code.constant(range(2 * WIDTH)) + (first_pair + lane)
            words = philox([pair, first_pair >> 32, row, stream], key)
            code.work.store(start + lane, (words[0] << 32) | words[1])
            code.work.store(start + lane + pairs, (words[2] << 32) | words[3])
        with code.lanes(pairs, 2 * WIDTH) as lane:
            places = (start + lane, start + lane + pairs)
            a, b = (code.work.load(place, 2 * WIDTH).bits() for place in places)
            for place, z in zip(places, _box_muller(a, b, gain), strict=True):
                code.work.store(place, z)
                if mirrored:
                    code.work.store(place + LANES // 2, -z)

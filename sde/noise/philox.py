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


def _box_muller(bits: Vec, gain: Vec) -> tuple[Vec, Vec]:
    """Two normals from 64 bits: 42 for the radius, which reaches 7.7, and 22 for the angle."""
    # Each uniform sits in the middle of its cell, so that neither is biased or ever 0.
    uniform = ((bits >> 22 << 10) | (ONE_BITS | 1 << 9)).from_bits() - 1.0
    radius = sqrt(log_of_normal(uniform) * (-2.0 * gain * gain))
    turn = (((bits & 0x3FFFFC) << 30) | (ONE_BITS | 1 << 31)).from_bits()
    sine, cosine = sin_cos_near_zero(turn.fma(math.pi / 2, -0.75 * math.pi))
    radius = (radius.bits() ^ (bits << 63)).from_bits()
    swap = (bits & 2).equals(0)
    return radius * swap.select(sine, cosine), radius * swap.select(cosine, sine)


def normals(code: Code, mirrored: bool) -> None:
    """Arguments: the output, a table of rows to fill and its length, stream, key, key, gain.

    With `mirrored`, the second half of each row is the negative of the first.
    """
    out, rows, count, stream, *key = (code.args.integer(k) for k in range(6))
    gain = code.args.load(6)
    pairs = LANES // (4 if mirrored else 2)
    calls, width = pairs // 2, 2 * WIDTH
    first_call = code.work.integer(BLOCK) * calls
    with code.loop(count) as i:
        row = code.data.integer(rows + i)
        start = out + row * LANES
        # Two short loops keep more vectors in flight than one long chain of operations would.
        with code.lanes(calls, width) as lane:
            call = code.constant(range(width)) + (first_call + lane)
            words = philox([call, first_call >> 32, row, stream], key)
            code.work.store(start + lane, (words[0] << 32) | words[1])
            code.work.store(start + lane + calls, (words[2] << 32) | words[3])
        with code.lanes(pairs, width) as lane:
            bits = code.work.load(start + lane, width).bits()
            for place, z in zip((lane, lane + pairs), _box_muller(bits, gain), strict=True):
                code.work.store(start + place, z)
                if mirrored:
                    code.work.store(start + place + LANES // 2, -z)

"""Arithmetic Asian, 64 fixings, 2^18 paths, pathwise delta, vega and rho, on all cores."""

import math
from collections.abc import Iterator
from functools import partial

from benchmarks import asian, machine
from benchmarks.figure import Figure
from benchmarks.peers import plain_numba
from benchmarks.timing import best_seconds


def run() -> Iterator[Figure]:
    engine = partial(asian.by_engine, threads=machine.cores())
    peer = partial(plain_numba.asian_greeks, threads=machine.cores())

    seconds = best_seconds({"engine": engine, "plain Numba": peer})
    for name, taken in seconds.items():
        yield Figure(name, asian.nanoseconds_per_step(taken), "ns a path-step")
    ratio = seconds["plain Numba"] / seconds["engine"]
    yield Figure("speed against plain Numba", ratio, "times", at_least=3)
    yield Figure("largest disagreement", _gap(engine(), peer()), "standard errors", at_most=4.5)


def _gap(ours: asian.Estimates, theirs: asian.Estimates) -> float:
    return max(
        abs(value - theirs[name][0]) / math.hypot(stderr, theirs[name][1])
        for name, (value, stderr) in ours.items()
    )

"""Pathwise Greeks on 2^18 pseudo-random paths of 64 steps, beside the peers, on all cores."""

import importlib.util
import math
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack
from functools import partial

import numpy as np

import greeks
from benchmarks import asian, heston, machine
from benchmarks.figure import Figure
from benchmarks.peers import plain_numba, with_quantlib
from benchmarks.timing import best_seconds
from greeks.runs import progress
from greeks.runs.loop import run as run_routines
from greeks.runs.order import Order, Routine
from greeks.runs.workers import hired
from sde.noise.sampler import Sampler, Sampling

Rival = Callable[[], asian.Estimates]

#: The standard error of delta to which each is timed.
_TOLERANCE = 1e-4


def run() -> Iterator[Figure]:
    on_asian: dict[str, Rival] = {"plain Numba": partial(plain_numba.asian_greeks, machine.cores())}
    on_heston: dict[str, Rival] = {}
    if importlib.util.find_spec("jax") and importlib.util.find_spec("dal"):
        from benchmarks.peers import with_dal, with_jax

        on_asian |= {"JAX": with_jax.asian_greeks(), "dal-python": with_dal.asian_greeks}
        on_heston |= {"JAX": with_jax.heston_greeks()}
    else:
        print('  JAX and dal-python are left out: pip install -e ".[peers]".')

    targets = {"plain Numba": 5, "JAX": 6, "dal-python": 8}
    seconds = yield from _race("Asian", asian.by_engine, on_asian, targets)
    with ExitStack() as stack:
        slow = {"QuantLib": stack.enter_context(with_quantlib.asian_greeks())}
        seconds = (yield from _race("Asian", asian.by_engine, slow, {}, rounds=2)) | seconds
    yield from _race("Heston", heston.by_engine, on_heston, {"JAX": 15})

    own = best_seconds({"normals": _normals_alone, "tolerance": _to_tolerance}, rounds=25)
    yield Figure("our normals alone", asian.nanoseconds_per_step(own["normals"]), "ns a path-step")
    yield Figure(f"delta to {_TOLERANCE:g}: engine, defaults", own["tolerance"], "s")
    # Independent paths have the same variance in every engine, and their error falls as a root.
    runs = (asian.by_engine()["delta"][1] / _TOLERANCE) ** 2
    for name, taken in seconds.items():
        yield Figure(f"delta to {_TOLERANCE:g}: {name}, pseudo", taken * runs, "s, scaled")


def _race(
    label: str,
    engine: Rival,
    peers: Mapping[str, Rival],
    targets: Mapping[str, float],
    rounds: int = 11,
) -> Generator[Figure, None, dict[str, float]]:
    found: dict[str, asian.Estimates] = {}

    def keep(name: str, rival: Rival) -> None:
        found[name] = rival()

    rivals = {"engine": engine, **peers}
    seconds = best_seconds({name: partial(keep, name, r) for name, r in rivals.items()}, rounds)
    for name, taken in seconds.items():
        yield Figure(f"{label}: {name}", asian.nanoseconds_per_step(taken), "ns a path-step")
    for name in peers:
        ratio = seconds[name] / seconds["engine"]
        yield Figure(f"{label}: speed against {name}", ratio, "times", at_least=targets.get(name))
        gap = _gap(found["engine"], found[name])
        yield Figure(f"{label}: disagreement with {name}", gap, "standard errors", at_most=4.5)
    return seconds


def _gap(ours: asian.Estimates, theirs: asian.Estimates) -> float:
    """A peer that gives no standard error is taken to have ours."""
    return max(
        abs(value - theirs[name][0]) / math.hypot(error, np.nan_to_num(theirs[name][1], nan=error))
        for name, (value, error) in ours.items()
    )


def _normals_alone() -> None:
    sampler, steps = Sampler(Sampling.PSEUDO, 0), range(asian.FIXINGS)

    def draw() -> Routine[None]:
        yield [
            Order(lambda job: {0: [sampler.independent(job, 0, steps)]}, sampler, (0, asian.PATHS))
        ]

    with hired(machine.cores(), None) as workers, progress.tracking(1) as tracker:
        run_routines([[draw()]], workers, tracker)


def _to_tolerance() -> None:
    greeks.estimate(*asian.trade(), asian.NAMES, tolerance={"delta": _TOLERANCE})

"""How often 95% intervals hold the SDE's true value: 200 seeds of default calls."""

import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import greeks
from benchmarks import machine
from benchmarks.figure import Figure
from tests.accuracy.inexact import KNOWN, truth

SEEDS = 200


def _outcomes(label: str, true: dict[str, float], seed: int) -> list[str]:
    """The names whose intervals held, and "warned" if there was a warning."""
    with warnings.catch_warnings(action="ignore", category=greeks.AccuracyWarning):
        result = KNOWN[label].estimate(seed=seed, threads=1)
    intervals = {name: (found.total or found).interval(0.95) for name, found in result.items()}
    held = [name for name, (low, high) in intervals.items() if low <= true[name] <= high]
    return held + ["warned"] * bool(result.warnings)


def run() -> Iterator[Figure]:
    with ProcessPoolExecutor(machine.cores()) as pool:
        for label, known in KNOWN.items():
            runs = pool.map(partial(_outcomes, label, truth(label)), range(SEEDS))
            counts = Counter(name for outcomes in runs for name in outcomes)
            for name in ("price", *known.names):
                yield Figure(f"{label}: {name}", 100 * counts[name] / SEEDS, "%", at_least=92)
            yield Figure(f"{label}: warned", 100 * counts["warned"] / SEEDS, "%", at_most=5)

"""How often 95% intervals hold QuantLib's value, over 1,000 seeds of 8,192 paths."""

import itertools
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import greeks
from benchmarks import references
from benchmarks.figure import Figure
from benchmarks.trades import BARRIER, BLACK_SCHOLES, CALL, DIGITAL, HESTON, UNBIASED

SEEDS, PATHS = 1000, 2**13
SAMPLINGS = ("pseudo", "antithetic", "sobol")
METHODS = (*UNBIASED, "finite_difference", "combined", "auto")
TRADES: dict[str, tuple[Any, Any]] = {
    "call": (BLACK_SCHOLES, CALL),
    "digital": (BLACK_SCHOLES, DIGITAL),
    "barrier": (BLACK_SCHOLES, BARRIER),
    "Heston": (HESTON, CALL),
}


def _gives(trade: tuple[Any, Any], name: str, method: str) -> bool:
    try:
        greeks.estimate(*trade, name, method=method, paths=256)
    except greeks.MethodError:
        return False
    return True


def coverage(trade: tuple[Any, Any], method: str, sampling: str, seeds: int) -> dict[str, float]:
    """For the price, and each of delta, gamma and vega that the method gives, a percentage."""
    truth, hits = references.values(*trade), Counter[str]()
    # One grid, whose bias is far below the noise of so few paths: `whole_error` covers the levels.
    steps = 64 if trade[0] is HESTON else None
    with warnings.catch_warnings():
        # An interval that comes with a warning is counted like any other.
        warnings.simplefilter("ignore", greeks.AccuracyWarning)
        names = [name for name in ("delta", "gamma", "vega") if _gives(trade, name, method)]
        for seed in range(seeds if names else 0):
            result = greeks.estimate(
                *trade, names, method=method, sampling=sampling, paths=PATHS, seed=seed, steps=steps
            )
            for name in [*["price"] * (method == "auto"), *names]:
                low, high = result[name].interval(0.95)
                hits[name] += low <= truth[name] <= high
    return {name: 100 * count / seeds for name, count in hits.items()}


def run() -> Iterator[Figure]:
    for (label, trade), sampling, method in itertools.product(TRADES.items(), SAMPLINGS, METHODS):
        for name, share in coverage(trade, method, sampling, SEEDS).items():
            # Intervals that allow for a jump which no path may have met are wide on purpose.
            few_cross = (label, method, name) == ("digital", "finite_difference", "vega")
            most = None if few_cross or (sampling == "sobol" and label != "Heston") else 98
            yield Figure(
                f"{label} {sampling} {method} {name}", share, "%", at_least=92, at_most=most
            )

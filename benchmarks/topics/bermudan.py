"""Bermudans at the default settings, against Fourier convolution."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np

import greeks
import sde
from benchmarks.figure import Figure
from tests.references.exercise import bermudan

Trade = tuple[sde.BlackScholes, greeks.Bermudan]

NAMES = ("price", "delta", "vega", "rho", "theta", "dividend_rho", "gamma")
TRADES, SEEDS = 60, 100
#: What a result may miss by, beyond its 95% interval, as a share of the true value.
ALLOWANCE = 0.002
REPEATED = {
    "put": (sde.BlackScholes(spot=36, vol=0.2, rate=0.06), greeks.Bermudan("put", 40, 1, 12)),
    "far boundary": (
        sde.BlackScholes(spot=92.4, vol=0.695, rate=0.014, dividend=0.016),
        greeks.Bermudan("put", 100, 0.18, 2),
    ),
    "wild call": (
        sde.BlackScholes(spot=1, vol=0.8, rate=0.03, dividend=0.02),
        greeks.Bermudan("call", 1, 10, 10),
    ),
}


def random_trades(seed: int, count: int) -> Iterator[Trade]:
    rng = np.random.default_rng(seed)
    for _ in range(count):
        vol, expiry = np.exp(rng.uniform(np.log([0.05, 1 / 12]), np.log([1.0, 10.0]))).tolist()
        rate, dividend = rng.uniform(-0.03, 0.10, 2).tolist()
        spot = 100 * float(np.exp(rng.uniform(-1.2, 1.2) * min(vol * expiry**0.5, 0.7)))
        kind, dates = rng.choice(["call", "put"]).item(), int(rng.choice([2, 4, 12, 40, 100]))
        model = sde.BlackScholes(spot=spot, vol=vol, rate=rate, dividend=dividend)
        yield model, greeks.Bermudan(kind, 100, expiry, dates)


def reference(model: sde.BlackScholes, option: greeks.Bermudan) -> list[float]:
    truth = bermudan(model, option)
    return [truth[name] for name in NAMES]


def _figures(label: str, runs: Iterable[tuple[Trade, list[float], int]]) -> Iterator[Figure]:
    misses, halves, warned = [], [], []
    for trade, truth, seed in runs:
        with warnings.catch_warnings(action="ignore", category=greeks.AccuracyWarning):
            result = greeks.estimate(*trade, NAMES, seed=seed)
        found = [result[name] for name in NAMES]
        misses.append(np.abs(np.divide([each.value for each in found], truth) - 1))
        halves.append(np.abs(np.divide([each.interval()[1] - each.value for each in found], truth)))
        warned.append(bool(result.warnings))
    yield Figure(f"{label}: warned", 100 * np.mean(warned), "% of runs", at_most=5)
    for name, miss, half in zip(NAMES, np.transpose(misses), np.transpose(halves), strict=True):
        yield Figure(f"{label}: {name}, median half-width", 100 * np.median(half), "%")
        yield Figure(f"{label}: {name}, inside", 100 * np.mean(miss <= half), "% of runs")
        within = 100 * np.mean(miss <= half + ALLOWANCE)
        yield Figure(f"{label}: {name}, within 0.2% more", within, "% of runs", at_least=92)


def run() -> Iterator[Figure]:
    trades = enumerate(random_trades(1, TRADES))
    yield from _figures("sweep", ((trade, reference(*trade), seed) for seed, trade in trades))
    for label, trade in REPEATED.items():
        truth = reference(*trade)
        yield from _figures(label, ((trade, truth, seed) for seed in range(SEEDS)))

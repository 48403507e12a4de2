"""How far each way of reducing variance lowers it, against independent paths and plain weights."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import greeks
from benchmarks.figure import Figure
from benchmarks.trades import BLACK_SCHOLES

SEEDS = range(8)


def _variances(product: Any, names: list[str], **options: Any) -> dict[str, float]:
    runs = [
        greeks.estimate(BLACK_SCHOLES, product, names, paths=2**17, seed=s, **options)
        for s in SEEDS
    ]
    return {name: float(np.mean([run[name].stderr ** 2 for run in runs])) for name in runs[0]}


def run() -> Iterator[Figure]:
    digital = greeks.Digital("call", 100, 1.0)
    plain, spread = (
        _variances(digital, ["delta"], method=method, scheme="euler", steps=256, sampling="pseudo")
        for method in ("likelihood_ratio", "malliavin")
    )
    yield Figure(
        "digital delta, Malliavin weight", plain["delta"] / spread["delta"], "times", at_least=200
    )

    asian, names = greeks.Asian("call", 100, 1.0, fixings=64), ["delta", "vega"]
    pseudo = _variances(asian, names, method="pathwise", sampling="pseudo")
    for sampling, targets in {
        "antithetic": {},
        "sobol": {"price": 300, "vega": 50, "delta": 8},
    }.items():
        found = _variances(asian, names, method="pathwise", sampling=sampling)
        for name in pseudo:
            gain = pseudo[name] / found[name]
            yield Figure(f"Asian {name}, {sampling}", gain, "times", at_least=targets.get(name))

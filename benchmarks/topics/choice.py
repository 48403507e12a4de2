"""Variance times counted cost of each method, and how near `auto` comes to the best of them."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import greeks
from benchmarks.figure import Figure
from benchmarks.trades import BARRIER, BLACK_SCHOLES, CALL, DIGITAL, HESTON, MERTON, UNBIASED

MODELS = {"Black-Scholes": BLACK_SCHOLES, "Heston": HESTON, "Merton": MERTON}
PRODUCTS = {
    "call": CALL,
    "put": greeks.European("put", 90, 0.25),
    "digital": DIGITAL,
    "Asian": greeks.Asian("call", 100, 1.0, fixings=12),
    "barrier": BARRIER,
    "monthly barrier": greeks.Barrier("call", 100, 1.0, 90, "down_out", monitoring=12),
}
SEEDS = range(6)


def _effort(model: Any, product: Any, name: str, **options: Any) -> float:
    steps = None if model.is_exact(model.scheme_name(None), product.continuous) else 12
    runs = (greeks.estimate(model, product, name, steps=steps, seed=s, **options) for s in SEEDS)
    return float(np.mean([run[name].stderr ** 2 * run.cost for run in runs]))


def run() -> Iterator[Figure]:
    warnings.simplefilter("ignore", greeks.AccuracyWarning)
    names = ("delta", "gamma", "vega", "rho")
    for sampling, model, product, name in itertools.product(
        ("pseudo", "sobol"), MODELS, PRODUCTS, names
    ):
        efforts = {}
        for method in (*UNBIASED, "auto"):
            try:
                efforts[method] = _effort(
                    MODELS[model], PRODUCTS[product], name, method=method, sampling=sampling
                )
            except greeks.MethodError:
                continue
        chosen = efforts.pop("auto")
        if efforts:
            best = min(efforts.values())
            others = ", ".join(
                f"{method} {effort / best:.3g}" for method, effort in efforts.items()
            )
            yield Figure(
                f"{sampling} {model} {product} {name}", chosen / best, f"({others})", at_most=2
            )

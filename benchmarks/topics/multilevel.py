"""What levels cost beside one grid, and what they save on the way to a given whole error."""

import math
import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure as Drawing

import greeks
import sde
from benchmarks.figure import Figure
from benchmarks.timing import best_seconds
from benchmarks.trades import CALL, HESTON
from greeks.products.base import Product
from sde.models.base import Process
from tests.accuracy.inexact import KNOWN, smile

_MILD = sde.LocalVol(spot=100, times=[0, 1], levels=[70, 130], vols=[[0.22, 0.19], [0.21, 0.2]])
_ASIAN = greeks.Asian("call", 100, 1.0, 12)
_BARRIER = greeks.Barrier("call", 100, 1.0, 85, "down_out")
_NAMES = ("delta", "gamma", "vega")


def run() -> Iterator[Figure]:
    with warnings.catch_warnings(action="ignore", category=greeks.AccuracyWarning):
        yield from _beside_the_usual_grid()
        yield from _to_a_whole_error("smile, delta", smile(), CALL, "delta", 5e-5, 32)
        yield from _to_a_whole_error("Heston Asian, vega", HESTON, _ASIAN, "vega", 2e-2, 12)
        yield from _variance_orders()


def _beside_the_usual_grid() -> Iterator[Figure]:
    # The last entry says whether the usual grid's bias is below its standard errors.
    cases = {
        "Heston call": (HESTON, CALL, _NAMES, True),
        "Heston Asian": (HESTON, _ASIAN, _NAMES, True),
        "Heston barrier": (HESTON, _BARRIER, _NAMES[:1], True),
        "mild smile": (_MILD, CALL, _NAMES, True),
        "mild smile, barrier": (_MILD, _BARRIER, _NAMES[:1], True),
        "mild smile, daily Asian": (_MILD, greeks.Asian("call", 100, 0.5, 126), _NAMES[:1], True),
        **{name: (*KNOWN[name][:3], False) for name in ("DAX call", "CIR call", "own, reverting")},
    }
    for label, (model, product, names, harmless) in cases.items():
        usual = model.default_steps(model.scheme_name(None), product.expiry, product.continuous)
        sides = {n: partial(greeks.estimate, model, product, names, steps=n) for n in (None, usual)}
        seconds = best_seconds(sides, rounds=3)
        yield Figure(f"{label}: time", seconds[None] / seconds[usual], "times", at_most=2)
        whole, single = (
            [(e.total or e).stderr for e in side().values()] for side in sides.values()
        )
        ratio, most = float(np.max(np.divide(whole, single))), 2 if harmless else None
        yield Figure(f"{label}: widest error", ratio, "times", at_most=most)


def _to_a_whole_error(
    label: str, model: Process, product: Product, greek: str, error: float, coarsest: int
) -> Iterator[Figure]:
    """The single grid is told its bias for free, and the best that is fine enough runs."""

    def seconds(target: float, steps: int | None) -> float:
        greeks.estimate(model, product, greek, steps=steps, paths=2**13)
        start = time.perf_counter()
        greeks.estimate(model, product, greek, steps=steps, tolerance={greek: target})
        return time.perf_counter() - start

    # At weak order 1 the bias goes as 1 / steps, and a coarse grid measures it best.
    found = greeks.estimate(model, product, greek, steps=coarsest, step_bias=True, paths=2**20)
    bias = found[greek].step_bias
    assert bias
    scale = abs(bias.value) * coarsest
    grids = [n for k in range(10) if scale / (n := coarsest << k) < 0.9 * error][:2]
    single = min(seconds(math.sqrt(error**2 - (scale / n) ** 2), n) for n in grids)
    ratio = single / seconds(error, None)
    yield Figure(f"{label} to {error:g}: sooner", ratio, "times", at_least=5)


def _variance_orders() -> Iterator[Figure]:
    """Prices from Giles (2015), Acta Numerica, table 5.2; Greeks from Burgos and Giles (2012)."""
    published = {
        ("euler", "call", "price"): 1.0,
        ("euler", "digital", "price"): 0.5,
        ("euler", "barrier", "price"): 0.5,
        ("milstein", "call", "price"): 2.0,
        ("milstein", "Asian", "price"): 2.0,
        ("milstein", "lookback", "price"): 2.0,
        ("milstein", "barrier", "price"): 1.5,
        ("milstein", "call", "delta"): 0.8,
        ("milstein", "call", "vega"): 1.0,
    }
    model, call = sde.BlackScholes(spot=100, vol=0.2, rate=0.05), greeks.European("call", 100, 1.0)
    products = {"call": call, "digital": greeks.Digital("call", 100, 1.0), "barrier": _BARRIER}
    products |= {
        "Asian": greeks.Asian("call", 100, 1.0, 8),
        "lookback": greeks.Lookback("call", None, 1.0),
    }
    options: dict[str, Any] = {
        "steps": 8,
        "levels": 4,
        "paths": 2**19,
        "sampling": "pseudo",
        "method": "pathwise",
    }
    for (scheme, name, greek), order in published.items():
        frame = greeks.studies.level_convergence(
            model, products[name], greek, scheme=scheme, ax=Drawing().gca(), **options
        )
        label, found = f"variance order: {scheme} {name} {greek}", frame.attrs["variance_order"]
        yield Figure(label, found, "", at_least=order - 0.25)

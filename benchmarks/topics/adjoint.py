"""Vegas to all 200 nodes of a local-volatility grid, with their errors, against the price alone."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import greeks
import sde
from benchmarks.figure import Figure
from benchmarks.timing import best_seconds


def run() -> Iterator[Figure]:
    times, levels = np.linspace(0.1, 1.0, 10), np.linspace(50.0, 180.0, 20)
    vols = 0.2 + 0.02 * times[:, None] - 0.1 * np.log(levels / 100)
    model = sde.LocalVol(
        spot=100, times=times.tolist(), levels=levels.tolist(), vols=vols.tolist(), rate=0.03
    )
    estimate = partial(greeks.estimate, model, greeks.European("call", 100, 1.0))
    for label, options in {
        "pathwise, pseudo": {"method": "pathwise", "sampling": "pseudo"},
        "defaults": {},
    }.items():
        rivals = {len(names): partial(estimate, names, **options) for names in ([], ["vega"])}
        seconds = best_seconds(rivals, rounds=5)
        yield Figure(f"200 vegas, {label}", seconds[1] / seconds[0], "times the price", at_most=5)

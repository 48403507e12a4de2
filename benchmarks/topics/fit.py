"""The local volatility's fit to two real matrices and a large chain, and the cost of its risk."""

import functools
from collections.abc import Iterator

import numpy as np

import greeks
from benchmarks.figure import Figure
from benchmarks.timing import best_seconds
from tests.fits import markets


def run() -> Iterator[Figure]:
    for name, quotes, most in (("DAX", markets.dax(), 8), ("SX5E", markets.sx5e(), 2)):
        fit = greeks.calibrate(quotes)
        yield Figure(f"{name}: mean miss", markets.mean_miss(fit), "bp", at_most=most)
        yield Figure(
            f"{name}: highest knot", 100 * np.max(fit.model.arguments()["vols"].value), "%"
        )

    chain = markets.chain(np.geomspace(0.05, 3, 20), 170)
    inside = 100 * markets.share_inside(greeks.calibrate(chain))
    yield Figure(f"{chain.used.sum():,} quotes: inside bid and ask", inside, "%", at_least=99)
    seconds = best_seconds({"fit": lambda: greeks.calibrate(chain)}, rounds=2)
    yield Figure("  the fit", seconds["fit"], "s")

    asian = greeks.Asian("call", strike=2800, expiry=1.0, fixings=12)
    work = functools.partial(greeks.estimate, fit, asian, method="pathwise")
    seconds = best_seconds({n: functools.partial(work, [n]) for n in ("price", "vega")}, rounds=2)
    yield Figure("SX5E: 155 vegas against the price", seconds["vega"] / seconds["price"], "times")

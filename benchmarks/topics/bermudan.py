"""The errors that a frozen exercise policy leaves in a Bermudan put, against a fine PDE grid."""

from collections.abc import Iterator

import greeks
import sde
from benchmarks import references
from benchmarks.figure import Figure

#: Spot, volatility, expiry and exercise dates, for a strike of 40 and a rate of 6%.
CASES = ((36, 0.2, 1, 12), (40, 0.2, 1, 50), (44, 0.4, 2, 100))


def run() -> Iterator[Figure]:
    for spot, vol, expiry, dates in CASES:
        model = sde.BlackScholes(spot=spot, vol=vol, rate=0.06)
        put = greeks.Bermudan("put", 40, expiry, dates)
        truth = references.values(model, put, widen=4, fineness=3)
        for name, found in greeks.estimate(model, put, truth, paths=2**21).items():
            unit = f"% ± {100 * found.stderr / abs(truth[name]):.2f}"
            yield Figure(
                f"spot {spot}, {dates} dates, {name}", 100 * (found.value / truth[name] - 1), unit
            )

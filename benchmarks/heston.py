"""The second workload: a Heston call on 64 Euler steps, with delta, rho and five parameters."""

from dataclasses import replace

import greeks
from benchmarks.asian import Estimates
from benchmarks.trades import HESTON

#: Euler's tangents are heavy-tailed under the real calibration, so no two runs could be compared.
MODEL = replace(HESTON, v0=0.04, vol_of_vol=0.2)
STRIKE, EXPIRY, STEPS, PATHS = 100.0, 1.0, 64, 2**18
ARGUMENTS = ("spot", "rate", "v0", "kappa", "long_variance", "vol_of_vol", "correlation")
NAMES = ("price", *(f"d_{argument}" for argument in ARGUMENTS))


def by_engine() -> Estimates:
    call = greeks.European("call", STRIKE, EXPIRY)
    result = greeks.estimate(
        MODEL,
        call,
        NAMES,
        method="pathwise",
        sampling="pseudo",
        scheme="euler",
        steps=STEPS,
        paths=PATHS,
    )
    return {name: (result[name].value, result[name].stderr) for name in NAMES}

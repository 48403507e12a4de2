"""The standard workload: pathwise delta, vega and rho of an arithmetic Asian call."""

import greeks
import sde

SPOT, VOL, RATE, DIVIDEND = 100.0, 0.2, 0.05, 0.02
STRIKE, EXPIRY, FIXINGS = 100.0, 1.0, 64
PATHS = 2**18
NAMES = ("price", "delta", "vega", "rho")

# A value and its standard error for each of NAMES.
Estimates = dict[str, tuple[float, float]]


def trade(vol: float = VOL) -> tuple[sde.BlackScholes, greeks.Asian]:
    model = sde.BlackScholes(spot=SPOT, vol=vol, rate=RATE, dividend=DIVIDEND)
    return model, greeks.Asian("call", strike=STRIKE, expiry=EXPIRY, fixings=FIXINGS)


def by_engine(
    paths: int = PATHS, threads: int | None = None, method: str = "pathwise", vol: float = VOL
) -> Estimates:
    result = greeks.estimate(
        *trade(vol), NAMES, method=method, sampling="pseudo", paths=paths, threads=threads
    )
    return {name: (float(result[name].value), float(result[name].stderr)) for name in NAMES}


def nanoseconds_per_step(seconds: float) -> float:
    return 1e9 * seconds / (PATHS * FIXINGS)

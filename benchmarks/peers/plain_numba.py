"""The Asian as a Numba user would write it: a parallel loop over paths, derivatives by hand."""

import math

import numba
import numpy as np

from benchmarks import asian


@numba.njit(parallel=True, fastmath=True)
def _samples(
    spot: float,
    vol: float,
    rate: float,
    dividend: float,
    strike: float,
    expiry: float,
    fixings: int,
    paths: int,
) -> np.ndarray:
    dt = expiry / fixings
    root_dt = math.sqrt(dt)
    growth = (rate - dividend - 0.5 * vol * vol) * dt
    discount = math.exp(-rate * expiry)
    samples = np.zeros((4, paths))
    for path in numba.prange(paths):
        level, brownian = spot, 0.0
        total, total_by_vol, total_by_rate = 0.0, 0.0, 0.0
        for step in range(1, fixings + 1):
            shock = root_dt * np.random.standard_normal()  # noqa: NPY002 (Numba's own generator)
            brownian += shock
            level *= math.exp(growth + vol * shock)
            total += level
            total_by_vol += level * (brownian - vol * step * dt)
            total_by_rate += level * step * dt
        if total > strike * fixings:
            price = discount * (total / fixings - strike)
            samples[0, path] = price
            samples[1, path] = discount * total / (fixings * spot)
            samples[2, path] = discount * total_by_vol / fixings
            samples[3, path] = discount * total_by_rate / fixings - expiry * price
    return samples


def asian_greeks(threads: int) -> asian.Estimates:
    numba.set_num_threads(threads)
    market = asian.SPOT, asian.VOL, asian.RATE, asian.DIVIDEND
    samples = _samples(*market, asian.STRIKE, asian.EXPIRY, asian.FIXINGS, asian.PATHS)
    return {
        name: (row.mean(), row.std(ddof=1) / math.sqrt(asian.PATHS))
        for name, row in zip(asian.NAMES, samples, strict=True)
    }

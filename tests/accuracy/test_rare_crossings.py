"""An error bar allows for a kink that no path crossed."""

import numpy as np
import pytest
from scipy.stats import norm

import greeks
import sde
from tests.accuracy.trades import SAMPLINGS
from tests.assertions import assert_agrees

pytestmark = pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")

SPOT, VOL, RATE, EXPIRY, PATHS = 100.0, 0.2, 0.05, 0.01, 2**14
SPREAD = VOL * EXPIRY**0.5


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("crossings", [1.0, 1e-3])
def test_a_call_deep_in_the_money(sampling, crossings):
    d2 = norm.isf(crossings / PATHS)
    strike = SPOT * np.exp(RATE * EXPIRY - SPREAD * (SPREAD / 2 + d2))
    owed, density = strike * np.exp(-RATE * EXPIRY) * norm.cdf(d2), norm.pdf(d2 + SPREAD)
    # Each Greek, and a bound on its standard error.
    expected = {
        "delta": (norm.cdf(d2 + SPREAD), 4 / PATHS),
        "rho": (EXPIRY * owed, 8 / PATHS),
        "theta": (-RATE * owed - SPOT * density * SPREAD / EXPIRY / 2, 1.0),
    }
    model = sde.BlackScholes(spot=SPOT, vol=VOL, rate=RATE)
    call = greeks.European("call", strike, EXPIRY)
    for seed in range(10):
        options = {"sampling": sampling, "paths": PATHS, "seed": seed}
        result = greeks.estimate(model, call, list(expected), **options)
        for name, (value, bound) in expected.items():
            assert_agrees(result[name], value, max_stderr=bound, label=name)


def test_antithetic_pairs_that_cancel_short_of_the_kink():
    model, depth = sde.Bachelier(spot=100, vol=10), 4.5
    call = greeks.European("call", 100 - 10 * depth, 1.0)
    result = greeks.estimate(model, call, "vega", sampling="antithetic", paths=4096)
    price = 10 * (depth * norm.cdf(depth) + norm.pdf(depth))
    assert_agrees(result["price"], price, max_stderr=0.02)
    assert_agrees(result["vega"], norm.pdf(depth), max_stderr=0.02)


def test_a_kink_beyond_all_reach_widens_nothing():
    model = sde.BlackScholes(spot=SPOT, vol=VOL, rate=RATE)
    rho = greeks.estimate(model, greeks.European("call", 50, EXPIRY), "rho", paths=PATHS)["rho"]
    assert_agrees(rho, 50 * EXPIRY * np.exp(-RATE * EXPIRY), max_stderr=1e-12)

"""Lookbacks."""

import math

import numpy as np
import pytest

from tests.assertions import assert_exact, sample_mean
from tests.products.checks import LOOKBACK, assert_matches, assert_same, run
from tests.references import monitored

LIMITS = {"price": 0.02, "delta": 0.003, "gamma": 0.001, "vega": 0.2, "theta": 0.03, "rho": 0.2}


@pytest.mark.parametrize(
    ("option_type", "strike", "extreme"),
    [
        ("call", None, 92.0),
        ("put", None, 110.0),
        ("call", 100.0, 108.0),
        ("call", 115.0, 108.0),
        ("put", 100.0, 92.0),
    ],
)
def test_seasoned_lookbacks(option_type, strike, extreme):
    assert_matches(LOOKBACK.but(option_type=option_type, strike=strike, extreme=extreme), LIMITS)


@pytest.mark.parametrize(("option_type", "strike"), [("call", None), ("put", 95.0), ("put", 105.0)])
def test_an_extreme_that_is_left_out_moves_with_the_spot(option_type, strike):
    assert_matches(LOOKBACK.but(option_type=option_type, strike=strike), LIMITS)


def test_an_extreme_that_the_spot_has_passed_is_the_spot():
    case = LOOKBACK.but(strike=None)
    stale, fresh = run(case.but(extreme=104.0), seed=1), run(case, seed=2)
    for name, limit in LIMITS.items():
        assert_same(stale[name], fresh[name], max_stderr=2 * limit, label=name)


@pytest.mark.parametrize("steps", [2, 16])
def test_the_price_does_not_drift_with_steps(steps):
    assert_matches(LOOKBACK.but(strike=None, extreme=92.0), {"price": 0.03}, steps=steps)


@pytest.mark.parametrize("monitoring", [[0.25, 0.5, 1.0], [0.25, 0.5]], ids=str)
def test_discrete_monitoring_against_a_plain_simulation(monitoring):
    case = LOOKBACK.but(option_type="put", strike=None, extreme=105.0, monitoring=monitoring)

    def payments(spot):
        values = monitored.lognormal_paths(case.market | {"spot": spot}, [0.25, 0.5, 1], 2**18)
        best = np.maximum(values[:, : len(monitoring), 0].max(axis=1), 105.0)
        return math.exp(-0.05) * np.maximum(best - values[:, -1, 0], 0.0)

    result = run(case, ["delta"])
    assert_same(result["price"], sample_mean(payments(100.0)), max_stderr=0.03)
    assert_same(result["delta"], sample_mean(payments(100.5) - payments(99.5)), max_stderr=0.002)


def test_expiry_today():
    result = run(LOOKBACK.but(strike=None, extreme=92.0, expiry=0.0), ["delta"], paths=4096)
    assert_exact(result, {"price": 8.0, "delta": 1.0})


def test_without_volatility_the_maximum_is_the_forward():
    result = run(LOOKBACK.but(extreme=101.0, vol=0.0), ["delta", "gamma"], paths=4096)
    price = 100 * (math.exp(-0.02) - math.exp(-0.05))
    assert_exact(result, {"price": price, "delta": math.exp(-0.02), "gamma": 0.0})

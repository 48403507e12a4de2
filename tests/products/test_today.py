"""Greeks on a day when a product looks at the spot: a bump must not cross what it decides."""

import numpy as np
import pytest

import greeks
from greeks.validation.references import quantlib
from tests.assertions import assert_agrees, assert_exact
from tests.cases import EUROPEAN, MARKET, Case
from tests.products.checks import BERMUDAN, LOOKBACK, assert_same, combined, run

NOTE = Case(
    "BlackScholes",
    MARKET,
    "Autocallable",
    {"expiry": 1.0, "coupon": 0.02, "knock_in_level": 0.7, "initial": 100.0, "notional": 100.0},
)


@pytest.mark.parametrize("spot", [86.0, 89.0])
def test_a_bermudan_that_is_held_today(spot):
    result = run(BERMUDAN.but(spot=spot, exercises=[0.0, 0.5, 1.0]), ["delta", "gamma"])
    later = BERMUDAN.but(spot=spot, exercises=[0.5, 1.0])
    for name, limit in {"price": 0.02, "delta": 0.003, "gamma": 0.001}.items():
        expected = quantlib.greek(later, name, widen=10)
        assert_agrees(result[name], expected, max_stderr=limit, bias=0.002 * abs(expected))


def test_a_note_that_is_just_not_called_today():
    case, names = NOTE.but(spot=99.5), ["delta", "gamma"]
    today = run(case.but(observations=[0.0, 0.5, 1.0]), names, seed=1)
    later = run(case.but(observations=[0.5, 1.0]), names, seed=2)
    assert_agrees(combined((1, today["price"]), (-1, later["price"])), 2.0, max_stderr=0.02)
    assert_same(today["delta"], later["delta"], max_stderr=0.003)
    assert_same(today["gamma"], later["gamma"], max_stderr=0.001)


def test_a_note_that_is_just_called_today():
    result = run(NOTE.but(spot=100.2, observations=[0.0, 0.5, 1.0]), ["delta", "gamma"])
    assert_exact(result, {"price": 102.0, "delta": 0.0, "gamma": 0.0})


@pytest.mark.parametrize("strike", [99.8, 100.2])
def test_a_new_lookback_that_is_nearly_at_the_money(strike):
    case = LOOKBACK.but(strike=strike)
    expected = quantlib.greek(case, "gamma", widen=0.3)
    assert_agrees(run(case, ["gamma"])["gamma"], expected, max_stderr=0.002, bias=1e-4)


def test_a_users_payoff_with_a_kink_near_todays_spot():
    case = EUROPEAN.but(spot=99.8)
    best = greeks.Payoff(lambda path: np.maximum(path.max() - 100, 0), times=[0.0, 1.0])
    result = greeks.estimate(case.build()[0], best, ["gamma"])
    assert_agrees(result["gamma"], quantlib.greek(case, "gamma"), max_stderr=0.001, bias=1e-4)

"""Contracts and markets at the ends of their range."""

import math

import numpy as np
import pytest

import greeks
from greeks.validation.references import quantlib
from tests.assertions import assert_agrees, assert_exact
from tests.cases import ARITHMETIC_ASIAN, ASSET_DIGITAL, CASH_DIGITAL, EUROPEAN, GEOMETRIC_ASIAN
from tests.estimators.black_scholes import FIRST_ORDER, SECOND_ORDER, assert_matches_quantlib

USUAL = ["delta", "gamma", "vega", "theta", "rho"]
NOTHING = dict.fromkeys(["price", *USUAL], 0.0)
DISCOUNT, CARRY = math.exp(-0.05), math.exp(-0.02)
HOUR = 1 / (365 * 24)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (EUROPEAN.but(strike=90.0), {"price": 10.0, "delta": 1.0}),
        (EUROPEAN.but(strike=110.0), {}),
        (EUROPEAN.but(strike=110.0, option_type="put"), {"price": 10.0, "delta": -1.0}),
        (CASH_DIGITAL.but(strike=90.0), {"price": 10.0}),
        (ASSET_DIGITAL.but(strike=90.0), {"price": 100.0, "delta": 1.0}),
    ],
    ids=["call", "worthless_call", "put", "cash_digital", "asset_digital"],
)
def test_expiry_today_is_worth_its_payoff(case, expected):
    assert_exact(case.but(expiry=0.0).estimate(USUAL, paths=1_000), NOTHING | expected)


@pytest.mark.parametrize("case", [EUROPEAN, CASH_DIGITAL, GEOMETRIC_ASIAN], ids=lambda c: c.product)
@pytest.mark.parametrize("method", ["auto", "likelihood_ratio", "finite_difference"])
def test_expiry_in_an_hour(case, method):
    case = case.but(expiry=HOUR, strike=100.1)
    assert_matches_quantlib(case, FIRST_ORDER + SECOND_ORDER, method=method, seed=1)


def test_zero_volatility_gives_the_discounted_forward():
    result = EUROPEAN.but(vol=0.0).estimate(["delta", "gamma", "theta", "rho", "vega"], seed=2)
    expected = {
        "price": 100 * (CARRY - DISCOUNT),
        "delta": CARRY,
        "gamma": 0.0,
        "theta": 100 * (0.02 * CARRY - 0.05 * DISCOUNT),
        "rho": 100 * DISCOUNT,
    }
    assert_exact(result, expected, tolerance=1e-6)
    assert_agrees(result["vega"], 0.0, max_stderr=1.0)


def test_zero_volatility_compares_the_forward_with_the_strike():
    # The spot is below the strike, and the forward above it.
    result = CASH_DIGITAL.but(vol=0.0, strike=101.0).estimate(["delta", "rho"], paths=1_000)
    expected = {"price": 10 * DISCOUNT, "delta": 0.0, "rho": -10 * DISCOUNT}
    assert_exact(result, expected, tolerance=1e-6)


def test_zero_strike_call_is_the_asset():
    result = EUROPEAN.but(strike=0.0).estimate(["delta"], method="pathwise", paths=2**16, seed=3)
    assert_agrees(result["price"], 100 * CARRY, max_stderr=0.1)
    assert_agrees(result["delta"], CARRY, max_stderr=0.001)


@pytest.mark.parametrize("case", [EUROPEAN, CASH_DIGITAL], ids=lambda case: case.product)
@pytest.mark.parametrize("method", ["auto", "likelihood_ratio", "finite_difference"])
def test_a_strike_that_no_path_reaches_is_not_reported_as_certain(case, method):
    names = FIRST_ORDER + SECOND_ORDER
    with pytest.warns(greeks.AccuracyWarning):
        result = case.but(strike=1_000.0).estimate(names, method=method, paths=10_000, seed=4)
    for name in ["price", *names]:
        assert result[name].value == 0.0, name
        assert 0.0 < result[name].stderr < math.inf, name


@pytest.mark.parametrize("case", [GEOMETRIC_ASIAN, ARITHMETIC_ASIAN], ids=["geometric", "plain"])
@pytest.mark.parametrize("method", ["auto", "likelihood_ratio", "weak_derivative"])
def test_seasoned_asian(case, method):
    case = case.but(fixings=[0.4, 0.7, 1.0], past_fixings=(92.0, 104.0))
    assert_matches_quantlib(case, FIRST_ORDER + SECOND_ORDER, method=method, seed=5)


def test_asian_whose_last_fixing_is_before_expiry_is_paid_at_expiry():
    case = GEOMETRIC_ASIAN.but(fixings=[0.5, 1.0], expiry=2.0)
    assert_matches_quantlib(case, FIRST_ORDER + SECOND_ORDER, seed=6)


@pytest.mark.parametrize(
    ("case", "average"),
    [(ARITHMETIC_ASIAN, 122.0), (GEOMETRIC_ASIAN, 120.0)],
    ids=["arithmetic", "geometric"],
)
def test_asian_with_all_fixings_past_is_a_bond(case, average):
    result = case.but(fixings=[], past_fixings=(100.0, 144.0)).estimate(USUAL, paths=1_000)
    price = (average - 100) * DISCOUNT
    assert_exact(result, NOTHING | {"price": price, "theta": 0.05 * price, "rho": -price})


@pytest.mark.parametrize(
    "method", ["pathwise", "likelihood_ratio", "weak_derivative", "finite_difference"]
)
def test_a_fixing_today_moves_with_the_spot(method):
    case = GEOMETRIC_ASIAN.but(fixings=[0.0, 0.5, 1.0])
    assert_matches_quantlib(case, ["delta", "vega", "rho"], method=method, seed=7)


def test_gamma_with_a_fixing_today():
    assert_matches_quantlib(GEOMETRIC_ASIAN.but(fixings=[0.0, 0.5, 1.0]), ["gamma"], seed=8)


def test_average_strike_asian_with_one_early_fixing_is_a_forward_start():
    case = ARITHMETIC_ASIAN.but(strike=None, fixings=[0.25])
    result = case.estimate(["delta", "vega"], paths=2**18, seed=9)
    later, carry = EUROPEAN.but(expiry=0.75), np.exp(-0.02 * 0.25)
    price = carry * quantlib.price(later)
    assert_agrees(result["price"], price, max_stderr=0.03)
    assert_agrees(result["delta"], price / 100, max_stderr=0.003)
    assert_agrees(result["vega"], carry * quantlib.greek(later, "vega"), max_stderr=0.3)


def test_dates_that_differ_by_rounding_add_no_step():
    # The likelihood ratio divides by the step, so a step of 1e-17 would wreck it.
    case = GEOMETRIC_ASIAN.but(fixings=[0.1, 0.2, 0.1 + 0.2], expiry=0.3)
    assert_matches_quantlib(case, FIRST_ORDER + SECOND_ORDER, method="likelihood_ratio", seed=10)

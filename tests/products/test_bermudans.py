"""Bermudans."""

import math

import pytest

from greeks.validation.references import quantlib
from tests.assertions import assert_agrees, assert_exact
from tests.cases import EUROPEAN
from tests.products.checks import BERMUDAN, assert_matches, run

LIMITS = {"price": 0.02, "delta": 0.003, "gamma": 0.001, "vega": 0.3, "theta": 0.1, "rho": 0.3}


@pytest.mark.parametrize(
    "changes",
    [{}, {"spot": 90.0, "exercises": 12}, {"option_type": "call", "dividend": 0.08}],
    ids=str,
)
def test_against_a_fine_grid(changes):
    case = BERMUDAN.but(**changes)
    result = run(case)
    for name, limit in LIMITS.items():
        expected = quantlib.greek(case, name, widen=10)
        # The fitted policy is not the best one, which costs the price less than it does a Greek.
        policy = (0.001 if name == "price" else 0.01) * abs(expected)
        assert_agrees(result[name], expected, max_stderr=limit, bias=policy, label=name)


def test_one_date_makes_a_european():
    put = EUROPEAN.but(option_type="put")
    assert_matches(BERMUDAN.but(exercises=1), LIMITS, lambda _, name: quantlib.greek(put, name))


def test_a_call_without_dividends_gains_nothing_from_early_exercise():
    result = run(BERMUDAN.but(option_type="call", dividend=0.0), [])
    assert_agrees(result["price"], quantlib.price(EUROPEAN.but(dividend=0.0)), max_stderr=0.02)


@pytest.mark.parametrize("terms", [{"exercises": [0.0, 0.5]}, {"expiry": 0.0}], ids=str)
def test_exercise_today(terms):
    result = run(BERMUDAN.but(spot=50.0, **terms), ["delta", "vega"], paths=4096)
    assert_exact(result, {"price": 50.0, "delta": -1.0, "vega": 0.0})


def test_without_volatility_the_best_date_is_chosen():
    result = run(BERMUDAN.but(spot=90.0, vol=0.0), ["delta"], paths=4096)
    price = 100 * math.exp(-0.05 / 4) - 90 * math.exp(-0.02 / 4)
    assert_exact(result, {"price": price, "delta": -math.exp(-0.02 / 4)})

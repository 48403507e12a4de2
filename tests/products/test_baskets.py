"""Baskets, spreads, best-of and worst-of options."""

import numpy as np
import pytest

from greeks.validation.references import quantlib
from tests.assertions import assert_agrees, assert_exact
from tests.cases import EUROPEAN
from tests.products.checks import BASKET, assert_matches, combined, run

LIMITS = {"price": 0.01, "delta": 0.002, "gamma": 0.0003, "vega": 0.1, "theta": 0.02, "rho": 0.1}


@pytest.mark.parametrize(
    "terms",
    [
        {"weights": [0.6, 0.4]},
        {"weights": [1.0, -1.0], "strike": 4.0},
        {"weights": [1.0, -1.2], "strike": -10.0, "option_type": "put"},
        {"on": "best"},
        {"on": "worst", "option_type": "put"},
    ],
    ids=str,
)
def test_two_assets(terms):
    assert_matches(BASKET.but(**terms), LIMITS | {"d_correlation": 0.05})


def test_three_assets():
    case = BASKET.but(spot=[30.0, 40.0, 35.0], vol=[0.2, 0.3, 0.4], correlation=-0.2)
    assert_matches(case, {"price": 0.01, "delta": 0.002, "vega": 0.1})


def test_best_and_worst_make_the_two_europeans():
    best, worst = (run(BASKET.but(on=on), [], seed=k) for k, on in enumerate(["best", "worst"]))
    expected = quantlib.price(EUROPEAN) + quantlib.price(EUROPEAN.but(spot=95.0, vol=0.3))
    assert_agrees(combined((1, best["price"]), (1, worst["price"])), expected, max_stderr=0.01)


def test_a_call_less_a_put_is_the_forward():
    case = BASKET.but(weights=[0.6, 0.4])
    call, put = run(case, ["delta"], seed=1), run(case.but(option_type="put"), ["delta"], seed=2)
    forward = {
        "price": 98 * np.exp(-0.02) - 100 * np.exp(-0.05),
        "delta": np.exp(-0.02) * np.array([0.6, 0.4]),
    }
    for name, value in forward.items():
        assert_agrees(combined((1, call[name]), (-1, put[name])), value, max_stderr=0.003)


def test_assets_that_move_as_one_are_one_asset():
    result = run(BASKET.but(vol=[0.2, 0.2], correlation=1.0, on="best"), ["delta"])
    assert_agrees(result["price"], quantlib.price(EUROPEAN), max_stderr=0.01)
    assert_agrees(result["delta"], [quantlib.greek(EUROPEAN, "delta"), 0.0], max_stderr=0.002)


def test_weights_apply_before_the_worst_is_chosen():
    case = BASKET.but(on="worst", weights=[1.0, 2.0], strike=90.0, expiry=0.0)
    assert_exact(run(case, [], paths=4096), {"price": 10.0})

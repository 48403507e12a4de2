"""Every Greek by every valid method against QuantLib."""

import pytest

from tests.cases import ARITHMETIC_ASIAN, ASSET_DIGITAL, CASH_DIGITAL, EUROPEAN, GEOMETRIC_ASIAN
from tests.estimators.black_scholes import FIRST_ORDER, SECOND_ORDER, assert_matches_quantlib

ALL = FIRST_ORDER + SECOND_ORDER
FOR_JUMPS = dict.fromkeys(["likelihood_ratio", "weak_derivative", "finite_difference", "auto"], ALL)
FOR_KINKS = FOR_JUMPS | {"pathwise": FIRST_ORDER, "mixed": SECOND_ORDER}
PRODUCTS = {
    "european": (EUROPEAN, FOR_KINKS),
    "cash_digital": (CASH_DIGITAL, FOR_JUMPS),
    "asset_digital": (ASSET_DIGITAL, FOR_JUMPS),
    "geometric_asian": (GEOMETRIC_ASIAN, FOR_KINKS),
}
PAIRINGS = [
    pytest.param(case, method, names, id=f"{product}-{method}")
    for product, (case, methods) in PRODUCTS.items()
    for method, names in methods.items()
]
SPREAD = {
    "at_the_money": {},
    "in_the_money": {"strike": 85.0, "vol": 0.25, "expiry": 0.5},
    "out_of_the_money": {"strike": 125.0, "vol": 0.3, "expiry": 0.75},
    "calm_week": {"strike": 100.5, "vol": 0.08, "expiry": 0.02},
    "wild_put": {"option_type": "put", "strike": 110.0, "vol": 0.6, "expiry": 2.0},
    "long_put": {"option_type": "put", "strike": 90.0, "vol": 0.15, "expiry": 10.0},
    "negative_rates": {"spot": 1.1, "strike": 1.08, "rate": -0.01, "dividend": -0.025},
}


@pytest.mark.parametrize("point", SPREAD)
@pytest.mark.parametrize(("case", "method", "names"), PAIRINGS)
def test_greeks_match_quantlib(case, method, names, point):
    seed = list(SPREAD).index(point)
    assert_matches_quantlib(case.but(**SPREAD[point]), names, method=method, seed=seed)


@pytest.mark.parametrize(("case", "method", "names"), PAIRINGS)
def test_greeks_match_quantlib_with_steps_between_the_dates(case, method, names):
    assert_matches_quantlib(case, names, method=method, steps=8, seed=10, precision=0.03)


@pytest.mark.parametrize(("method", "names"), FOR_KINKS.items(), ids=FOR_KINKS)
def test_arithmetic_asian_on_uneven_dates(method, names):
    case = ARITHMETIC_ASIAN.but(fixings=[0.3, 0.4, 1.0])
    assert_matches_quantlib(case, names, method=method, seed=11)


@pytest.mark.parametrize(
    ("case", "names"),
    [
        pytest.param(EUROPEAN, ["d_strike", "d_expiry", "d_spot", "d_vol"], id="european"),
        pytest.param(CASH_DIGITAL, ["d_strike", "d_expiry", "d_cash"], id="cash_digital"),
        pytest.param(GEOMETRIC_ASIAN, ["d_strike", "d_expiry"], id="geometric_asian"),
    ],
)
def test_derivatives_in_any_argument(case, names):
    assert_matches_quantlib(case.but(strike=105.0), names, seed=12)


@pytest.mark.parametrize("method", ["pathwise", "finite_difference"])
@pytest.mark.parametrize("scheme", ["euler", "milstein"])
def test_other_schemes_on_a_fine_grid(scheme, method):
    options = {"scheme": scheme, "steps": 64, "paths": 2**16, "seed": 13}
    assert_matches_quantlib(EUROPEAN, FIRST_ORDER, method=method, **options)

"""Identities that hold on every path, so for any market and without statistics."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.cases import ARITHMETIC_ASIAN, ASSET_DIGITAL, CASH_DIGITAL, EUROPEAN, GEOMETRIC_ASIAN
from tests.estimators.black_scholes import FIRST_ORDER


@st.composite
def points(draw):
    """Markets with the strike within one deviation of the forward, where many paths pay."""
    spot, vol, expiry = (draw(st.floats(*ends)) for ends in [(0.01, 1e5), (0.1, 0.5), (0.01, 2.0)])
    rate, dividend = draw(st.floats(-0.02, 0.06)), draw(st.floats(0.0, 0.04))
    distance = draw(st.floats(-1.0, 1.0)) * vol * np.sqrt(expiry)
    strike = spot * np.exp((rate - dividend) * expiry + distance)
    market = {"spot": spot, "vol": vol, "rate": rate, "dividend": dividend}
    return market | {"strike": strike, "expiry": expiry}


seeds = st.integers(0, 2**32)


def values(case, seed, names=FIRST_ORDER, method="pathwise"):
    result = case.estimate(names, method=method, paths=8_192, seed=seed)
    return {name: result[name].value for name in ["price", *names]}


@given(points(), seeds)
def test_a_call_is_an_asset_digital_less_a_cash_digital(point, seed):
    call, asset, cash = (
        values(case.but(**point), seed, [], "auto")["price"]
        for case in (EUROPEAN, ASSET_DIGITAL, CASH_DIGITAL.but(cash=point["strike"]))
    )
    assert call == pytest.approx(asset - cash, rel=1e-9)


@given(points(), seeds)
def test_a_digital_call_and_put_make_a_bond(point, seed):
    call, put = (
        values(CASH_DIGITAL.but(**point, option_type=side), seed, [], "auto")["price"]
        for side in ("call", "put")
    )
    assert call + put == pytest.approx(10 * np.exp(-point["rate"] * point["expiry"]), rel=1e-11)


@given(points(), seeds, st.floats(0.01, 100.0))
def test_a_change_of_currency_scales_all_but_delta(point, seed, factor):
    case = ARITHMETIC_ASIAN.but(**point)
    scaled = case.but(spot=factor * point["spot"], strike=factor * point["strike"])
    expected = {
        name: value if name == "delta" else factor * value
        for name, value in values(case, seed).items()
    }
    assert values(scaled, seed) == pytest.approx(expected, rel=1e-8)


@given(points(), seeds)
def test_the_two_rhos_differ_by_the_discounting(point, seed):
    found = values(EUROPEAN.but(**point), seed)
    discounting = -point["expiry"] * found["price"]
    assert found["rho"] + found["dividend_rho"] == pytest.approx(discounting, rel=1e-9)


@given(points(), seeds, st.integers(2, 40))
def test_the_geometric_average_is_below_the_arithmetic(point, seed, fixings):
    geometric, arithmetic = (
        values(case.but(**point, fixings=fixings), seed)["price"]
        for case in (GEOMETRIC_ASIAN, ARITHMETIC_ASIAN)
    )
    assert geometric < arithmetic


@given(points(), seeds)
def test_an_asian_with_one_fixing_is_a_european(point, seed):
    asian = values(ARITHMETIC_ASIAN.but(**point, fixings=1), seed)
    assert asian == pytest.approx(values(EUROPEAN.but(**point), seed), rel=1e-9)


@given(points(), seeds, st.integers(1, 40))
def test_a_count_of_fixings_means_equal_intervals(point, seed, count):
    times = [point["expiry"] * i / count for i in range(1, count + 1)]
    listed = values(ARITHMETIC_ASIAN.but(**point, fixings=times), seed)
    assert listed == pytest.approx(values(ARITHMETIC_ASIAN.but(**point, fixings=count), seed), 1e-9)

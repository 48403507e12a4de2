"""Relations that hold whatever the terms."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from greeks.validation.references import quantlib
from tests.assertions import assert_agrees
from tests.products.checks import BARRIER, LOOKBACK, TOUCH, run

# Some terms make an outcome rare, and that is rightly warned of.
pytestmark = pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")

MARKETS = st.fixed_dictionaries(
    {"vol": st.floats(0.15, 0.5), "rate": st.floats(0.03, 0.1), "expiry": st.floats(0.5, 2.0)}
)


def price(case):
    return run(case, [], paths=4096)["price"]


@given(MARKETS, st.sampled_from(["in", "out"]), st.floats(80, 120), st.floats(80, 99))
def test_any_down_barrier_has_quantlibs_price(market, kind, strike, barrier):
    case = BARRIER.but(knock=f"down_{kind}", strike=strike, barrier=barrier, **market)
    assert_agrees(price(case), quantlib.price(case), max_stderr=0.15)


@given(MARKETS, st.floats(101, 130), st.sampled_from(["continuous", 5]))
def test_one_touch_and_no_touch_make_a_bond(market, barrier, monitoring):
    case = TOUCH.but(barrier=barrier, monitoring=monitoring, **market)
    total = price(case).value + price(case.but(option_type="no_touch")).value
    assert total == pytest.approx(10 * math.exp(-market["rate"] * market["expiry"]))


@given(MARKETS, st.floats(1e-3, 1e4))
def test_a_lookback_scales_with_its_currency(market, scale):
    case = LOOKBACK.but(extreme=110.0, **market)
    scaled = case.but(spot=100 * scale, strike=100 * scale, extreme=110 * scale)
    assert price(scaled).value == pytest.approx(scale * price(case).value)

"""Barriers and touches."""

import math

import pytest

import greeks
import sde
from greeks.validation.references import quantlib
from greeks.validation.references.differences import arguments_of, derivative
from tests.assertions import assert_agrees, assert_exact
from tests.cases import EUROPEAN, Case
from tests.products.checks import BARRIER, GREEKS, TOUCH, assert_matches, combined, run
from tests.references import monitored

LIMITS = {"price": 0.02, "delta": 0.003, "gamma": 0.0006, "vega": 0.3, "theta": 0.03, "rho": 0.2}
KNOCKS = [("down_out", 90.0), ("down_in", 90.0), ("up_out", 120.0), ("up_in", 120.0)]
NOTHING = dict.fromkeys(["price", *GREEKS], 0.0)


@pytest.mark.parametrize("option_type", ["call", "put"])
@pytest.mark.parametrize(("knock", "barrier"), KNOCKS)
def test_continuous_barriers_with_rebates(option_type, knock, barrier):
    assert_matches(BARRIER.but(option_type=option_type, knock=knock, barrier=barrier), LIMITS)


@pytest.mark.parametrize(
    "changes",
    [
        {"strike": 80.0},
        {"barrier": 99.5},
        {"rate": -0.02},
        {"expiry": 5.0, "barrier": 70.0, "rate": 0.1},
    ],
    ids=str,
)
def test_awkward_knock_outs(changes):
    assert_matches(BARRIER.but(**changes), {name: 3 * limit for name, limit in LIMITS.items()})


def test_sensitivities_to_the_terms():
    limits = {"d_barrier": 0.003, "d_strike": 0.002, "d_rebate": 0.002, "dividend_rho": 0.2}
    assert_matches(BARRIER, limits)


@pytest.mark.parametrize("steps", [1, 3, 32])
@pytest.mark.parametrize("rebate", [0.0, 30.0])
def test_a_continuous_barrier_does_not_drift_with_steps(steps, rebate):
    # At this rate a rebate paid at the end of a step, not at the hit, would be far out.
    case = BARRIER.but(rate=0.25, expiry=2.0, rebate=rebate)
    assert_matches(case, {"price": 0.08}, steps=steps)


@pytest.mark.parametrize("method", ["pathwise", "finite_difference"])
def test_named_methods(method):
    assert_matches(BARRIER, {name: LIMITS[name] for name in ("delta", "vega")}, method=method)


def by_quadrature(case, name):
    names = arguments_of(name)
    point = {argument: (case.arguments | {"now": 0.0})[argument] for argument in names}
    bumps = {argument: quantlib.bump(case, argument) for argument in names}
    return derivative(
        lambda now=0.0, **new: monitored.discrete_barrier(case.but(**new), now), point, names, bumps
    )


@pytest.mark.parametrize(("knock", "barrier"), KNOCKS)
def test_discrete_barriers_whose_last_look_is_before_expiry(knock, barrier):
    case = BARRIER.but(knock=knock, barrier=barrier, monitoring=[0.2, 0.5, 0.75])
    limits = {"price": 0.03, "delta": 0.006, "gamma": 0.0015, "vega": 0.8, "theta": 0.3, "rho": 0.6}
    assert_matches(case, limits, by_quadrature)


def test_a_discrete_barrier_ignores_where_the_spot_is_between_looks():
    case = BARRIER.but(spot=88.0, monitoring=[0.2, 0.5, 0.75])
    assert_matches(case, {"price": 0.03, "delta": 0.006}, by_quadrature, steps=10)


@pytest.mark.parametrize("method", ["likelihood_ratio", "weak_derivative", "malliavin"])
def test_methods_for_a_discrete_barrier(method):
    case = BARRIER.but(monitoring=[0.2, 0.5, 0.75])
    assert_matches(case, {"delta": 0.01, "vega": 1.2}, by_quadrature, method=method)


def test_pathwise_is_refused_for_a_discrete_barrier():
    with pytest.raises(ValueError, match="pathwise delta is biased for Barrier"):
        run(BARRIER.but(monitoring=4), ["delta"], method="pathwise")


@pytest.mark.parametrize("monitoring", ["continuous", [0.2, 0.5, 0.75]], ids=str)
def test_in_and_out_make_the_european(monitoring):
    case = BARRIER.but(rebate=0.0, monitoring=monitoring)
    out, into = run(case, seed=1), run(case.but(knock="down_in"), seed=2)
    for name, limit in LIMITS.items():
        both = combined((1, out[name]), (1, into[name]))
        assert_agrees(both, quantlib.greek(EUROPEAN, name), max_stderr=8 * limit, label=name)


@pytest.mark.parametrize("state", [{"breached": True}, {"spot": 90.0}, {"spot": 85.0}], ids=str)
def test_a_knock_in_that_has_been_touched_is_a_european(state):
    plain = EUROPEAN.but(spot=state.get("spot", 100.0))
    case = BARRIER.but(knock="down_in", **state)
    assert_matches(case, LIMITS, lambda _, name: quantlib.greek(plain, name))


@pytest.mark.parametrize(
    ("state", "price"),
    [
        ({"breached": True}, 0.0),
        ({"breached": True, "spot": 85.0}, 0.0),
        ({"spot": 85.0}, 3.0),
        ({"spot": 85.0, "monitoring": [0.0, 0.5]}, 3.0),
    ],
    ids=str,
)
def test_a_knock_out_that_has_been_touched_is_worth_any_unpaid_rebate(state, price):
    assert_exact(run(BARRIER.but(**state), paths=4096), NOTHING | {"price": price})


@pytest.mark.parametrize(
    ("knock", "spot", "price", "delta"),
    [
        ("down_out", 105, 25, 1),
        ("down_out", 85, 3, 0),
        ("down_in", 105, 3, 0),
        ("down_in", 85, 5, 1),
    ],
)
def test_expiry_today(knock, spot, price, delta):
    case = BARRIER.but(expiry=0.0, strike=80.0, knock=knock, spot=spot)
    expected = {"price": price, "delta": delta, "gamma": 0.0, "vega": 0.0}
    assert_exact(run(case, ["delta", "gamma", "vega"], paths=4096), expected)


def test_without_volatility_a_path_that_misses_the_barrier_pays_the_forward():
    expected = {"price": 100 * (math.exp(-0.02) - math.exp(-0.05)), "delta": math.exp(-0.02)}
    result = run(BARRIER.but(vol=0.0))
    assert_exact(result, expected | {"gamma": 0.0})
    assert_agrees(result["vega"], 0.0, max_stderr=0.02)  # The first trace of noise averages out.


def test_without_volatility_the_rebate_is_paid_when_the_forward_arrives():
    case = BARRIER.but(vol=0.0, knock="up_out", barrier=102.0)
    price = 3 * (100 / 102) ** (0.05 / 0.03)
    expected = {"price": price, "delta": price / 100 * 0.05 / 0.03, "theta": 0.0}
    assert_exact(run(case, paths=4096), expected, tolerance=1e-6)


@pytest.mark.parametrize("time", [0.5, 1.0])
def test_a_cash_dividend_can_take_the_spot_through_the_barrier(time):
    model = sde.BlackScholes(spot=100, vol=0.0, cash_dividends=[(time, 15.0)])
    touch = greeks.Touch("one_touch", 90.0, 1.0, "down")
    assert_exact(greeks.estimate(model, touch, [], paths=4096), {"price": 1.0})


def test_a_touch_under_a_process_that_can_be_negative():
    model = sde.Bachelier(spot=6.0, vol=10.0)
    result = greeks.estimate(model, greeks.Touch("one_touch", 1.0, 1.0, "down"), [], paths=4096)
    assert_agrees(result["price"], math.erfc(0.5 / math.sqrt(2)), max_stderr=0.002)
    with pytest.raises(ValueError, match="barrier must be above 0"):
        greeks.Touch("one_touch", 0.0, 1.0, "down")


def test_a_heston_barrier_against_a_fine_grid():
    variance = {"v0": 0.04, "kappa": 1.5, "long_variance": 0.05, "vol_of_vol": 0.5}
    market = {"spot": 100.0, "rate": 0.05, "dividend": 0.02, "correlation": -0.6} | variance
    case = Case("Heston", market, "Barrier", BARRIER.terms | {"rebate": 0.0})
    result = run(case, ["delta", "d_v0"], paths=2**18)
    for name, limit, grid_error in [
        ("price", 0.03, 0.01),
        ("delta", 0.01, 0.002),
        ("d_v0", 1, 0.1),
    ]:
        expected = quantlib.greek(case, name, widen=10)
        assert_agrees(result[name], expected, max_stderr=limit, bias=grid_error, label=name)


@pytest.mark.parametrize(("direction", "barrier"), [("up", 115.0), ("down", 90.0)])
@pytest.mark.parametrize(
    "kind", [{"paid_at": "hit"}, {"paid_at": "expiry"}, {"option_type": "no_touch"}], ids=str
)
def test_touches(kind, direction, barrier):
    assert_matches(TOUCH.but(direction=direction, barrier=barrier, **kind), LIMITS)


def test_a_discrete_one_touch_is_a_knock_outs_rebate():
    looks = [0.2, 0.5, 0.75]
    rebate = BARRIER.but(strike=1e6, knock="up_out", barrier=115.0, rebate=10.0, monitoring=looks)
    case = TOUCH.but(paid_at="hit", monitoring=looks)
    assert_matches(case, {"price": 0.02, "delta": 0.004}, lambda _, n: by_quadrature(rebate, n))


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ({"spot": 116.0, "paid_at": "hit"}, {"price": 10.0}),
        ({"breached": True, "paid_at": "hit"}, {}),
        ({"breached": True, "option_type": "no_touch"}, {}),
        (
            {"breached": True},
            {n: k * math.exp(-0.05) for n, k in [("price", 10), ("theta", 0.5), ("rho", -10)]},
        ),
    ],
    ids=["hit today", "paid", "lost", "owed"],
)
def test_a_touch_that_has_been_touched(state, expected):
    assert_exact(run(TOUCH.but(**state), paths=4096), NOTHING | expected)

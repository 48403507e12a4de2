"""The autocallable, and the same note as a user would write it."""

import math

import numpy as np
import pytest

import greeks
from tests.assertions import Sample, assert_exact, sample_mean
from tests.cases import Case
from tests.products.checks import PATHS, TWO_ASSETS, assert_same, run
from tests.references import monitored

NOTE = Case(
    "MultiBlackScholes",
    TWO_ASSETS,
    "Autocallable",
    {
        "expiry": 2.0,
        "observations": 4,
        "coupon": 0.04,
        "knock_in_level": 0.7,
        "autocall_level": 1.0,
        "coupon_level": 0.8,
        "put_strike": 1.0,
        "notional": 100.0,
        "initial": [100.0, 100.0],
        "knock_in_at": "observations",
        "memory": True,
        "missed_coupons": 0,
        "breached": False,
    },
)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"memory": False, "knock_in_at": "expiry"},
        {"autocall_level": [1.1, 1.0, 0.9, 0.8], "put_strike": 0.9},
        {"missed_coupons": 2, "breached": True, "observations": [0.1, 0.7, 1.3, 2.0]},
    ],
    ids=str,
)
def test_the_price_against_a_plain_simulation(changes):
    case = NOTE.but(**changes)
    expected = sample_mean(monitored.autocallable(case, 2**18))
    assert_same(run(case, [])["price"], expected, max_stderr=0.08)


def test_the_greeks_against_differences_of_a_plain_simulation():
    def payments(now=0.0, **market):
        return monitored.autocallable(NOTE.but(**market), 2**18, now)

    def slope(name, bump, direction=1.0):
        centre = NOTE.market.get(name, 0.0)
        up, down = (payments(**{name: centre + size * direction}) for size in (bump, -bump))
        return sample_mean((up - down) / (2 * bump))

    def by_asset(name, bump):
        return Sample(*np.transpose([slope(name, bump, row) for row in np.eye(2)]))

    result = run(NOTE)
    for name, expected, limit in [
        ("delta", by_asset("spot", 1.0), 0.006),
        ("vega", by_asset("vol", 0.01), 1.0),
        ("rho", slope("rate", 0.01), 1.0),
        ("theta", slope("now", 0.03), 0.3),
    ]:
        assert_same(result[name], expected, max_stderr=limit, label=name)


def note_by_hand(date, state):
    worst = date.value.min() / 100
    state["owed"] += 4.0
    state["lowest"] = np.minimum(state["lowest"], worst)
    coupon = np.where(worst >= 0.8, state["owed"], 0.0)
    state["owed"] -= coupon
    at_expiry = np.where(state["lowest"] < 0.7, 100 * worst, 100.0)
    cash = state["alive"] * (coupon + np.where(worst >= 1, 100.0, date.is_last * at_expiry))
    state["alive"] *= worst < 1
    return cash


def test_the_same_note_as_cashflows():
    state = {"alive": 1.0, "owed": 0.0, "lowest": 1.0}
    own = greeks.Cashflows(note_by_hand, times=[0.5, 1.0, 1.5, 2.0], state=state)
    built_in, written = run(NOTE), greeks.estimate(NOTE.build()[0], own, paths=PATHS, seed=1)
    limits = {"price": 0.08, "delta": 0.008, "gamma": 0.001, "vega": 1.2, "theta": 0.3, "rho": 1.2}
    for name, limit in limits.items():
        assert_same(written[name], built_in[name], max_stderr=limit, label=name)


def test_the_default_initial_levels_do_not_move_with_the_spots():
    assert run(NOTE.but(initial=None))["delta"] == run(NOTE.but(initial=[100.0, 95.0]))["delta"]


@pytest.mark.parametrize(
    ("spot", "price"),
    [
        (120.0, 104 * math.exp(-0.025)),
        (85.0, sum(4 * math.exp(-0.025 * k) for k in range(1, 5)) + 100 * math.exp(-0.1)),
        (50.0, 50 * math.exp(-0.04)),
    ],
    ids=["called", "coupons", "knocked in"],
)
def test_without_volatility(spot, price):
    result = run(NOTE.but(spot=[130.0, spot], vol=[0.0, 0.0]), [], paths=4096)
    assert_exact(result, {"price": price})


@pytest.mark.parametrize("observations", [4, [0.0]], ids=str)
def test_expiry_today_pays_one_coupon(observations):
    result = run(NOTE.but(expiry=0.0, observations=observations), [], paths=4096)
    assert_exact(result, {"price": 104.0})

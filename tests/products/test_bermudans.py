"""Bermudans."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import greeks
import sde
from greeks.results.netting import net
from greeks.validation.references import engines, quantlib
from tests.assertions import assert_agrees, assert_exact
from tests.cases import EUROPEAN
from tests.products.checks import BERMUDAN, assert_matches, assert_same, run
from tests.references.exercise import bermudan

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
        grid = 2e-4 * abs(expected)
        assert_agrees(result[name], expected, max_stderr=limit, bias=grid, label=name)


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


@pytest.mark.parametrize(
    ("expiry", "expected"), [(10, {"price": 0.79635, "delta": 0.8986}), (1, {"rho": 0.34483})]
)
def test_a_wild_call_that_is_never_exercised(expiry, expected):
    model = sde.BlackScholes(spot=1, vol=0.8, rate=0.0022)
    result = greeks.estimate(model, greeks.Bermudan("call", 1, expiry, 40), expected, seed=1)
    for name, value in expected.items():
        assert_agrees(result[name], value, max_stderr=1e-3, bias=5e-5, label=name)


CURVES = {"rate": sde.Curve([0.5, 2], [-0.01, 0.05]), "vol": sde.Curve([0.5, 2], [0.3, 0.2])}
RARE_JUMPS = {"jump_rate": 0.3, "jump_mean": 0.2, "jump_vol": 0.2}
HARD = {
    "heavy tails": (sde.BlackScholes, {"vol": 0.8, "rate": 0.03, "dividend": 0.002}, "call", 10),
    "two boundaries": (sde.BlackScholes, {"vol": 0.1, "rate": -0.01, "dividend": -0.03}, "put", 5),
    "hardly any interest": (sde.BlackScholes, {"vol": 0.3, "rate": 0.001}, "put", 1),
    "curves": (sde.BlackScholes, CURVES, "put", 2),
    "rare jumps": (sde.Merton, {"vol": 0.15, "dividend": 0.04, **RARE_JUMPS}, "call", 0.5),
}


@pytest.mark.parametrize("name", HARD)
def test_a_hard_policy(name):
    kind, market, option_type, expiry = HARD[name]
    model, option = kind(spot=100, **market), greeks.Bermudan(option_type, 100, expiry, 16)
    result, truth = greeks.estimate(model, option, ["delta", "rho"]), bermudan(model, option)
    for greek, share in {"price": 0.002, "delta": 0.005, "rho": 0.008}.items():
        found, size = result[greek].total or result[greek], abs(truth[greek])
        assert_agrees(found, truth[greek], max_stderr=share * size, bias=1e-4 * size, label=greek)


@pytest.mark.parametrize("option_type", ["call", "put"])
def test_cash_dividends_between_the_dates(option_type, monkeypatch):
    monkeypatch.setattr(quantlib, "engine_for", lambda _: engines.GRID)
    paid = [(0.3, 2.0), (0.4, 3.0), (0.8, 4.0)]
    market = BERMUDAN.market | {"dividend": 0.0, "cash_dividends": paid}
    case = replace(BERMUDAN, market=market).but(option_type=option_type)
    result = run(case, ["delta", "rho"])
    for name, limit in {"price": 0.01, "delta": 0.002, "rho": 0.2}.items():
        expected = quantlib.greek(case, name, widen=5)
        assert_agrees(result[name], expected, max_stderr=limit, bias=2e-4 * abs(expected))


def test_the_error_bar_holds_the_noise_of_the_policy():
    model, put = sde.BlackScholes(spot=36, vol=0.2, rate=0.06), greeks.Bermudan("put", 40, 1, 3)
    found = [
        greeks.estimate(model, put, "rho", method="pathwise", seed=s)["rho"] for s in range(24)
    ]
    misses = np.array([each.value for each in found]) - bermudan(model, put)["rho"]
    stderr = np.sqrt(np.mean([each.stderr**2 for each in found]))
    assert 0.55 < np.sqrt(np.mean(misses**2)) / stderr < 1.45
    assert all(15 <= each.degrees_of_freedom < 63 for each in found)


@pytest.mark.parametrize(
    ("market", "option_type", "expiry"),
    [
        ({"spot": 92.4, "vol": 0.695, "rate": 0.014, "dividend": 0.016}, "put", 0.18),
        ({"spot": 115, "vol": 0.6, "rate": 0.004, "dividend": 0.006}, "call", 0.2),
    ],
    ids=["put", "call"],
)
def test_the_error_bar_holds_a_boundary_far_in_a_tail(market, option_type, expiry):
    model, option = sde.BlackScholes(**market), greeks.Bermudan(option_type, 100, expiry, 2)
    names, truth = ["rho", "dividend_rho"], bermudan(model, option)
    results = [greeks.estimate(model, option, names, seed=seed) for seed in range(50)]
    for name in names:
        low, high = np.transpose([result[name].interval() for result in results])
        assert np.mean((low <= truth[name]) & (truth[name] <= high)) >= 0.92
        assert np.median(high - low) / 2 < 0.02 * abs(truth[name])


@pytest.mark.parametrize("seed", [4, 12, 16])
def test_a_noisy_correction_is_no_cause_for_doubt(seed):
    """On these seeds the fit nearest the boundary strays far, by chance alone."""
    model, put = sde.BlackScholes(spot=36, vol=0.2, rate=0.06), greeks.Bermudan("put", 40, 1, 12)
    limits, truth = {"vega": 0.08, "rho": 0.12, "theta": 0.03}, bermudan(model, put)
    result = greeks.estimate(model, put, limits, seed=seed)
    assert not result.warnings
    for name, limit in limits.items():
        assert_agrees(result[name], truth[name], max_stderr=limit, label=name)


def test_a_ruinous_dividend_under_a_scheme_that_is_not_logarithmic():
    model = sde.BlackScholes(spot=10, vol=0.5, rate=0.03, cash_dividends=[(0.3, 4.0), (0.6, 4.0)])
    put = greeks.Bermudan("put", 10, 1, 4)
    exact, stepped = (greeks.estimate(model, put, [], scheme=s) for s in (None, "milstein"))
    assert_same(stepped["price"], exact["price"], max_stderr=0.002)


def test_a_trade_nets_against_itself_with_its_policy():
    rho = run(BERMUDAN, ["rho"])["rho"]
    assert net([(1, rho), (-1, rho)]).stderr == 0
    assert net([(1, rho), (1, rho)]).stderr == pytest.approx(2 * rho.stderr)


def test_a_policy_of_one_cell_is_covered_and_doubted(monkeypatch):
    monkeypatch.setattr("greeks.products.regression._cuts", lambda paths, _: np.r_[0, paths // 128])
    case = BERMUDAN.but(exercises=24)
    with pytest.warns(greeks.AccuracyWarning, match="the exercise policy is too rough"):
        rho = run(case, ["rho"])["rho"]
    truth = bermudan(sde.BlackScholes(**case.market), greeks.Bermudan(**case.terms))["rho"]
    assert abs(rho.value / truth - 1) > 0.01
    assert_agrees(rho, truth, max_stderr=0.06 * abs(truth))


def test_a_tolerance_below_the_error_of_the_policy_is_given_up():
    with pytest.warns(greeks.AccuracyWarning, match="The exercise policy's error alone"):
        result = run(BERMUDAN, ["rho"], paths=None, tolerance={"rho": 0.004}, max_paths=2**24)
    assert result["rho"].stderr > 0.004
    assert result.paths < 2**24


def test_volga_is_doubted_since_the_boundary_moves():
    with pytest.warns(greeks.AccuracyWarning, match="volga: the exercise boundary moves"):
        result = run(BERMUDAN, ["vanna", "volga"])
    assert len(result.warnings) == 1
    expected = quantlib.greek(BERMUDAN, "vanna", widen=10)
    assert_agrees(result["vanna"], expected, max_stderr=0.02, label="vanna")


def test_a_tie_today_is_doubted():
    def gain(spot):
        model = sde.BlackScholes(**BERMUDAN.market | {"spot": spot})
        return bermudan(model, greeks.Bermudan("put", 100, 1.0, 2))["price"] - (100 - spot)

    tie = BERMUDAN.but(spot=brentq(gain, 50, 100, xtol=1e-5), exercises=[0.0, 0.5, 1.0])
    with pytest.warns(greeks.AccuracyWarning, match="exercising today and holding"):
        run(tie, ["delta"])


def test_exercise_is_no_narrow_ramp_under_a_model_of_ones_own():
    model = sde.Model(x0=100.0, drift=lambda t, x, p: 0.0, diffusion=lambda t, x, p: 20.0, rate=0.1)
    put, options = greeks.Bermudan("put", 100, 1, 4), {"method": "pathwise", "steps": 4}
    built_in = sde.Bachelier(spot=100, vol=20, rate=0.1, dividend=0.1)
    own, known = (greeks.estimate(m, put, "delta", **options) for m in (model, built_in))
    assert_same(own["delta"], known["delta"], max_stderr=0.003)

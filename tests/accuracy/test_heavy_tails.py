"""Where tangents explode, `auto` finds a method that works, and a named method says so."""

import re

import numpy as np
import pytest
from scipy.stats import binom

import greeks
import sde
from tests.accuracy.trades import doubted, truth
from tests.assertions import assert_agrees, sample_mean
from tests.cases import Case

pytestmark = pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")

CALL = {"option_type": "call", "strike": 1.0, "expiry": 1.0}
MARKET = {"spot": 1.0, "rate": 0.0, "dividend": 0.0}
VARIANCE = {"v0": 0.04, "kappa": 0.5, "long_variance": 0.04, "vol_of_vol": 1.0, "correlation": 0.1}
HESTON = Case("Heston", MARKET | VARIANCE, "European", CALL)
DOUBLE_WELL = sde.Model(
    x0=-1.0, params={"c": 0.0}, drift=lambda t, x, p: x - x**3 + p.c, diffusion=lambda t, x, p: 0.3
)
#: The derivative in c of E[X(10)], from the backward equation.
WELL_SLOPE = 0.8744
SQUARE_ROOT = sde.Model(
    x0=0.04,
    params={},
    drift=lambda t, x, p: 0.5 * (0.04 - x),
    diffusion=lambda t, x, p: np.sqrt(np.maximum(x, 0.0)),
)


def end(time):
    return greeks.Payoff(lambda path: path[-1], times=[time])


def runs(model, product, name, seeds, **options):
    return [greeks.estimate(model, product, name, seed=s, **options) for s in range(seeds)]


def assert_covers(results, name, expected, *, max_stderr, bias=0.0):
    """Intervals hold 19 times in 20, at most 1 run in 20 is warned, and all together agree."""
    count, found = len(results), [result[name] for result in results]
    hits = sum(low <= expected <= high for low, high in (one.interval() for one in found))
    assert hits >= binom.ppf(1e-3, count, 0.95)
    assert sum(doubted(result, name) for result in results) <= binom.isf(1e-3, count, 0.05)
    assert np.median([one.stderr for one in found]) <= max_stderr
    pooled = sample_mean(np.array([one.value for one in found]))
    assert_agrees(pooled, expected, max_stderr=1.5 * max_stderr / count**0.5, bias=bias)


def test_hestons_vega_with_the_feller_condition_broken():
    results = runs(*HESTON.build(), "vega", 30, paths=2**15, steps=32)
    assert_covers(results, "vega", truth(HESTON, "vega"), max_stderr=0.008)


@pytest.mark.parametrize("name", ["vega", "theta", "d_vol_of_vol"])
def test_a_wide_bump_leaves_no_bias_far_from_the_money(name):
    case = HESTON.but(kappa=1.5, vol_of_vol=0.7, correlation=-0.7, expiry=0.25, strike=1.15)
    found = greeks.estimate(*case.build(), name, steps=64)[name]
    expected = truth(case, name)
    assert found.method == "finite_difference"
    assert_agrees(found, expected, max_stderr=(0.08 if name[0] == "d" else 0.015) * abs(expected))


def test_a_double_well_in_a_run_too_short_for_a_contest():
    results = runs(DOUBLE_WELL, end(10.0), "d_c", 30, paths=4096, steps=320)
    assert_covers(results, "d_c", WELL_SLOPE, max_stderr=0.06)


def test_a_named_tangent_is_warned_of_even_where_it_looks_steady():
    options = {"method": "pathwise", "paths": 4096, "steps": 320}
    results = runs(DOUBLE_WELL, end(10.0), "d_c", 10, **options)
    assert any(abs(r["d_c"].value - WELL_SLOPE) > 4 * r["d_c"].stderr for r in results)
    assert all(any("explode" in warning for warning in r.warnings) for r in results)


@pytest.mark.parametrize(("method", "bound"), [("auto", 0.09), ("finite_difference", 0.2)])
def test_a_users_square_root(method, bound):
    results = runs(SQUARE_ROOT, end(1.0), "delta", 20, method=method, paths=8192, steps=64)
    assert_covers(results, "delta", (1 - 0.5 / 64) ** 64, max_stderr=bound)


def test_a_tolerance_is_not_sought_with_a_wild_tangent():
    options = {"tolerance": {"delta": 0.02}, "max_paths": 2**19, "steps": 64}
    result = greeks.estimate(SQUARE_ROOT, end(1.0), "delta", **options)
    assert_agrees(result["delta"], (1 - 0.5 / 64) ** 64, max_stderr=0.02)


def test_cev_at_the_square_root():
    case = Case("CEV", MARKET | {"vol": 0.6, "beta": 0.5}, "European", CALL | {"expiry": 2.0})
    put = case.but(option_type="put")
    results = runs(*put.build(), "vega", 20, paths=4096, steps=256)
    assert_covers(results, "vega", truth(put, "vega"), max_stderr=0.004, bias=0.001)


def test_a_tame_tangent_is_kept():
    case = HESTON.but(kappa=2.0, vol_of_vol=0.5, correlation=-0.7)
    results = runs(*case.build(), "vega", 20, paths=1024, steps=16)
    assert {result["vega"].method for result in results} == {"pathwise"}
    assert not any(result.warnings for result in results)


def test_a_note_on_several_assets_is_no_worse_than_by_differences():
    model = sde.MultiBlackScholes(spot=[100] * 3, vol=[0.2, 0.25, 0.3], correlation=0.9, rate=0.03)
    terms = {"coupon": 0.02, "knock_in_level": 0.6, "coupon_level": 0.7, "memory": True}
    note = greeks.Autocallable(expiry=2.5, observations=10, **terms)
    chosen, bumped = (
        greeks.estimate(model, note, "vega", method=method, paths=2**15)
        for method in ("auto", "finite_difference")
    )
    assert np.all(chosen["vega"].stderr <= bumped["vega"].stderr)
    assert chosen.cost <= bumped.cost


SINGULAR = {
    "one noise in two assets": sde.MultiBlackScholes(spot=[1, 1], vol=[0.2, 0.3], correlation=1.0),
    "noise that vanishes at 0": SQUARE_ROOT,
}


@pytest.mark.parametrize("model", SINGULAR.values(), ids=SINGULAR)
def test_a_refusal_offers_only_methods_that_work(model):
    payoff = greeks.Payoff(
        lambda path: np.where(np.sum(path[-1]) > 2.0 * np.sum(path[0]), 1, 0), [0.5, 1.0]
    )
    options = {"paths": 4096, "steps": 16}
    with pytest.raises(greeks.MethodError) as refusal:
        greeks.estimate(model, payoff, "delta", method="pathwise", **options)
    offered = re.findall(r'"(\w+)"', str(refusal.value))
    assert "finite_difference" in offered
    for method in offered:
        found = greeks.estimate(model, payoff, "delta", method=method, **options)["delta"]
        assert np.all(np.isfinite(found.value))

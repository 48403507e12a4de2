"""Ramps and bends in a user's code that are continuous, but that hardly any path lands on."""

import numpy as np
import pytest
from scipy.stats import norm

import greeks
import sde
from tests.assertions import assert_agrees

SPOT, VOL = 100.0, 0.25
MODEL = sde.BlackScholes(spot=SPOT, vol=VOL)
STEPS = {
    "guarded divisor": (105, lambda y: 0.5 + 0.5 * y / (abs(y) + 1e-12)),
    "clip": (105, lambda y: np.clip(1e6 * y, 0, 1)),
    "call spread": (105, lambda y: (np.maximum(y, 0) - np.maximum(y - 1e-5, 0)) / 1e-5),
    "tanh": (105, lambda y: 0.5 + 0.5 * np.tanh(1e6 * y)),
    "wider, but where paths are rare": (180, lambda y: np.clip(100 * y, 0, 1)),
}


def d2(strike):
    return np.log(SPOT / strike) / VOL - VOL / 2


def beside_a_call(strike, step):
    """The call makes a pathwise Greek vary, so that its error bar looks healthy."""
    return greeks.Payoff(lambda p: np.maximum(p[-1] - 90, 0) + 10 * step(p[-1] - strike), [1.0])


@pytest.mark.parametrize(("strike", "step"), STEPS.values(), ids=STEPS)
def test_auto_does_not_miss_a_narrow_ramp(strike, step):
    expected = norm.cdf(d2(90) + VOL) + 10 * norm.pdf(d2(strike)) / (SPOT * VOL)
    delta = greeks.estimate(MODEL, beside_a_call(strike, step), "delta")["delta"]
    assert_agrees(delta, expected, max_stderr=5e-4)


@pytest.mark.parametrize(("name", "method"), [("delta", "pathwise"), ("gamma", "mixed")])
def test_a_named_method_that_would_miss_it_warns(name, method):
    with pytest.warns(greeks.AccuracyWarning) as caught:
        greeks.estimate(MODEL, beside_a_call(*STEPS["clip"]), name, method=method)
    assert any("so narrow a range" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "method", ["weak_derivative", "malliavin", "combined", "finite_difference"]
)
def test_methods_that_only_evaluate_the_payoff_are_trusted(method):
    expected = norm.cdf(d2(90) + VOL) + 10 * norm.pdf(d2(105)) / (SPOT * VOL)
    result = greeks.estimate(MODEL, beside_a_call(*STEPS["clip"]), "delta", method=method)
    assert_agrees(result["delta"], expected, max_stderr=5e-4)


def test_auto_does_not_miss_a_narrow_bend():
    product = greeks.Payoff(lambda p: p[-1] ** 2 + np.logaddexp(0, 1e6 * (p[-1] - 105)) / 1e4, [1])
    expected = 2 * np.exp(VOL**2) + 100 * norm.pdf(d2(105) + VOL) / (SPOT * VOL)
    assert_agrees(greeks.estimate(MODEL, product, "gamma")["gamma"], expected, max_stderr=0.05)


def test_auto_does_not_miss_a_narrow_ramp_in_a_drift():
    model = sde.Model(
        x0=0.1, drift=lambda t, x, p: -np.tanh(1e7 * x), diffusion=lambda t, x, p: 0.5
    )
    delta = greeks.estimate(model, greeks.Payoff(lambda p: p[-1], [1.0]), "delta", steps=2)["delta"]
    # The first step ends at N(x0 - 1/2, 1/8), and the second adds 1/2 - P(that is positive).
    assert_agrees(delta, 1 - norm.pdf(0.0, -0.4, np.sqrt(1 / 8)), max_stderr=2e-3)


def test_a_ramp_that_enough_paths_land_on_is_left_to_pathwise():
    product = beside_a_call(105, lambda y: np.clip(10 * y, 0, 1))
    spread = 10 * (norm.cdf(d2(105) + VOL) - norm.cdf(d2(105.1) + VOL))
    delta = greeks.estimate(MODEL, product, "delta", method="pathwise")["delta"]
    assert_agrees(delta, norm.cdf(d2(90) + VOL) + 10 * spread, max_stderr=0.01)


@pytest.mark.parametrize(
    ("strike", "width", "size"),
    [
        (105, 0.003, {"tolerance": {"delta": 0.01}}),
        (105, 0.01, {"paths": 8192}),
        (105, 0.05, {"paths": 1000}),
        (150, 0.1, {"paths": 1000}),
        (150, 0.003, {}),
    ],
)
def test_a_ramp_is_judged_by_the_fewest_paths_that_may_be_run(strike, width, size):
    product = beside_a_call(strike, lambda y: np.clip(y / width, 0, 1))
    with pytest.warns(greeks.AccuracyWarning) as caught:
        greeks.estimate(MODEL, product, "delta", method="pathwise", **size)
    assert any("so narrow a range" in str(warning.message) for warning in caught)


def test_auto_does_not_miss_a_narrow_ramp_in_a_short_run():
    spread = 20 * (norm.cdf(d2(105) + VOL) - norm.cdf(d2(105.05) + VOL))
    product = beside_a_call(105, lambda y: np.clip(20 * y, 0, 1))
    delta = greeks.estimate(MODEL, product, "delta", paths=1000)["delta"]
    assert_agrees(delta, norm.cdf(d2(90) + VOL) + 10 * spread, max_stderr=0.03)

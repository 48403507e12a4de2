"""Each way of reducing variance gains what it should, and leaves the mean alone."""

import math

import numpy as np
import pytest

import greeks
from greeks.validation.references import quantlib
from tests.accuracy.trades import CALL, DIGITAL, truth
from tests.assertions import assert_agrees
from tests.cases import ARITHMETIC_ASIAN, GEOMETRIC_ASIAN
from tests.references import gaussian
from tests.user_models import brownian_motion


def test_malliavin_weight_is_far_quieter_than_the_likelihood_ratio():
    spread, every = (
        DIGITAL.estimate(["delta"], method=method, scheme="euler", steps=256, paths=2**15)["delta"]
        for method in ("malliavin", "likelihood_ratio")
    )
    assert (every.stderr / spread.stderr) ** 2 >= 200
    assert_agrees(spread, truth(DIGITAL, "delta"), max_stderr=1e-4, bias=2e-5)
    assert_agrees(every, truth(DIGITAL, "delta"), max_stderr=3e-3, bias=2e-5)


def test_sobol_points_on_an_asian():
    case = ARITHMETIC_ASIAN.but(fixings=64)
    pseudo, sobol = (
        case.estimate(["delta", "vega"], method="pathwise", sampling=sampling, paths=2**17)
        for sampling in ("pseudo", "sobol")
    )
    for name, gain in {"price": 300, "vega": 50, "delta": 8}.items():
        plain = pseudo[name]
        assert_agrees(
            sobol[name], plain.value, max_stderr=plain.stderr / gain**0.5, bias=4.5 * plain.stderr
        )


def test_sobol_is_the_default_and_is_unbiased_on_a_path():
    result = greeks.estimate(*GEOMETRIC_ASIAN.build(), ["delta", "vega"], method="pathwise")
    assert result.sampling == "sobol"
    for name, bound in {"price": 3e-3, "delta": 5e-4, "vega": 0.03}.items():
        assert_agrees(result[name], quantlib.greek(GEOMETRIC_ASIAN, name), max_stderr=bound)


def test_more_dimensions_than_there_are_direction_numbers():
    """The bridge fills the odd dates last, so a missing draw would lower the squared increments."""
    steps = 2**15
    payoff = greeks.Payoff(
        lambda path: steps * (path[-1] - path[-2]) ** 2, times=[1 - 1 / steps, 1.0]
    )
    result = greeks.estimate(brownian_motion(), payoff, [], steps=steps, paths=1024)
    assert result.steps >= steps
    assert_agrees(result["price"], 1.0, max_stderr=0.07)


def test_antithetic_errors_come_from_the_pairs():
    """A pair's mean is |Z| / 2, and a single path is max(Z, 0)."""
    paths = 2**16
    payoff = greeks.Payoff(lambda path: np.maximum(path[-1], 0.0), times=[1.0])
    found = greeks.estimate(
        brownian_motion(), payoff, [], steps=1, sampling="antithetic", paths=paths
    )["price"]
    expected = math.sqrt((1 - 2 / math.pi) / 4 / (paths / 2))
    assert found.stderr == pytest.approx(expected, rel=0.03)
    assert_agrees(found, gaussian.call(0.0, 1.0, 0.0), max_stderr=1.03 * expected)


def call_payoff_deviations(strike):
    """Of one discounted payoff and of an antithetic pair's mean, by quadrature."""
    z = np.linspace(-9, 9, 20_001)
    masses = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    paid = math.exp(-0.05) * np.maximum(100 * np.exp(0.01 + 0.2 * z) - strike, 0)
    return [math.sqrt(masses @ (x - masses @ x) ** 2) for x in (paid, (paid + paid[::-1]) / 2)]


def test_independent_paths_have_no_control_variate():
    found = CALL.but(strike=80.0).estimate([], paths=2**16)["price"]
    assert found.stderr == pytest.approx(call_payoff_deviations(80.0)[0] / 2**8, rel=0.03)


def test_a_control_variate_helps_and_adds_no_bias():
    case, paths, seeds = CALL.but(strike=90.0), 2**13, 100
    found = [
        case.estimate([], sampling="antithetic", paths=paths, seed=seed)["price"]
        for seed in range(seeds)
    ]
    values, errors = np.array([(e.value, e.stderr) for e in found]).T
    uncontrolled = call_payoff_deviations(90.0)[1] / math.sqrt(paths / 2)
    # A few pilots decline the control, so each error is measured by its own run's error bar.
    scores = (values - truth(case, "price")) / errors
    assert np.median(errors) < 0.3 * uncontrolled
    assert abs(scores.mean()) < 4.5 / math.sqrt(seeds)
    assert scores.std(ddof=1) == pytest.approx(1.0, rel=0.3)

"""Tracing, the user's own derivative, and direct dependence on parameters."""

import math

import numpy as np
import pytest
from scipy import special, stats

import greeks
from greeks.distributions import Categorical, Normal, Poisson
from tests.assertions import assert_agrees
from tests.gradient import references

LAW, PLANE = Normal(0.3, 0.8), Normal([0.3, -0.5], [0.8, 0.6])
MATRIX = np.array([[1.0, -0.5, 0.2], [0.3, 0.8, -1.0]])


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[:, 0] * np.exp(x[..., 1]),
        lambda x: np.tanh(x @ MATRIX).sum(axis=1),
        lambda x: np.logaddexp(0, x @ MATRIX[:, 0]) / (2 + np.sin(x.mean(axis=-1))),
        lambda x: np.abs(x).max(axis=1) + np.maximum(x[:, 0], 0) ** 1.5,
        lambda x: np.sqrt(np.maximum(x[:, 0], 0) + 1) * special.ndtr(x[:, 1]),
        lambda x: np.interp(x[:, 0], [-1, 0, 0.5, 1], [0, 2, 1, 3]),
    ],
)
def test_a_trace_matches_differences_on_the_same_noise(f):
    found = greeks.gradient(f, PLANE, ["mean"], method="pathwise", samples=500)["mean"]
    for k, bump in enumerate(1e-7 * np.eye(2)):
        up, down = (
            greeks.gradient(f, Normal(PLANE.mean + side, PLANE.std), [], samples=500).expectation
            for side in (bump, -bump)
        )
        assert found.value[k] == pytest.approx((up.value - down.value) / 2e-7, abs=1e-6)


def black_box(x):
    return np.array([math.cos(value) for value in x])


def test_a_black_box_is_evaluated_or_given_its_derivative():
    expected = references.derivative(np.cos, LAW, "mean")
    for derivative, method in ((None, "weak_derivative"), (lambda x: -np.sin(x), "pathwise")):
        found = greeks.gradient(black_box, LAW, derivative=derivative, samples=20_000)["mean"]
        assert found.method == method
        assert_agrees(found, expected, max_stderr=0.005)


@pytest.mark.parametrize(
    ("f", "reason"),
    [
        (black_box, "cannot be traced"),
        (lambda x: x * x.mean(), "depends on the others"),
        (lambda x: x + np.random.default_rng().normal(size=len(x)), "random"),
        (lambda x: np.where(x > 6, 1.0, x), "jumps"),
        (np.floor, "jumps"),
        (lambda x: np.arctan(1 / x), "jumps"),
        (lambda x: x / np.abs(x) + x * x, "jumps"),
    ],
)
def test_pathwise_is_refused(f, reason):
    with pytest.raises(greeks.MethodError, match=f'{reason}.*Use "weak_derivative"'):
        greeks.gradient(f, LAW, method="pathwise")


@pytest.mark.parametrize("seed", range(5))
def test_a_given_derivative_may_have_kinks_but_hides_no_jump(seed):
    options = {"method": "pathwise", "samples": 20_000, "seed": seed}
    found = greeks.gradient(np.abs, LAW, derivative=np.sign, **options)["mean"]
    assert_agrees(found, 2 * stats.norm.cdf(0.3 / 0.8) - 1, max_stderr=0.008)
    with pytest.raises(greeks.MethodError, match="jumps"):
        greeks.gradient(lambda x: np.sin(x) + 0.1 * (x > 1), LAW, derivative=np.cos, **options)


def test_a_derivative_that_is_wrong_in_one_coordinate_of_many_is_caught():
    law, slopes = Normal(np.zeros(3000), 1.0), np.r_[-1.0, np.ones(2999)]
    with pytest.raises(ValueError, match='derivative in "x" disagrees'):
        greeks.gradient(
            lambda x: np.sin(x).sum(axis=1),
            law,
            derivative=lambda x: slopes * np.cos(x),
            samples=50,
        )


def test_a_function_in_single_precision_passes_the_check():
    found = greeks.gradient(lambda x: np.cos(x.astype("f")), LAW, derivative=lambda x: -np.sin(x))
    assert_agrees(found["mean"], references.derivative(np.cos, LAW, "mean"), max_stderr=0.002)


def test_a_derivative_that_cannot_be_checked_is_doubted():
    rng = np.random.default_rng(0)
    with pytest.warns(greeks.AccuracyWarning, match="could not be checked"):
        greeks.gradient(lambda x: np.sin(x) + rng.normal(size=len(x)), LAW, derivative=np.cos)


def test_a_relaxed_derivative_is_checked():
    with pytest.raises(ValueError, match="disagrees"):
        greeks.gradient(
            lambda x: x[:, 0] ** 2, Categorical([0, 1]), method="gumbel_softmax", derivative=np.sin
        )


def loss(x, p):
    return p.w * x**2 + p.mean * x


def slopes(x, p):
    return {"x": 2 * p.w * x + p.mean, "w": x**2, "mean": x}


@pytest.mark.parametrize("derivative", [None, slopes])
@pytest.mark.parametrize("method", ["pathwise", "likelihood_ratio", "weak_derivative", "combined"])
def test_direct_dependence(method, derivative):
    # The expectation is w (mean² + std²) + mean².
    result = greeks.gradient(loss, LAW, params={"w": 0.5}, method=method, derivative=derivative)
    for name, expected in {"mean": 0.9, "std": 0.8, "w": 0.73}.items():
        assert_agrees(result[name], expected, max_stderr=0.012, label=name)


def test_direct_dependence_under_a_discrete_law():
    # The third central moment is the rate.
    found = greeks.gradient(lambda x, p: (x - p.rate) ** 3, Poisson(3.0))["rate"]
    assert_agrees(found, 1.0, max_stderr=0.02)


def test_a_forgotten_direct_effect_is_caught():
    with pytest.raises(ValueError, match='derivative in "mean" disagrees'):
        greeks.gradient(lambda x, p: x * p.mean, LAW, derivative=lambda x, p: 0 * x + p.mean)


@pytest.mark.parametrize("derivative", [None, lambda x, p: {}])
def test_only_a_jump_that_moves_with_the_parameter_is_refused(derivative):
    options = {"method": "likelihood_ratio", "derivative": derivative}
    with pytest.raises(greeks.MethodError, match="direct effect of mean: the function jumps"):
        greeks.gradient(lambda x, p: x > p.mean, LAW, **options)
    found = greeks.gradient(lambda x, p: x > 0.3, LAW, **options)["mean"]
    assert_agrees(found, stats.norm.pdf(0) / 0.8, max_stderr=0.002)


def test_a_function_may_write_to_its_argument():
    def f(x):
        x -= 1.0
        return x * x

    found = greeks.gradient(f, LAW, method="likelihood_ratio")["mean"]
    assert_agrees(found, -1.4, max_stderr=0.015)


@pytest.mark.filterwarnings("error")
def test_tracing_a_power_of_arrays_raises_no_floating_point_warning():
    def f(x):
        return (2.0**x).sum(axis=1)

    # Enough coordinates that Python specialises its comparisons, which then set the flags.
    law = Normal(np.zeros(200), np.zeros(200) + 1e-9)
    found = greeks.gradient(f, law, ["mean"], method="pathwise", samples=500)["mean"]
    assert found.value == pytest.approx(np.full(200, math.log(2)))

"""Error bars, doubts, memory, bad input, and properties that hold for any parameters."""

import tracemalloc
from dataclasses import dataclass, make_dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import greeks
from greeks import distributions as d
from tests.assertions import assert_agrees, assert_exact

LAW = d.Normal(0.3, 0.8)
METHODS = st.sampled_from(["pathwise", "likelihood_ratio", "weak_derivative", "slice_ratio"])


@pytest.mark.parametrize("method", ["likelihood_ratio", "combined", "slice_ratio"])
def test_small_runs_are_unbiased_and_their_error_bars_honest(method):
    options = {"method": method, "samples": 8, "check": False}
    runs = [greeks.gradient(np.exp, LAW, "mean", seed=k, **options)["mean"] for k in range(600)]
    errors = np.array([run.value for run in runs]) - np.exp(0.3 + 0.32)
    assert abs(errors.mean()) < 4.5 * errors.std() / np.sqrt(len(runs)) < 0.35
    assert np.mean([run.stderr**2 for run in runs]) == pytest.approx(errors.var(), rel=0.35)


def test_exact_gradients_have_no_error():
    assert_exact(greeks.gradient(lambda x: 3 * x, LAW), {"mean": 3.0}, tolerance=1e-12)
    assert greeks.gradient(np.exp, d.Bernoulli(0.2))["p"].stderr == 0
    assert greeks.gradient(lambda x: 3 * x, d.Poisson(2.0))["rate"].stderr == 0


@pytest.mark.parametrize(
    ("f", "law", "method"),
    [
        (lambda x: x > 9, LAW, "weak_derivative"),
        (lambda x: np.maximum(x, 9), LAW, "pathwise"),
        (lambda x: np.exp(-1e4 * (x - 9) ** 2), LAW, "pathwise"),
        (lambda x: x, d.Bernoulli(1e-9), "likelihood_ratio"),
        (np.square, d.Poisson(1e-9), "weak_derivative"),
    ],
)
def test_equal_samples_do_not_pass_for_an_exact_value(f, law, method):
    with pytest.warns(greeks.AccuracyWarning, match="gave the same value"):
        result = greeks.gradient(f, law, method=method, samples=1000)
    assert all(found.stderr > 0 for found in result.values())


def test_heavy_tails_are_doubted_and_unchecked_runs_keep_the_doubt():
    with pytest.warns(greeks.AccuracyWarning, match="carry all the variance"):
        loud = greeks.gradient(lambda x: x**3, d.LogNormal(0, 2))
    quiet = greeks.gradient(lambda x: x**3, d.LogNormal(0, 2), check=False)
    assert (quiet, quiet.warnings) == (loud, loud.warnings)


def test_memory_does_not_grow_with_the_samples():
    peaks = []
    for samples in (1_000, 30_000, 600_000):
        tracemalloc.start()
        greeks.gradient(np.cos, LAW, method="combined", samples=samples)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@dataclass(frozen=True)
class UpTo(d.Distribution):
    top: float

    def sample(self, rng, n):
        return self.top * rng.random(n)

    def log_density(self, x):
        return 0 * x - np.log(self.top)

    def cdf(self, x):
        return x / self.top


def test_a_users_moving_support_is_found():
    with pytest.raises(greeks.MethodError, match='moves the support.*Use "pathwise"'):
        greeks.gradient(lambda x: x, UpTo(2.0), method="likelihood_ratio")
    assert_agrees(greeks.gradient(lambda x: x, UpTo(2.0))["top"], 0.5, max_stderr=0.001)


@pytest.mark.parametrize(
    ("law", "options", "reason"),
    [
        (d.Bernoulli(0.0), {"method": "likelihood_ratio"}, "moves the support"),
        (d.GaussianMixture([0, 0], [-9, 9], [1, 1]), {"method": "pathwise"}, "gap"),
        (d.Beta(2, 0.01), {"method": "likelihood_ratio"}, "edge of the support"),
        (d.Poisson(1.0), {"method": "gumbel_softmax"}, "only Bernoulli and Categorical"),
        (d.Uniform(0, 1), {"order": 2}, "No basic method"),
        (d.SymmetricBeta(0, 1, 1), {"method": "slice_ratio"}, "shape above 1"),
        (LAW, {"method": "malliavin"}, "likelihood ratio"),
        (LAW, {"method": "mixed"}, "order 1"),
        (LAW, {"method": "pathwise", "order": 2}, "order 2"),
        (LAW, {"method": "slice_ratio", "sampler": "beta"}, "not for it"),
        (LAW, {"method": "joint_slice_ratio", "sampler": "L"}, "at once"),
    ],
)
def test_refusals(law, options, reason):
    with pytest.raises(greeks.MethodError, match=reason):
        greeks.gradient(np.cos, law, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"function": lambda x: np.where(x > 2.5, np.nan, x)},
            "function returned NaN at the sample",
        ),
        ({"function": lambda x: x[:, None]}, "function must return shape"),
        ({"function": np.sum}, "function must return shape"),
        ({"function": lambda x: None}, "function must return real numbers"),
        ({"function": lambda x: 1e200 * x}, "overflows"),
        ({"function": 3}, "function must be callable"),
        ({"derivative": lambda x: {"y": x}}, "derivative returned 'y'"),
        ({"distribution": "normal"}, "distribution must be"),
        ({"distribution": d.Gamma(1, 1), "sampling": "antithetic"}, "sampling cannot be"),
        ({"parameters": ["sd"]}, 'Did you mean "std"'),
        ({"method": "path"}, 'Did you mean "pathwise"'),
        ({"method": {"men": "pathwise"}}, 'Did you mean "mean"'),
        ({"method": {"pathwise": 0.5, "weak_derivative": 0.6}}, "add up to 1"),
        ({"params": {"w": 1.0}}, "two arguments"),
        ({"params": {"mean": 1.0}}, "params needs plain names"),
        ({"samples": 1}, "samples must be at least 2"),
        ({"baseline": "best"}, "baseline must be"),
        ({"temperature": 0}, "temperature must be above 0"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        greeks.gradient(**{"function": np.cos, "distribution": LAW, **options})


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (d.Normal, (0, [1, -2]), "std must be above 0, not -2"),
        (d.Normal, ([0, np.nan], 1), "mean must be finite"),
        (d.Normal, ("0", 1), "mean must be a number"),
        (d.Normal, ([0, 0], [1, 1, 1]), "broadcast"),
        (d.Uniform, (1, 1), "high must be above low"),
        (d.Bernoulli, (1.2,), "p must be between 0 and 1"),
        (d.Categorical, (1.0,), "logits must be a sequence"),
        (d.MultivariateNormal, ([0, 0], [[1, 2], [2, 1]]), "cov must be positive definite"),
        (d.MultivariateNormal, ([0, 0], [[1, 0.5], [0, 1]]), "cov must be symmetric"),
        (d.GaussianMixture, ([0, 0], [0, 1, 2], [1, 1, 1]), "mean must have a row"),
    ],
)
def test_bad_distributions(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)


def test_a_parameter_cannot_hide_a_method_of_the_base_class():
    kind = make_dataclass("Drift", ["velocity"], bases=(d.Distribution,), frozen=True)
    with pytest.raises(ValueError, match="velocity is a name that Distribution uses"):
        kind(1.0)


def test_a_distribution_keeps_its_own_copy():
    mean = np.zeros(2)
    law = d.Normal(mean, 1.0)
    mean += 1
    assert not law.mean.any()


@given(st.floats(-50, 50), st.floats(0.01, 10), METHODS, st.integers(0, 2**64 - 1))
def test_a_change_of_units_scales_the_gradient(mean, std, method, seed):
    options = {"method": method, "samples": 50, "seed": seed, "check": False}
    unit = greeks.gradient(np.sin, d.Normal(0, 1), **options)
    moved = greeks.gradient(lambda x: np.sin((x - mean) / std), d.Normal(mean, std), **options)
    for name in unit:
        assert moved[name].value * std == pytest.approx(unit[name].value, abs=1e-8)


@given(st.floats(-1e3, 1e3), METHODS)
def test_a_constant_added_to_the_function_changes_nothing(constant, method):
    options = {"method": method, "samples": 50, "check": False}
    plain = greeks.gradient(np.sin, LAW, **options)
    raised = greeks.gradient(lambda x: np.sin(x) + constant, LAW, **options)
    assert raised["std"].value == pytest.approx(plain["std"].value, abs=1e-9)


@given(st.lists(st.floats(-5, 5), min_size=2, max_size=6))
def test_the_gradient_in_logits_adds_up_to_zero(logits):
    values = np.arange(len(logits)) ** 2.0
    for method in ("likelihood_ratio", "weak_derivative", "gumbel_softmax"):
        options = {"method": method, "samples": 20, "baseline": None, "check": False}
        found = greeks.gradient(lambda x: x @ values, d.Categorical(logits), **options)
        assert found["logits"].value.sum() == pytest.approx(0, abs=1e-10)

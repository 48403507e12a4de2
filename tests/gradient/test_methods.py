"""Every pair of distribution and method agrees with quadrature or an exact sum, or is refused."""

import functools

import numpy as np
import pytest
from scipy import special, stats

import greeks
from greeks import distributions as d
from tests.assertions import assert_agrees
from tests.gradient import references
from tests.gradient.references import Rayleigh

P, L, W, S, F = (
    "pathwise",
    "likelihood_ratio",
    "weak_derivative",
    "slice_ratio",
    "finite_difference",
)
LETTERS = {"P": P, "L": L, "W": W, "S": S, "F": F}

#: Each law, and for each of its parameters the initials of the methods that must work.
LAWS = {
    "normal": (d.Normal(0.3, 0.8), {"mean": "PLWSF", "std": "PLWSF"}),
    "normals": (d.Normal([0.3, -0.5], [0.8, 0.6]), {"mean": "PLWSF", "std": "PLWSF"}),
    "shared std": (d.Normal([0.3, -0.5], 0.7), {"mean": "PLWSF", "std": "PLWSF"}),
    "lognormal": (d.LogNormal(0.1, 0.5), {"mean": "PLWF", "std": "PLWF"}),
    "exponential": (d.Exponential([1.5, 0.9]), {"rate": "PLWF"}),
    "gamma": (d.Gamma(2.5, 1.5), {"shape": "PLF", "rate": "PLWF"}),
    "steep gamma": (d.Gamma([0.6, 1.4], 1.2), {"shape": "PLF", "rate": "PLWF"}),
    "weibull": (d.Weibull(1.7, 0.8), {"shape": "PLF", "rate": "PLWF"}),
    "beta": (d.Beta(0.7, 1.6), {"a": "PLF", "b": "PLF"}),
    "wide beta": (d.Beta(2, 3, -1, 2), {"a": "PLF", "b": "PLF", "low": "PF", "high": "PF"}),
    "symmetric": (d.SymmetricBeta(0.3, 0.8, 1.5), {"mean": "PSF", "std": "PF", "shape": "PF"}),
    "uniform": (d.Uniform([-0.5, 0.2], 1.5), {"low": "PWF", "high": "PWF"}),
    "bernoulli": (d.Bernoulli([0.3, 0.6]), {"p": "LW"}),
    "poisson": (d.Poisson([2.5, 0.7]), {"rate": "LW"}),
    "categorical": (d.Categorical([0.2, -0.4, 1.0]), {"logits": "LW"}),
    "categoricals": (d.Categorical([[0.2, -0.4, 1.0], [0.5, 0.0, -0.3]]), {"logits": "LW"}),
    "vector": (
        d.MultivariateNormal([0.3, -0.2, 0.1], [[1, 0.4, -0.2], [0.4, 0.8, 0.1], [-0.2, 0.1, 0.9]]),
        {"mean": "PLW", "cov": "PLW"},
    ),
    "mixture": (
        d.GaussianMixture([0.2, -0.3, 0.0], [-1.0, 0.5, 1.5], [0.7, 0.6, 1.0]),
        {"logits": "PLW", "mean": "PLW", "std": "PLW"},
    ),
    "plane mixture": (
        d.GaussianMixture([0.2, -0.3], [[-1.0, 0.5], [1.0, 0.0]], [[0.7, 0.6], [1.0, 0.8]]),
        {"logits": "LW", "mean": "PLW", "std": "PLW"},
    ),
    "user's": (Rayleigh(1.2), {"scale": "PLF"}),
}
CASES = [(case, name) for case, (_, names) in LAWS.items() for name in names]


def wave(x):
    """Neither even nor additive, so that no error cancels."""
    places = list(np.ndindex(x.shape[1:]))
    return np.cos(0.4 + sum(x[:, *place] / (1 + k) for k, place in enumerate(places)))


@functools.cache
def reference(case, name, order=1):
    return references.derivative(wave, LAWS[case][0], name, order)


@pytest.mark.parametrize(("case", "name"), CASES)
@pytest.mark.parametrize("letter", LETTERS)
def test_a_method_is_right_or_refused(case, name, letter):
    law, valid = LAWS[case]
    method = LETTERS[letter]
    run = functools.partial(greeks.gradient, wave, law, [name], method=method, samples=40_000)
    if letter not in valid[name]:
        with pytest.raises(greeks.MethodError, match=f'Use "{LETTERS[valid[name][0]]}"|Use "weak'):
            run()
        return
    found = run()[name]
    assert (found.method, found.biased) == (method, method == F)
    bias = 1e-4 if method == F else 1e-5
    assert_agrees(found, reference(case, name), max_stderr=0.01, bias=bias)


@pytest.mark.parametrize("case", LAWS)
@pytest.mark.parametrize("method", ["auto", "combined"])
def test_a_chosen_method_is_unbiased(case, method):
    law = LAWS[case][0]
    result = greeks.gradient(wave, law, method=method, samples=20_000)
    assert list(result) == list(LAWS[case][1])
    assert_agrees(result.expectation, references.expectation(wave, law), max_stderr=0.006)
    for name, found in result.items():
        assert not found.biased
        assert_agrees(found, reference(case, name), max_stderr=0.01, bias=1e-5, label=name)


@pytest.mark.parametrize(
    ("case", "name", "method"),
    [
        (case, name, method)
        for case, name in CASES
        for method, needs in ((L, "L"), ("mixed", "PL"))
        if set(needs) <= set(LAWS[case][1][name]) and name != "cov"
    ],
)
def test_second_order(case, name, method):
    found = greeks.gradient(wave, LAWS[case][0], [name], method=method, order=2)
    expected = reference(case, name, 2)
    if case == "bernoulli":  # Linear in each p, so only rounding is left.
        assert np.abs(found[name].value).max() < 1e-6
    else:
        assert_agrees(found[name], expected, max_stderr=0.05, bias=1e-5)


@pytest.mark.parametrize("case", ["normals", "lognormal", "uniform", "symmetric", "vector"])
def test_antithetic_pairs(case):
    law, valid = LAWS[case]
    for name, letters in valid.items():
        for method in (LETTERS[letter] for letter in letters if letter != "F"):
            options = {"method": method, "sampling": "antithetic", "samples": 30_000}
            found = greeks.gradient(wave, law, [name], **options)[name]
            assert_agrees(found, reference(case, name), max_stderr=0.012, bias=1e-5, label=method)


@pytest.mark.parametrize("sampler", ["B", "L", "truncated", "directional", "directional_linear"])
@pytest.mark.parametrize("case", ["normal", "normals"])
def test_slice_samplers(case, sampler):
    found = greeks.gradient(wave, LAWS[case][0], ["mean"], method=S, sampler=sampler)
    assert_agrees(found["mean"], reference(case, "mean"), max_stderr=0.004)


def test_joint_slices_are_labelled_and_biased_where_coordinates_interact():
    law = LAWS["normals"][0]
    found = greeks.gradient(wave, law, ["mean"], method="joint_slice_ratio")
    assert "(biased)" in str(found)
    assert abs(found["mean"].value - reference("normals", "mean"))[1] > 10 * found["mean"].stderr[1]


@pytest.mark.parametrize("law", [d.Bernoulli(0.3), d.Categorical([np.log(0.3), np.log(0.7)])])
def test_gumbel_softmax_is_the_gradient_of_the_relaxed_law(law):
    def relaxed(logit):
        return stats.logistic(logit).expect(lambda g: special.expit(g / 0.7) ** 3)

    logit = special.logit(0.3)
    slope = (relaxed(logit + 1e-3) - relaxed(logit - 1e-3)) / 2e-3
    (found,) = greeks.gradient(
        lambda x: (x[:, 0] if x.ndim > 1 else x) ** 3, law, method="gumbel_softmax", temperature=0.7
    ).values()
    assert found.biased
    expected = np.array([slope, -slope]) if law.sample_shape else slope / (0.3 * 0.7)
    assert_agrees(found, expected, max_stderr=0.003)


def test_a_mixture_takes_a_method_for_each_parameter():
    methods = {"logits": W, "std": {P: [1, 0.5, 0], L: [0, 0.5, 1]}}
    result = greeks.gradient(wave, LAWS["mixture"][0], method=methods)
    assert [found.method for found in result.values()] == [W, P, "combined"]
    for name, found in result.items():
        assert_agrees(found, reference("mixture", name), max_stderr=0.003, label=name)


def test_a_combination_chooses_by_coordinate():
    def f(x):
        return 0.2 * x[:, 0] + np.sin(20 * x[:, 1])

    law = d.Normal([0.5, 0.0], 1.0)
    found = greeks.gradient(f, law, ["mean"], method="combined")["mean"]
    assert_agrees(found, np.array([0.2, 0.0]), max_stderr=0.002)
    assert found.weights[P][1] < 0.02 < 0.98 < found.weights[P][0]
    assert sum(found.weights.values()) == pytest.approx([1, 1])


@pytest.mark.parametrize("method", ["auto", L, W, S])
def test_a_jump_is_no_obstacle_to_methods_that_only_evaluate(method):
    result = greeks.gradient(lambda x: x > 1, d.Normal(0.3, 0.8), method=method)
    density = stats.norm(0.3, 0.8).pdf(1)
    assert_agrees(result["mean"], density, max_stderr=0.003)
    assert_agrees(result["std"], density * 0.7 / 0.8, max_stderr=0.004)


@pytest.mark.parametrize("scale", [1e-7, 1e7])
def test_a_users_parameter_may_have_any_size(scale):
    for method in (P, L):
        found = greeks.gradient(lambda x: x, Rayleigh(scale), method=method)["scale"]
        assert_agrees(found, np.sqrt(np.pi / 2), max_stderr=0.015)

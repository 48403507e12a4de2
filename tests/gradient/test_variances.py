"""Variances against their formulas and published figures."""

import numpy as np
import pytest

import greeks
from greeks.distributions import Normal, SymmetricBeta
from tests.assertions import assert_agrees


def variance(f, law, samples, **options):
    """Of one sample's term in the mean."""
    found = greeks.gradient(f, law, ["mean"], samples=samples, **options)["mean"]
    return found.stderr**2 * samples


def test_the_variances_of_a_square():
    mu, sigma = 1.2, 0.7
    law = Normal(mu, sigma)
    pathwise = variance(np.square, law, 400_000, method="pathwise")
    score = variance(np.square, law, 1_000_000, method="likelihood_ratio", baseline=None)
    assert pathwise == pytest.approx(4 * sigma**2, rel=0.01)
    assert score == pytest.approx(mu**4 / sigma**2 + 14 * mu**2 + 15 * sigma**2, rel=0.03)


@pytest.mark.parametrize(("baseline", "b"), [("mean", 1.0), ("optimal", 3.0), (5.0, 5.0)])
def test_baselines(baseline, b):
    found = variance(
        np.square, Normal(0, 1), 2_000_000, method="likelihood_ratio", baseline=baseline
    )
    assert found == pytest.approx(15 - 6 * b + b * b, rel=0.06)


@pytest.mark.parametrize(
    ("offset", "gain"),
    list(
        zip(
            [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0],
            [1.076, 1.144, 1.204, 1.257, 1.302, 1.341, 1.402, 1.447],
            strict=True,
        )
    ),
)
def test_the_gain_of_the_truncated_sampler(offset, gain):
    """The figures are from Parmas and Sugiyama, arXiv:1910.06419."""
    options = {"method": "slice_ratio", "sampler": "truncated", "offset": offset, "baseline": None}
    found = 1 / variance(np.ones_like, Normal(0, 1), 400_000, **options)
    assert found == pytest.approx(gain, rel=0.01)


@pytest.mark.parametrize(
    ("sampler", "clean", "noisy"),
    [
        (None, 0.0803, 10.10),
        ("B", 0.1015, 6.46),
        ("truncated", 0.0815, 7.73),
        ("beta", 0.0864, 4.14),
    ],
)
def test_a_quadratic_in_a_thousand_dimensions(sampler, clean, noisy):
    """The figures, for 100 samples, are from Parmas and Sugiyama, arXiv:1910.06419."""
    zeros, samples, rng = np.zeros(1000), 16_000, np.random.default_rng(0)
    law = SymmetricBeta(zeros, 1.0, 1.5) if sampler == "beta" else Normal(zeros, 1.0)
    for noise, published in ((0.0, clean), (1.0, noisy)):
        found = greeks.gradient(
            lambda x, noise=noise: (x.mean(axis=1) - 1) ** 2 + rng.normal(0, noise, len(x)),
            law,
            ["mean"],
            method="joint_slice_ratio" if sampler else "likelihood_ratio",
            sampler=sampler,
            sampling="antithetic",
            baseline=None,
            samples=samples,
        )["mean"]
        assert_agrees(found, zeros - 2 / 1000, max_stderr=0.01)
        # The variance of 8,000 pairs has a relative error of 1.6%.
        total = np.square(found.stderr).sum() * samples / 100
        assert total == pytest.approx(published, rel=0.07)

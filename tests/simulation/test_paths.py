"""The shape and the law of simulated paths."""

import numpy as np
import pytest

import sde
from tests import user_models
from tests.assertions import assert_agrees, sample_mean
from tests.cases import MARKET
from tests.references import gaussian

TIMES = np.array([0.1, 0.35, 1.0])


def test_arrays_are_paths_by_times():
    paths = sde.simulate(sde.BlackScholes(**MARKET), times=TIMES, paths=1_001, tangents=["vol"])
    assert paths.values.shape == paths.tangents["vol"].shape == (1_001, 3)


def test_several_dimensions_add_an_axis():
    model = user_models.coupled(**user_models.COUPLED)
    paths = sde.simulate(model, times=TIMES, paths=7, steps=4, tangents=["pull"])
    assert paths.values.shape == paths.tangents["pull"].shape == (7, 3, 2)


def test_time_zero_holds_the_start():
    paths = sde.simulate(sde.BlackScholes(**MARKET), times=[0.0, 1.0], paths=5, tangents=["spot"])
    np.testing.assert_allclose(paths.values[:, 0], 100.0, rtol=1e-14)
    np.testing.assert_allclose(paths.tangents["spot"][:, 0], 1.0, rtol=1e-14)


def test_more_paths_extend_the_same_sample():
    model = sde.BlackScholes(**MARKET)
    few, many = (sde.simulate(model, times=TIMES, paths=n, seed=1).values for n in (300, 5_000))
    np.testing.assert_array_equal(few, many[:300])
    assert len(np.unique(many[:, -1])) == 5_000


def test_brownian_motion_has_the_covariance_of_the_earlier_time():
    w = sde.simulate(
        user_models.brownian_motion(), times=TIMES, paths=2**17, steps=7, seed=2
    ).values
    assert_agrees(sample_mean(w), np.zeros(3), max_stderr=0.003)
    products = sample_mean(w[:, :, None] * w[:, None, :])
    assert_agrees(products, np.minimum.outer(TIMES, TIMES), max_stderr=0.005)


def test_black_scholes_grows_at_the_rate_less_the_dividend():
    spots = sde.simulate(sde.BlackScholes(**MARKET), times=TIMES, paths=2**18, seed=3).values
    assert_agrees(sample_mean(spots), 100 * np.exp(0.03 * TIMES), max_stderr=0.05)


def test_ornstein_uhlenbeck_has_its_exact_moments():
    model = user_models.mean_reverting(**user_models.MEAN_REVERTING)
    x = sde.simulate(model, times=TIMES, paths=2**16, steps=1_000, seed=4).values
    mean, deviation = gaussian.ornstein_uhlenbeck(**user_models.MEAN_REVERTING, time=TIMES)
    assert_agrees(sample_mean(x), mean, max_stderr=7e-4, bias=2e-4)
    assert_agrees(sample_mean((x - mean) ** 2), deviation**2, max_stderr=1.5e-4, bias=4e-5)


def test_two_dimensions_have_the_covariance_of_their_chain():
    model = user_models.coupled(**user_models.COUPLED)
    x = sde.simulate(model, times=[1.0], paths=2**17, steps=4, seed=5).values[:, 0]
    diffusion = [[0.4, 0.1], [0.3 * np.sin(0.5), 0.3 * np.cos(0.5)]]
    slope = [[-0.8, 0.8], [0.0, -0.2]]
    mean, covariance = gaussian.linear_euler_chain([1.0, 0.6], slope, diffusion, 1.0, 4)
    assert_agrees(sample_mean(x), mean, max_stderr=0.0015)
    centred = x - mean
    products = sample_mean(centred[:, :, None] * centred[:, None, :])
    assert_agrees(products, covariance, max_stderr=0.001)


@pytest.mark.parametrize(("expiry", "steps"), [(0.3, 3), (0.7, 7), (1.1, 11), (1.0, 49)])
def test_rounding_adds_no_step(expiry, steps):
    model = user_models.mean_reverting(x0=1.0, speed=-1.0, level=0.0, noise=0.0)
    times = [expiry * i / steps for i in range(1, steps + 1)]
    for observed in (times, [expiry]):
        end = sde.simulate(model, times=observed, paths=2, steps=steps).values[0, -1]
        assert end == pytest.approx((1 + expiry / steps) ** steps, rel=1e-12)

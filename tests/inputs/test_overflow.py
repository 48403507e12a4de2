"""A path that overflows is reported, never averaged in or dropped."""

import numpy as np
import pytest

import greeks
import sde
from tests import user_models

# Euler steps on this drift diverge once the noise carries a path far enough, which few reach.
UNSTABLE = sde.Model(
    x0=0.0, params={}, drift=lambda t, x, p: -(x**3), diffusion=lambda t, x, p: 1.6
)
OPTIONS = {"steps": 32, "paths": 20_000, "seed": 1}


def test_simulate_reports_it():
    with pytest.raises(OverflowError, match="path"):
        sde.simulate(UNSTABLE, times=[6.0], **OPTIONS)


@pytest.mark.parametrize(
    "payoff",
    [
        lambda path: path[-1],
        lambda path: np.minimum(np.maximum(path[-1], 0.0), 1.0),
        lambda path: np.where(path[-1] > 0.0, 1.0, 0.0),
    ],
    ids=["linear", "capped", "digital"],
)
def test_a_bounded_payoff_does_not_hide_it(payoff):
    with pytest.raises(OverflowError, match="path"):
        greeks.estimate(UNSTABLE, greeks.Payoff(payoff, times=[6.0]), [], **OPTIONS)


def test_the_same_model_is_sound_on_a_finer_grid():
    paths = sde.simulate(UNSTABLE, times=[6.0], **OPTIONS | {"steps": 256})
    assert np.abs(paths.values).max() < 5.0


@pytest.mark.parametrize(
    "payoff",
    [lambda path: np.exp(300.0 * path[-1]), lambda path: np.log(path[-1] + 3.0)],
    ids=["infinite", "undefined"],
)
def test_a_payoff_that_is_not_finite_on_a_few_paths(payoff):
    model, product = user_models.brownian_motion(), greeks.Payoff(payoff, times=[1.0])
    with pytest.raises(OverflowError, match="path"):
        greeks.estimate(model, product, [], **OPTIONS)

"""Each scheme's order of convergence, on equations whose solution is known."""

import numpy as np
import pytest

import sde
from tests import user_models
from tests.assertions import sample_mean
from tests.cases import MARKET
from tests.references import gaussian


def ends(model, **options):
    return sde.simulate(model, times=[1.0], seed=1, **options).values[:, 0]


def fitted_order(steps, errors):
    return -np.polyfit(np.log(steps), np.log(errors), 1)[0]


@pytest.mark.parametrize(("scheme", "order"), [("euler", 0.5), ("log_euler", 0.5), ("milstein", 1)])
def test_strong_order(scheme, order):
    # By Itô's formula the solution is (1 + W / 10)³.
    cube = sde.Model(
        x0=1.0,
        params={},
        drift=lambda t, x, p: 0.03 * x ** (1 / 3),
        diffusion=lambda t, x, p: 0.3 * x ** (2 / 3),
    )

    def error(steps):
        w = ends(user_models.brownian_motion(), steps=steps, paths=8_192)
        found = ends(cube, scheme=scheme, steps=steps, paths=8_192)
        return np.abs(found - (1 + w / 10) ** 3).mean()

    steps = [16, 32, 64, 128, 256]
    assert fitted_order(steps, [error(n) for n in steps]) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("scheme", ["euler", "log_euler", "milstein"])
def test_weak_order_is_one(scheme):
    # The logarithm of this process is Ornstein–Uhlenbeck.
    gompertz = sde.Model(
        x0=np.exp(2.0),
        params={},
        drift=lambda t, x, p: -x * np.log(x),
        diffusion=lambda t, x, p: 0.1 * x,
    )
    mean, deviation = gaussian.ornstein_uhlenbeck(2.0, speed=1.0, level=-0.005, noise=0.1, time=1.0)
    exact = np.exp(mean + deviation**2 / 2)

    steps = [8, 16, 32, 64]
    means = [sample_mean(ends(gompertz, scheme=scheme, steps=n, paths=2**17)) for n in steps]
    errors = [abs(found.value - exact) for found in means]
    assert means[-1].stderr < errors[-1] / 20
    assert fitted_order(steps, errors) == pytest.approx(1.0, abs=0.1)


@pytest.mark.parametrize("options", [{}, {"scheme": "log_euler"}], ids=["default", "log_euler"])
def test_black_scholes_is_exact_in_logarithms(options):
    w = ends(user_models.brownian_motion(), steps=5, paths=1_000)
    found = ends(sde.BlackScholes(**MARKET), steps=5, paths=1_000, **options)
    np.testing.assert_allclose(found, 100 * np.exp(0.03 - 0.2**2 / 2 + 0.2 * w), rtol=1e-13)


@pytest.mark.parametrize(("scheme", "correction"), [("euler", 0.0), ("milstein", 0.2**2 / 2)])
def test_one_step_is_the_textbook_formula(scheme, correction):
    w = ends(user_models.brownian_motion(), steps=1, paths=1_000)
    found = ends(sde.BlackScholes(**MARKET), scheme=scheme, steps=1, paths=1_000)
    np.testing.assert_allclose(found, 100 * (1.03 + 0.2 * w + correction * (w**2 - 1)), rtol=1e-13)

"""Models with enough dimensions for their steps to be compiled as loops."""

import numpy as np
import pytest
from scipy.special import ndtr

import greeks
import sde
from tests.assertions import assert_agrees

N, STEPS, BUMP = 10, 4, 1e-5
RANDOM = np.random.default_rng(0)
PULL = RANDOM.normal(size=(N, N)) / 10 - np.eye(N) / 2
MIXING = RANDOM.normal(size=(N, N + 2)) / 10 + np.eye(N, N + 2)
ASSETS = {
    "spot": np.linspace(90, 110, N),
    "vol": np.linspace(0.15, 0.35, N),
    "correlation": np.corrcoef(RANDOM.normal(size=(N, 4 * N)) + RANDOM.normal(size=4 * N) / 2),
    "rate": 0.03,
}


def quotients(function, point, name, bump=BUMP):
    """Central differences in each entry of one argument, with that argument's axes last."""
    value, found = np.asarray(point[name]), []
    for unit in np.eye(value.size).reshape(value.size, *value.shape):
        if name == "correlation":
            unit = (unit + unit.T) * (1 - np.eye(N))
        up, down = (function(**point | {name: value + s * unit}) for s in (bump, -bump))
        found.append((up - down) / (2 * bump))
    return np.moveaxis(found, 0, -1).reshape(np.shape(up) + value.shape)


def assert_tangents_match(build, point):
    def simulate(tangents=(), **point):
        return sde.simulate(build(**point), [0.4, 1.0], paths=8, steps=STEPS, tangents=tangents)

    paths = simulate(list(point), **point)
    for name in point:
        expected = quotients(lambda **moved: simulate(**moved).values, point, name)
        assert np.abs(expected).max() > 0.01, name
        tolerance = 1e-6 * np.abs(expected).max()
        np.testing.assert_allclose(paths.tangents[name], expected, atol=tolerance, err_msg=name)


def test_tangents_of_many_assets():
    assert_tangents_match(sde.MultiBlackScholes, ASSETS)


def test_tangents_of_a_dense_nonlinear_model():
    def build(x0, **params):
        return sde.Model(
            x0=x0,
            params=params,
            drift=lambda t, x, p: (PULL + t * np.eye(N)) @ np.tanh(p.k * x) - x * x.mean(),
            diffusion=lambda t, x, p: p.vol * MIXING * np.cos(x)[:, None] / 2,
        )

    assert_tangents_match(build, {"x0": np.linspace(-1, 1, N), "k": 0.7, "vol": 0.4})


def geometric_digital(spot, vol, correlation, rate, expiry=1.0):
    mean = np.mean(np.log(spot / 100) + (rate - vol**2 / 2) * expiry)
    return np.exp(-rate * expiry) * ndtr(mean * N / np.sqrt(vol @ correlation @ vol * expiry))


def test_a_digital_on_the_geometric_mean_of_many_assets():
    digital = greeks.Payoff(lambda path: 1.0 * (np.log(path[-1] / 100).sum() > 0), [1.0])
    arguments = {"delta": "spot", "vega": "vol", "d_correlation": "correlation", "rho": "rate"}
    model = sde.MultiBlackScholes(**ASSETS)
    result = greeks.estimate(model, digital, [*arguments, "theta"], method="malliavin", paths=2**18)
    assert_agrees(result["price"], geometric_digital(**ASSETS), max_stderr=1e-3)
    for greek, limit in {"delta": 1e-4, "vega": 0.01, "d_correlation": 2e-3, "rho": 0.01}.items():
        expected = quotients(geometric_digital, ASSETS, arguments[greek])
        assert_agrees(result[greek], expected, max_stderr=limit, label=greek)
    theta = -quotients(geometric_digital, ASSETS | {"expiry": 1.0}, "expiry")
    assert_agrees(result["theta"], theta, max_stderr=5e-3)


DIFFUSIONS = {
    "square": lambda t, vol: vol * MIXING[:, :N],
    "wide": lambda t, vol: vol * MIXING,
    "the parameter inside": lambda t, vol: vol * MIXING[:, :N] + np.eye(N) / 4,
    "changing in time": lambda t, vol: vol * MIXING[:, :N] + t * np.eye(N),
}
LINEAR = {"x0": np.linspace(-0.2, 0.4, N), "A": PULL, "vol": 0.5}


def linear_digital(diffusion, x0, A, vol):
    """The chance that the coordinates' sum ends above 0, in the exact law of Euler's scheme."""
    step, mean, covariance = np.eye(N) + A / STEPS, x0, np.zeros((N, N))
    for k in range(STEPS):
        loadings = diffusion(k / STEPS, vol)
        mean, covariance = step @ mean, step @ covariance @ step.T + loadings @ loadings.T / STEPS
    return ndtr(mean.sum() / np.sqrt(covariance.sum()))


@pytest.mark.parametrize(
    ("shape", "method", "names"),
    [
        ("square", "malliavin", ["delta", "vega", "d_A"]),
        ("wide", "weak_derivative", ["vega"]),
        ("the parameter inside", "likelihood_ratio", ["vega"]),
        ("changing in time", "likelihood_ratio", ["vega"]),
    ],
)
def test_a_digital_under_a_dense_linear_model(shape, method, names):
    diffusion = DIFFUSIONS[shape]
    model = sde.Model(
        x0=LINEAR["x0"],
        params={"A": PULL, "vol": LINEAR["vol"]},
        drift=lambda t, x, p: p.A @ x,
        diffusion=lambda t, x, p: diffusion(t, p.vol),
    )
    digital = greeks.Payoff(lambda path: 1.0 * (path[-1].sum() > 0), [1.0])
    result = greeks.estimate(model, digital, names, method=method, steps=STEPS, paths=2**18)
    for name in names:
        argument, limit = {"delta": ("x0", 4e-3), "vega": ("vol", 0.02), "d_A": ("A", 2e-3)}[name]
        expected = quotients(lambda **point: linear_digital(diffusion, **point), LINEAR, argument)
        assert_agrees(result[name], expected, max_stderr=limit, label=name)

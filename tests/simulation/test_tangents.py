"""Tangents against difference quotients on the same noise, path by path."""

import numpy as np
import pytest

import sde
from tests import user_models
from tests.cases import MARKET

OPTIONS = {"times": [0.2, 0.5, 1.0], "paths": 500, "steps": 16, "seed": 1}
BUMP = 1e-6


def assert_tangents_match(build, point, names, **options):
    def values(name, shift):
        moved = build(**point | {name: point[name] + shift})
        return sde.simulate(moved, **OPTIONS, **options).values

    paths = sde.simulate(build(**point), tangents=names, **OPTIONS, **options)
    for name in names:
        quotient = (values(name, BUMP) - values(name, -BUMP)) / (2 * BUMP)
        assert np.abs(quotient).max() > 0.01, name
        tolerance = 1e-6 * np.abs(quotient).max()
        np.testing.assert_allclose(paths.tangents[name], quotient, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("scheme", ["euler", "log_euler", "milstein"])
def test_black_scholes(scheme):
    assert_tangents_match(sde.BlackScholes, MARKET, list(MARKET), scheme=scheme)


@pytest.mark.parametrize("scheme", ["euler", "log_euler", "milstein"])
def test_nonlinear_model(scheme):
    # Started far from zero, which log-Euler cannot cross.
    point = user_models.NONLINEAR | {"x0": 5.0, "vol": 0.2}
    assert_tangents_match(user_models.nonlinear, point, list(point), scheme=scheme)


def test_two_dimensions():
    assert_tangents_match(user_models.coupled, user_models.COUPLED, ["pull", "noise", "angle"])


def test_numpy_functions_in_a_drift():
    terms = {
        "log": lambda x, a: np.log(1.0 + a * x * x),
        "trigonometry": lambda x, a: np.sin(a * x) * np.cos(x),
        "power": lambda x, a: (1.0 + x * x) ** -a,
        "quotient": lambda x, a: x / (a + x**2),
        "kinks": lambda x, a: np.maximum(x, a) - np.minimum(a * x, 0.2) - np.abs(x - a),
    }

    def build(**params):
        return sde.Model(
            x0=0.4,
            params=params,
            drift=lambda t, x, p: sum(term(x, getattr(p, name)) for name, term in terms.items()),
            diffusion=lambda t, x, p: 0.3,
        )

    assert_tangents_match(build, dict.fromkeys(terms, 0.6), list(terms))


def test_a_truncated_square_root_has_finite_tangents_at_zero():
    model = sde.Model(
        x0=0.01,
        params={"noise": 1.0},
        drift=lambda t, x, p: 0.02 - x,
        diffusion=lambda t, x, p: p.noise * np.sqrt(np.maximum(x, 0.0)),
    )
    paths = sde.simulate(model, tangents=["x0", "noise"], scheme="euler", **OPTIONS)
    assert (paths.values < 0.0).any()
    assert np.isfinite(paths.tangents["x0"]).all()
    assert np.isfinite(paths.tangents["noise"]).all()

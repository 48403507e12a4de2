"""Every method on the multi-step chain of a user's own model.

Most references are exact for the Euler chain itself, so no step bias is allowed for.
"""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

import greeks
from greeks.validation.references.differences import derivative
from tests import user_models
from tests.assertions import assert_agrees
from tests.references import gaussian

BUMPS = defaultdict(lambda: 1e-3)
FOR_JUMPS = ["likelihood_ratio", "weak_derivative", "finite_difference"]
FOR_KINKS = ["pathwise", *FOR_JUMPS]


def assert_matches(model, payoff, price, point, wanted, *, max_stderr, bias=0.0, **options):
    """`wanted` maps each Greek to the arguments in which it is the derivative of `price`."""
    options = {"paths": 2**19, "scheme": "euler", "sampling": "pseudo"} | options
    result = greeks.estimate(model, payoff, list(wanted), **options)
    for name, arguments in ({"price": ()} | wanted).items():
        reference = derivative(price, point, arguments, BUMPS)
        assert_agrees(result[name], reference, max_stderr=max_stderr, bias=bias, label=name)


@pytest.mark.parametrize("method", FOR_KINKS)
def test_ornstein_uhlenbeck_second_moment(method):
    def second_moment(**arguments):
        mean, deviation = gaussian.ornstein_uhlenbeck(**arguments, time=0.5)
        return mean**2 + deviation**2

    point = user_models.MEAN_REVERTING
    assert_matches(
        user_models.mean_reverting(**point),
        greeks.Payoff(lambda path: path[-1] ** 2, times=[0.5]),
        second_moment,
        point,
        {"delta": ["x0"], "d_speed": ["speed"], "d_level": ["level"], "d_noise": ["noise"]},
        method=method,
        steps=64,
        paths=2**18,
        seed=1,
        max_stderr=0.02 if method == "likelihood_ratio" else 0.005,
        bias=0.006,  # Euler's, which is of the order of the step, 1/128
    )


def test_ornstein_uhlenbeck_theta():
    def call(now):
        law = gaussian.ornstein_uhlenbeck(**user_models.MEAN_REVERTING, time=1.0 - now)
        return gaussian.call(*law, strike=0.5)

    assert_matches(
        user_models.mean_reverting(**user_models.MEAN_REVERTING),
        greeks.Payoff(lambda path: np.maximum(path[-1] - 0.5, 0.0), times=[0.5, 1.0]),
        call,
        {"now": 0.0},
        {"theta": ["now"]},
        steps=256,
        paths=2**16,
        seed=2,
        max_stderr=0.003,
        bias=0.001,
    )


NONLINEAR_PAYOFFS = {
    "call": (lambda path: np.maximum(path[-1] - 0.9, 0.0), gaussian.call),
    "digital": (lambda path: np.where(path[-1] > 0.9, 1.0, 0.0), gaussian.digital),
}


def assert_matches_nonlinear_chain(kind, wanted, **options):
    payoff, expected = NONLINEAR_PAYOFFS[kind]

    def price(x0, **params):
        p = SimpleNamespace(**params)
        return np.exp(-p.rate) * gaussian.euler_chain_expectation(
            lambda mean, deviation: expected(mean, deviation, 0.9),
            x0,
            lambda t, x: user_models.nonlinear_drift(t, x, p),
            lambda t, x: user_models.nonlinear_diffusion(t, x, p),
            expiry=1.0,
            steps=3,
        )

    point = user_models.NONLINEAR
    model, product = user_models.nonlinear(**point), greeks.Payoff(payoff, times=[1.0])
    bias = 1e-3 if options["method"] == "finite_difference" else 0.0
    assert_matches(model, product, price, point, wanted, steps=3, bias=bias, **options)


@pytest.mark.parametrize(
    ("kind", "method"),
    [("call", method) for method in FOR_KINKS] + [("digital", method) for method in FOR_JUMPS],
)
def test_first_order_on_a_nonlinear_chain(kind, method):
    wanted = {"delta": ["x0"], "d_pull": ["pull"], "d_vol": ["vol"], "rho": ["rate"]}
    assert_matches_nonlinear_chain(kind, wanted, method=method, seed=3, max_stderr=0.01)


@pytest.mark.parametrize(
    ("kind", "method"),
    [("call", method) for method in ("mixed", *FOR_JUMPS)]
    + [("digital", method) for method in ("likelihood_ratio", "weak_derivative")],
)
def test_second_order_on_a_nonlinear_chain(kind, method):
    wanted = {"gamma": ["x0", "x0"], "vanna": ["x0", "vol"], "volga": ["vol", "vol"]}
    assert_matches_nonlinear_chain(
        kind, wanted, method=method, seed=4, paths=2**21, max_stderr=0.03
    )


SPREAD_PAYOFFS = {
    "call": (lambda path: np.maximum(path[-1][0] - path[-1][1] - 0.1, 0.0), gaussian.call),
    "digital": (lambda path: np.where(path[-1][0] - path[-1][1] > 0.1, 1.0, 0.0), gaussian.digital),
}


@pytest.mark.parametrize(
    ("kind", "method"),
    [("call", method) for method in FOR_KINKS] + [("digital", method) for method in FOR_JUMPS],
)
def test_two_dimensions_with_a_full_diffusion_matrix(kind, method):
    payoff, expected = SPREAD_PAYOFFS[kind]

    def price(first, second, **params):
        p = SimpleNamespace(**params)
        slope = [[-p.pull, p.pull], [0.0, -0.2]]
        diffusion = user_models.coupled_diffusion(None, None, p)
        mean, covariance = gaussian.linear_euler_chain([first, second], slope, diffusion, 1.0, 4)
        spread = np.array([1.0, -1.0])
        return expected(spread @ mean, np.sqrt(spread @ covariance @ spread), 0.1)

    def slope_in(name):
        return derivative(price, point, [name], BUMPS)

    point = user_models.COUPLED
    references = {
        "price": price(**point),
        "delta": np.array([slope_in("first"), slope_in("second")]),
        **{f"d_{name}": slope_in(name) for name in ("pull", "noise", "angle")},
    }
    result = greeks.estimate(
        user_models.coupled(**point),
        greeks.Payoff(payoff, times=[1.0]),
        list(references)[1:],
        method=method,
        steps=4,
        paths=2**19,
        sampling="pseudo",
        seed=5,
    )
    bias = 1e-3 if method == "finite_difference" else 0.0
    for name, reference in references.items():
        assert_agrees(result[name], reference, max_stderr=0.008, bias=bias, label=name)

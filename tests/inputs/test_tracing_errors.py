"""Python that cannot be traced gets an error that says what to write instead."""

import math

import numpy as np
import pytest

import greeks
import sde
from tests.cases import MARKET

UNTRACEABLE = {
    "if": (lambda x: x if x > 0 else 0.0, "np.where"),
    "builtin max": (lambda x: max(x, 0.0), "np.maximum"),
    "math.exp": (lambda x: math.exp(x), "np.exp"),
}


def simulate(drift=lambda t, x, p: 0.0, diffusion=lambda t, x, p: 1.0, x0=1.0):
    model = sde.Model(x0=x0, params={"speed": 1.0}, drift=drift, diffusion=diffusion)
    return sde.simulate(model, times=[1.0], paths=10, steps=2)


def estimate(payoff):
    product = greeks.Payoff(payoff, times=[0.5, 1.0])
    return greeks.estimate(sde.BlackScholes(**MARKET), product, [], paths=1_000)


@pytest.mark.parametrize(("function", "advice"), UNTRACEABLE.values(), ids=UNTRACEABLE)
@pytest.mark.parametrize(
    "use",
    [
        lambda function: simulate(drift=lambda t, x, p: function(x)),
        lambda function: simulate(diffusion=lambda t, x, p: function(p.speed)),
        lambda function: estimate(lambda path: function(path[-1])),
    ],
    ids=["drift", "diffusion", "payoff"],
)
def test_the_error_says_what_to_write(use, function, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        use(function)


def test_an_unsupported_numpy_function_is_named():
    with pytest.raises((TypeError, ValueError), match="spacing"):
        simulate(drift=lambda t, x, p: np.spacing(x))


def test_a_misspelt_parameter_is_named():
    with pytest.raises((AttributeError, ValueError), match="sped"):
        simulate(drift=lambda t, x, p: p.sped)


def test_a_drift_of_the_wrong_shape():
    with pytest.raises(ValueError, match="drift"):
        simulate(lambda t, x, p: [0.0, 0.0, 0.0], lambda t, x, p: np.eye(2), x0=[1.0, 1.0])


def test_a_diffusion_of_the_wrong_shape():
    with pytest.raises(ValueError, match="diffusion"):
        simulate(lambda t, x, p: [0.0, 0.0], lambda t, x, p: np.eye(3), x0=[1.0, 1.0])


@pytest.mark.parametrize("payoff", [lambda path: path, lambda path: None], ids=["path", "none"])
def test_a_payoff_must_be_one_number(payoff):
    with pytest.raises((TypeError, ValueError), match="(?i)payoff"):
        estimate(payoff)


@pytest.mark.parametrize("index", [2, -3])
def test_an_index_past_the_times(index):
    with pytest.raises((IndexError, ValueError), match=str(index)):
        estimate(lambda path: path[index])

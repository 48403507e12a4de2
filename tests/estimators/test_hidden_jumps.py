"""Jumps and kinks that a user writes with a divisor or a root, and no comparison."""

import numpy as np
import pytest
from scipy.stats import norm

import greeks
import sde
from tests.assertions import assert_agrees

SPOT, VOL, STRIKE = 100.0, 0.25, 105.0
MODEL = sde.BlackScholes(spot=SPOT, vol=VOL)
D2 = np.log(SPOT / STRIKE) / VOL - VOL / 2
DIGITAL_DELTA = norm.pdf(D2) / (SPOT * VOL)
CALL_GAMMA = norm.pdf(D2 + VOL) / (SPOT * VOL)

SIGNS = {
    "abs": lambda y: y / abs(y),
    "root": lambda y: y / np.sqrt(y * y),
    "ramp": lambda y: 2 * np.maximum(y, 0) / y - 1,
    "reciprocal": lambda y: abs(y) * np.reciprocal(3 * y) * 3,
    "whole power": lambda y: abs(y) * y**-1,
    "fractional power": lambda y: y * (y * y) ** -0.5,
    "logarithm": lambda y: y * np.exp(-0.5 * np.log(y * y)),
    "arctan": lambda y: (np.arctan(1 / y) + np.arctan(y)) * 2 / np.pi,
    "after equal quotients": lambda y: (y / np.exp(y / y**2 - y / y**2)) / abs(y),
}
DISTANCES = {
    "root": lambda y: np.sqrt(y**2),
    "power": lambda y: (y**4) ** 0.25,
    "hypot": lambda y: np.hypot(y, 0.0),
    "deviation": lambda y: np.stack([y, -y]).std(),
    "expanded square": lambda y: np.sqrt((y + 1) * (y + 1) - 2 * y - 1 + 1e-9),
}


def payoff(function):
    """The spot is added so that a pathwise Greek would vary, and look healthy."""
    return greeks.Payoff(lambda path: path[-1] + function(path[-1] - STRIKE), times=[1.0])


@pytest.mark.parametrize("sign", SIGNS.values(), ids=SIGNS)
def test_a_sign_written_with_a_divisor_is_a_jump(sign):
    with pytest.raises(greeks.MethodError, match="jumps"):
        greeks.estimate(MODEL, payoff(sign), "delta", method="pathwise")
    delta = greeks.estimate(MODEL, payoff(sign), "delta")["delta"]
    assert_agrees(delta, 1 + 2 * DIGITAL_DELTA, max_stderr=1e-3)


@pytest.mark.parametrize("distance", DISTANCES.values(), ids=DISTANCES)
def test_a_distance_written_with_a_root_is_a_kink(distance):
    with pytest.raises(greeks.MethodError, match="kink"):
        greeks.estimate(MODEL, payoff(distance), "gamma", method="pathwise")
    gamma = greeks.estimate(MODEL, payoff(distance), "gamma")["gamma"]
    assert_agrees(gamma, 2 * CALL_GAMMA, max_stderr=1e-4)
    delta = greeks.estimate(MODEL, payoff(distance), "delta", method="pathwise")["delta"]
    assert_agrees(delta, 2 * norm.cdf(D2 + VOL), max_stderr=1e-3)


@pytest.mark.parametrize(
    "product",
    [
        greeks.Payoff(lambda path: ((path - STRIKE) / abs(path - STRIKE)).sum(), [0.5, 1.0]),
        greeks.Cashflows(lambda d, _: (d.value - STRIKE) / abs(d.value - STRIKE), [0.5, 1.0]),
    ],
    ids=["series", "cashflows"],
)
def test_jumps_are_found_on_every_date(product):
    early = VOL * np.sqrt(0.5)
    first = norm.pdf(np.log(SPOT / STRIKE) / early - early / 2) / (SPOT * early)
    delta = greeks.estimate(MODEL, product, "delta")["delta"]
    assert_agrees(delta, 2 * (first + DIGITAL_DELTA), max_stderr=2e-4)


def test_the_deviation_of_two_dates_has_a_kink():
    product = greeks.Payoff(lambda path: path.std(), [0.5, 1.0])
    with pytest.raises(greeks.MethodError, match="kink"):
        greeks.estimate(MODEL, product, "volga", method="pathwise")


def test_a_drift_that_divides_by_its_own_size_jumps():
    def delta(drift, **options):
        model = sde.Model(x0=0.1, drift=drift, diffusion=lambda t, x, p: 0.5)
        end = greeks.Payoff(lambda path: path[-1], times=[1.0])
        return greeks.estimate(model, end, "delta", steps=2, **options)["delta"]

    with pytest.raises(greeks.MethodError, match="model"):
        delta(lambda t, x, p: -x / abs(x), method="pathwise")
    # The first step ends at N(x0 - 1/2, 1/8), and the second adds 1/2 - P(that is positive).
    expected = 1 - norm.pdf(0.0, -0.4, np.sqrt(1 / 8))
    assert_agrees(delta(lambda t, x, p: -x / abs(x)), expected, max_stderr=2e-3)


@pytest.mark.parametrize(
    "function",
    [
        lambda path: path[-1] / path[0],
        lambda path: path[-1] / path.mean(),
        lambda path: np.log(path[1:] / path[:-1]).mean() / np.log(path[1:] / path[:-1]).std(),
        lambda path: np.sqrt(path[0] * path[-1]) + path[-1] ** -1.5,
        lambda path: np.tanh(path[-1] - STRIKE) + np.arctan(100 * (path[-1] - STRIKE)),
        lambda path: 1 / (1 + (path[-1] - STRIKE) ** 2),
    ],
    ids=["return", "mean", "Sharpe ratio", "roots", "steep", "bump"],
)
def test_divisors_and_roots_that_stay_away_from_zero_are_smooth(function):
    product = greeks.Payoff(function, times=np.arange(1, 13) / 12)
    result = greeks.estimate(MODEL, product, "volga", method="pathwise", sampling="pseudo")
    assert result["volga"].method == "pathwise"


def test_the_same_code_is_judged_by_its_numbers():
    far = sde.BlackScholes(spot=1000.0, vol=VOL)
    delta = greeks.estimate(far, payoff(SIGNS["abs"]), "delta", method="pathwise")["delta"]
    assert_agrees(delta, 1.0, max_stderr=1e-3)

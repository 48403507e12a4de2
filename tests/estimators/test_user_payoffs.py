"""A user's `Payoff`: what it may say about a path, and what its derivatives are."""

import numpy as np
import pytest

import greeks
import sde
from greeks.validation.references import quantlib
from tests.assertions import assert_agrees, assert_exact, sample_mean
from tests.cases import ARITHMETIC_ASIAN, MARKET

OPTIONS = {"paths": 2**17, "sampling": "pseudo", "seed": 1}
TIMES = [0.25, 0.5, 0.75, 1.0]
READINGS = {
    "index": lambda path: path[1] - 0.5 * path[0] + path[-2],
    "mean": lambda path: path.mean(),
    "sum": lambda path: path.sum(),
    "max": lambda path: path.max(),
    "min": lambda path: path.min(),
}


def lognormal_paths(spot, vol, rate, dividend):
    """Black–Scholes at `TIMES` on NumPy's own generator, times by paths."""
    noise = np.random.default_rng(1).standard_normal((len(TIMES), 2**18))
    steps = (rate - dividend - vol**2 / 2) * 0.25 + vol * 0.5 * noise
    return spot * np.exp(np.cumsum(steps, axis=0))


@pytest.mark.parametrize("reading", READINGS)
def test_readings_of_a_certain_path(reading):
    # Paid at the last time, whichever values the payoff reads.
    model = sde.BlackScholes(**MARKET | {"vol": 0.0})
    result = greeks.estimate(model, greeks.Payoff(READINGS[reading], times=TIMES), ["delta"])
    price = np.exp(-0.05) * READINGS[reading](100 * np.exp(0.03 * np.array(TIMES)))
    assert_exact(result, {"price": price, "delta": price / 100})


def test_range_of_a_path_matches_a_plain_simulation():
    def discounted_range(vol):
        return np.exp(-0.05) * np.ptp(lognormal_paths(**MARKET | {"vol": vol}), axis=0)

    payoff = greeks.Payoff(lambda path: path.max() - path.min(), times=TIMES)
    result = greeks.estimate(sde.BlackScholes(**MARKET), payoff, ["vega"], **OPTIONS)
    price = sample_mean(discounted_range(0.2))
    vega = sample_mean((discounted_range(0.2001) - discounted_range(0.1999)) / 0.0002)
    assert_agrees(result["price"], price.value, max_stderr=0.04, bias=3 * price.stderr)
    assert_agrees(result["vega"], vega.value, max_stderr=0.3, bias=3 * vega.stderr)


def test_a_payoff_has_derivatives_in_its_own_parameters():
    payoff = greeks.Payoff(
        lambda path, p: np.maximum(path.mean() - p.strike, 0.0),
        times=TIMES,
        params={"strike": 100.0},
    )
    bounds = {"price": 0.03, "delta": 0.002, "gamma": 0.0005, "theta": 0.1, "d_strike": 0.002}
    result = greeks.estimate(sde.BlackScholes(**MARKET), payoff, list(bounds)[1:], **OPTIONS)
    for name, bound in bounds.items():
        reference = quantlib.greek(ARITHMETIC_ASIAN, name)
        assert_agrees(result[name], reference, max_stderr=bound, label=name)


def test_a_branch_not_taken_does_not_spoil_the_derivative():
    # The square root and its slope are NaN on half of the paths, where they are not selected.
    def payoff(path):
        return np.where(path[-1] > 100.0, np.sqrt(path[-1] - 100.0) ** 2, 0.0)

    model, product = sde.BlackScholes(**MARKET), greeks.Payoff(payoff, times=[1.0])
    result = greeks.estimate(model, product, ["delta"], **OPTIONS)
    reference = quantlib.greek(ARITHMETIC_ASIAN.but(fixings=1, average="geometric"), "delta")
    assert_agrees(result["delta"], reference, max_stderr=0.005)


def test_a_number_captured_by_a_payoff_is_not_remembered_from_an_earlier_call():
    model = sde.BlackScholes(spot=100.0, vol=0.0)
    for strike in (90.0, 80.0):
        payoff = greeks.Payoff(lambda path, strike=strike: path[-1] - strike, times=[1.0])
        assert_exact(greeks.estimate(model, payoff, [], paths=1_000), {"price": 100.0 - strike})

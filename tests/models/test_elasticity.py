"""CEV where paths reach 0, or where their volatility grows without bound."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import exprel
from scipy.stats import chi2, ncx2

import greeks
import sde
from tests.assertions import assert_agrees
from tests.references.laws import cev

SPOT, RATE = 100.0, 0.05


def exact(strike, vol, beta, spot=SPOT, rate=RATE):
    """For a year and beta above 1: the put, the call's expected payoff, and the digital put."""
    excess, forward = beta - 1, spot * np.exp(rate)
    scale = (vol * excess) ** 2 * exprel(-2 * excess * rate)
    x, y = forward ** (-2 * excess) / scale, strike ** (-2 * excess) / scale
    below = ncx2.sf(y, 2 + 1 / excess, x)
    put = strike * below - forward * ncx2.cdf(x, 1 / excess, y)
    mean = forward * chi2.cdf(x, 1 / excess)
    return np.exp(-rate) * np.array([put, put + mean - strike, below])


def test_the_reference_is_quantlibs():
    today = ql.Settings.instance().evaluationDate
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    for kind, expected in zip(
        (ql.Option.Put, ql.Option.Call), exact(60, 1e-4, 3, rate=0), strict=False
    ):
        option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, 60), ql.EuropeanExercise(today + 365))
        option.setPricingEngine(ql.AnalyticCEVEngine(SPOT, 1e-4, 3.0, curve))
        assert option.NPV() == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("beta", "local", "strike"),
    [(3, 0.2, 100), (3, 1, 60), (3, 2000, 1.5), (1.5, 1, 80), (10, 0.3, 90)],
)
def test_puts_and_calls_above_one(beta, local, strike):
    vol = local * SPOT ** (1 - beta)
    model = sde.CEV(spot=SPOT, vol=vol, beta=beta, rate=RATE)
    for kind, expected in zip(("put", "call"), exact(strike, vol, beta), strict=False):
        found = greeks.estimate(model, greeks.European(kind, strike, 1), [], paths=2**14, steps=256)
        assert_agrees(found["price"], expected, max_stderr=0.02 * expected, bias=0.005 * expected)


@pytest.mark.parametrize("method", ["likelihood_ratio", "weak_derivative"])
def test_the_step_has_a_density(method):
    vol, digital = 2e-5, greeks.Payoff(lambda path: path[-1] < 100, [1.0])
    model = sde.CEV(spot=SPOT, vol=vol, beta=3, rate=RATE)
    found = greeks.estimate(model, digital, "d_beta", method=method, paths=2**15, steps=32)
    expected = (exact(100, vol, 3.0001)[2] - exact(100, vol, 2.9999)[2]) / 2e-4
    assert_agrees(found["d_beta"], expected, max_stderr=0.05 * expected, bias=0.02 * expected)


def test_beta_of_one_is_black_scholes():
    terms = {"spot": SPOT, "vol": 1.5, "rate": RATE}
    options = {"times": [1.0], "steps": 4, "tangents": "vol", "paths": 16}
    found = sde.simulate(sde.CEV(beta=1, **terms), **options)
    expected = sde.simulate(sde.BlackScholes(**terms), **options)
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-12)
    np.testing.assert_allclose(found.tangents["vol"], expected.tangents["vol"], rtol=1e-10)


@pytest.mark.parametrize("beta", [0.05, 0.25])
def test_absorption_needs_few_steps(beta):
    vol = 0.8 * SPOT ** (1 - beta)
    model, call = sde.CEV(spot=SPOT, vol=vol, beta=beta), greeks.European("call", 100, 1)
    put, expected = greeks.European("put", 100, 1), cev(100, 1, SPOT, vol, beta, 0, 0)[0]
    # Euler's put is out by 1.1 and by 0.45.
    for product in (put, call):
        found = greeks.estimate(model, product, [], steps=32)["price"]
        assert_agrees(found, expected, max_stderr=0.02, bias=0.05)


def test_the_lognormal_step_needs_beta_of_one():
    with pytest.raises(ValueError, match="absorbing"):
        sde.simulate(sde.CEV(spot=SPOT, vol=2, beta=0.5), [1.0], scheme="lognormal")

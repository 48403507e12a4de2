"""The fitted local volatility: how near it comes, and that it is the model that is simulated."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import greeks
import sde
from greeks.fits.objective import Objective
from greeks.quotes.black import black_price
from tests.assertions import assert_agrees
from tests.fits import markets
from tests.fits.markets import SPOT, matrix, mean_miss, smooth_fit, smooth_vol


@pytest.mark.parametrize(
    ("quotes", "most_miss", "highest"), [(markets.dax, 8, 2.0), (markets.sx5e, 2, 1.0)]
)
def test_real_matrices_are_met_without_spikes_or_arbitrage(quotes, most_miss, highest):
    fit = greeks.calibrate(quotes())
    assert mean_miss(fit) <= most_miss
    assert 0.1 < np.min(fit.model.vols) < np.max(fit.model.vols) < highest
    times, moneyness = np.linspace(0.02, 3, 25)[:, None], np.linspace(0.5, 1.6, 221)
    calls = black_price(1.0, moneyness, times, fit.vol(times, moneyness * fit.forward(times)), True)
    assert np.diff(calls, axis=0).min() > -1e-9
    assert np.diff(calls, 2, axis=1).min() > -1e-9


def test_a_chain_is_met_within_its_spreads_and_its_noise_is_left():
    fit = greeks.calibrate(markets.chain([0.02, 0.1, 0.1005, 0.5, 1.0], 80))
    assert markets.share_inside(fit) >= 0.99
    assert fit.vol(0.5, [85, 100, 115]) == pytest.approx(smooth_vol(0.5, [85, 100, 115]), abs=5e-4)


@pytest.mark.parametrize("strikes", [(80, 90, 100, 110, 120), (100, 110)])
def test_one_expiry_and_a_few_quotes_are_enough(strikes):
    assert mean_miss(greeks.calibrate(matrix(expiries=[0.5], strikes=strikes))) < 1


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(0.03, 1.2), st.floats(0.01, 10))
def test_a_flat_market_gives_its_own_volatility_everywhere(vol, expiry):
    strikes = np.round(SPOT * np.exp(0.02 * expiry + vol * expiry**0.5 * np.array([-1, 0, 1])), 2)
    fit = greeks.calibrate(matrix(vol - smooth_vol(expiry, strikes), [expiry], strikes.tolist()))
    assert np.array(fit.model.vols) == pytest.approx(vol, rel=1e-3)


def test_quotes_that_no_model_can_meet_get_a_warning():
    with pytest.warns(greeks.AccuracyWarning, match="the fit is poor"):
        fit = greeks.calibrate(matrix(np.array([[0.0], [0.3], [0.0]])))
    assert any("poor" in warning for warning in fit.warnings)


def test_a_quote_beyond_any_price_is_set_aside():
    rows = greeks.calibrate(matrix(expiries=[0.002, 0.5], strikes=(99, 100, 101, 130))).to_frame()
    assert rows.used.tolist() == [True] * 3 + [False] + [True] * 4


def test_the_fit_does_not_depend_on_the_threads_of_blas():
    def numbers(threads):
        with threadpool_limits(threads):
            return greeks.calibrate(markets.dax()).model.vols

    assert numbers(1) == numbers(4)


def test_the_objective_s_derivatives_are_its_differences():
    fit = greeks.calibrate(matrix(cash_dividends=[(0.4, 2.0)]))
    objective, random = Objective(fit._family, fit._market), np.random.default_rng(0)
    at, way = fit._parameters + 0.02 * random.normal(size=(2, len(fit._parameters)))
    below, point, above = (objective(at + h * (way - at)) for h in (-1e-4, 0.0, 1e-4))
    jacobian, hessian = objective.derivatives(point, objective.pricer)
    for found, name in ((point.gradient, "value"), (jacobian, "misses"), (hessian, "gradient")):
        expected = (getattr(above, name) - getattr(below, name)) / 2e-4
        assert found @ (way - at) == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("dividends", [(), [(0.1, 2.0), (0.5, 3.0)]])
def test_simulation_reprices_the_fit(dividends):
    fit = greeks.calibrate(matrix(cash_dividends=dividends))
    for expiry, strike in ((0.25, 80), (0.5, 100), (0.8, 125), (1.5, 100)):
        forward, vol = fit.forward(expiry), fit.vol(expiry, strike)
        expected = black_price(forward, strike, expiry, vol, strike > forward, fit.discount(expiry))
        option = greeks.European("call" if strike > forward else "put", strike, expiry)
        assert_agrees(greeks.estimate(fit.model, option, [])["price"], expected, max_stderr=0.01)


def test_a_fit_can_be_simulated():
    fit = smooth_fit()
    own, plain = (sde.simulate(model, [0.7], paths=8).values for model in (fit, fit.model))
    assert np.array_equal(own, plain)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="kappa cannot be held fixed"):
        greeks.calibrate(matrix(), kappa=2.0)
    with pytest.raises(ValueError, match="sticky must be one of"):
        greeks.calibrate(matrix(), sticky="delta")
    with pytest.raises(ValueError, match="expiry must be one or more numbers above 0"):
        smooth_fit().vol(0.0, 100)


@pytest.mark.parametrize("model", ["local_vol", "heston"])
def test_the_volatility_is_flat_where_prices_are_too_small_to_imply_one(model):
    fit = greeks.calibrate(matrix(), model)
    near, *far = fit.vol(1 / 365, SPOT * np.array([0.97, 0.5, 0.3]))
    assert far[0] == far[1] == pytest.approx(near, rel=0.25)

"""Heston and Merton are fitted from no guess, and say when they should not be trusted."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greeks
import sde
from greeks.quotes.black import black_price, implied_vol
from tests.assertions import Sample, assert_agrees
from tests.processes import ROOT
from tests.references import laws

CARRY = {"spot": 100.0, "rate": 0.03, "dividend": 0.01}
HESTON = {"v0": 0.05, "kappa": 1.5, "long_variance": 0.08, "vol_of_vol": 0.6, "correlation": -0.7}
MERTON = {"vol": 0.18, "jump_rate": 0.8, "jump_mean": -0.15, "jump_vol": 0.12}


def matrix(law, arguments, years=(0.1, 0.5, 1.0, 3.0), strikes=(80, 90, 100, 110, 120)):
    """A model's own volatilities, by the tests' formulas."""

    def vol(t, strike):
        call = law(strike, t, **CARRY, **arguments)[0]
        return float(implied_vol(call, 100 * math.exp(0.02 * t), strike, t, True))

    return pd.DataFrame([{"years": t, **{k: vol(t, k) for k in strikes}} for t in years])


def fitted_arguments(fit, names):
    return {name: getattr(fit.model, name) for name in names}


@pytest.fixture(scope="module")
def dax():
    zeros = pd.read_csv(ROOT / "examples/dax_zero_curve.csv")
    rate = sde.Curve(zeros["days"] / 365, zeros["zero_rate"])
    return greeks.read_quotes(ROOT / "examples/dax.csv", spot=4468.17, rate=rate)


@pytest.fixture(scope="module")
def smiles():
    return matrix(laws.heston, HESTON)


def test_heston_fits_the_dax_as_well_as_it_can_be_fitted(dax):
    frame = greeks.calibrate(dax, "heston").to_frame()
    assert len(frame) == 104
    assert 181 < np.sum((100 * (frame["model_vol"] - frame["market_vol"])) ** 2) <= 182


@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    st.fixed_dictionaries(
        {
            "v0": st.floats(0.03, 0.5),
            "kappa": st.floats(0.3, 10),
            "long_variance": st.floats(0.03, 0.3),
            "vol_of_vol": st.floats(0.2, 1.2),
            "correlation": st.floats(-0.8, 0.6),
        }
    )
)
def test_heston_s_arguments_are_recovered(arguments):
    fit = greeks.calibrate(greeks.read_quotes(matrix(laws.heston, arguments), **CARRY), "heston")
    assert fitted_arguments(fit, arguments) == pytest.approx(arguments, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("changes", [{}, {"jump_mean": 0.1}, {"jump_rate": 0.1, "jump_mean": -0.5}])
def test_merton_s_arguments_are_recovered(changes):
    arguments = MERTON | changes
    fit = greeks.calibrate(greeks.read_quotes(matrix(laws.merton, arguments), **CARRY), "merton")
    assert fitted_arguments(fit, arguments) == pytest.approx(arguments, rel=2e-3)
    assert fitted_arguments(fit, CARRY) == CARRY


@pytest.mark.parametrize("name", ["heston", "merton"])
def test_flat_quotes_are_fitted_without_a_warning(name):
    flat = pd.DataFrame({"years": [0.25, 1, 2], 80: 0.2, 100: 0.2, 125: 0.2})
    fit = greeks.calibrate(greeks.read_quotes(flat, **CARRY), name)
    assert fit.vol([[0.5], [1.5]], [90, 110]) == pytest.approx(0.2, abs=1e-5)


def test_a_keyword_holds_its_argument(dax):
    held, free = greeks.calibrate(dax, "heston", kappa=2.0), greeks.calibrate(dax, "heston")
    assert held.model.kappa == 2.0
    assert held.model.vol_of_vol < 0.8 * free.model.vol_of_vol


def test_every_argument_may_be_held(smiles):
    fit = greeks.calibrate(greeks.read_quotes(smiles, **CARRY), "heston", **HESTON)
    assert fit.model == sde.Heston(**CARRY, **HESTON)
    frame = fit.to_frame()
    assert frame["model_vol"].to_numpy() == pytest.approx(frame["market_vol"], abs=1e-8)


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ({"kapa": 2}, 'Did you mean "kappa"'),
        ({"kappa": -1}, "kappa must be at least 0"),
        ({"correlation": "high"}, "correlation must be a number"),
        ({"spot": 100}, "spot belongs to the quotes"),
    ],
)
def test_a_bad_keyword_is_refused(smiles, held, message):
    with pytest.raises(ValueError, match=message):
        greeks.calibrate(greeks.read_quotes(smiles, **CARRY), "heston", **held)


def test_a_model_that_cannot_follow_the_quotes_warns(dax):
    with pytest.warns(greeks.AccuracyWarning, match="the fit is poor"):
        greeks.calibrate(dax, "merton")


def test_one_expiry_warns_until_the_term_structure_is_held(smiles):
    quotes = greeks.read_quotes(smiles.iloc[[2]], **CARRY)
    with pytest.warns(greeks.AccuracyWarning, match="one expiry cannot tell v0, kappa, long_var"):
        greeks.calibrate(quotes, "heston")
    fit = greeks.calibrate(quotes, "heston", kappa=1.5, long_variance=0.08)
    assert fitted_arguments(fit, HESTON) == pytest.approx(HESTON, rel=1e-3)


def test_fewer_quotes_than_arguments_warn(smiles):
    with pytest.warns(greeks.AccuracyWarning, match="5 arguments are fitted to 4 quotes"):
        greeks.calibrate(greeks.read_quotes(smiles.iloc[:2, :3], **CARRY), "heston")


def test_an_argument_at_the_end_of_its_search_warns(smiles):
    with pytest.warns(greeks.AccuracyWarning) as caught:
        greeks.calibrate(greeks.read_quotes(smiles, **CARRY), "heston", vol_of_vol=0.2)
    assert any("correlation stopped at -0.99" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", ["heston", "merton"])
def test_simulation_reprices_a_fit_with_cash_dividends(name):
    law, arguments = {"heston": (laws.heston, HESTON), "merton": (laws.merton, MERTON)}[name]
    paid = [(0.2, 2.0), (0.7, 2.0)]
    quotes = greeks.read_quotes(matrix(law, arguments), **CARRY, cash_dividends=paid)
    fit = greeks.calibrate(quotes, name)
    for strike in (80, 100, 120):
        vols = fit.vol(1.0, strike) + np.array([0.0, 0.001])
        price, higher = black_price(fit.forward(1.0), strike, 1.0, vols, False, fit.discount(1.0))
        result = greeks.estimate(fit.model, greeks.European("put", strike, 1.0), [], paths=2**18)
        assert_agrees(result["price"], price, max_stderr=0.015, bias=higher - price)


@pytest.mark.filterwarnings("ignore:the fit is poor")
@pytest.mark.parametrize(("name", "names"), [("heston", HESTON), ("merton", MERTON)])
def test_the_arguments_follow_a_quote_as_fitting_again_shows(dax, name, names):
    """The model misses these quotes, so a Hessian without the misses' curvature would be wrong."""
    slopes = greeks.calibrate(dax, name)._risk.response.to_quotes()
    for k in (0, 45):
        bump = 0.01 * np.eye(104)[k]
        up, down = (greeks.calibrate(dax.shifted(vol=h), name).model for h in (bump, -bump))
        expected = [(up.given(n) - down.given(n)) / 0.02 for n in names]
        assert slopes[k] == pytest.approx(expected, rel=0.01)


def test_heston_s_risk_to_quotes_is_what_fitting_again_gives(dax):
    def price(**shift):
        fit = greeks.calibrate(dax.shifted(**shift), "heston", kappa=10.0)
        carry = {"spot": fit.forward(0.2), "rate": 0.0, "dividend": 0.0}
        return (
            fit.discount(0.2) * laws.heston(4700, 0.2, **carry, **fitted_arguments(fit, HESTON))[0]
        )

    fit, call = greeks.calibrate(dax, "heston", kappa=10.0), greeks.European("call", 4700, 0.2)
    result = greeks.estimate(fit, call, ["delta", "vega"])
    vega = result["vega"]
    for k in (0, 45, 103):
        bump = 1e-3 * np.eye(104)[k]
        expected = (price(vol=bump) - price(vol=-bump)) / 2e-3
        assert_agrees(Sample(vega.value[k], vega.stderr[k]), expected, max_stderr=2.0)
    total = (price(vol=1e-3) - price(vol=-1e-3)) / 2e-3
    assert_agrees(vega.total, total, max_stderr=0.02 * total)
    delta = (price(spot=dax.spot + 1) - price(spot=dax.spot - 1)) / 2
    assert_agrees(result["delta"], delta, max_stderr=0.005)


@pytest.mark.parametrize(("name", "held"), [("heston", {}), ("merton", {"vol": 0.18})])
def test_a_digital_has_its_vega_though_the_model_s_own_vol_is_not_fitted(name, held):
    law, arguments = {"heston": (laws.heston, HESTON), "merton": (laws.merton, MERTON)}[name]
    quotes = greeks.read_quotes(matrix(law, arguments), **CARRY)

    def price(shift):
        fit = greeks.calibrate(quotes.shifted(vol=shift), name, **held)
        return math.exp(-0.015) * law(110, 0.5, **CARRY, **fitted_arguments(fit, arguments))[1]

    fit = greeks.calibrate(quotes, name, **held)
    result = greeks.estimate(fit, greeks.Digital("call", 110, 0.5), ["vega"])
    assert_agrees(result["vega"].total, (price(1e-3) - price(-1e-3)) / 2e-3, max_stderr=0.05)

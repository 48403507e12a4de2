"""The references are checked too, since every statistical test leans on them."""

import numpy as np
import pytest
import QuantLib as ql

from greeks.validation.references import quantlib
from greeks.validation.references.choice import engine_for
from greeks.validation.references.clock import Clock
from greeks.validation.references.instruments import instrument
from greeks.validation.references.processes import black_scholes
from tests.cases import ARITHMETIC_ASIAN, ASSET_DIGITAL, CASH_DIGITAL, EUROPEAN, GEOMETRIC_ASIAN
from tests.references import gaussian


@pytest.mark.parametrize("case", [EUROPEAN, CASH_DIGITAL, ASSET_DIGITAL, GEOMETRIC_ASIAN])
@pytest.mark.parametrize("expiry", [1 / 8760, 0.37, 5.0])
def test_differences_match_quantlibs_analytic_greeks(case, expiry):
    case = case.but(expiry=expiry, strike=100.1)
    clock = Clock(expiry)
    option, process = instrument(case, clock), black_scholes(clock, case.market)
    option.setPricingEngine(getattr(ql, engine_for(case).name)(process))
    analytic = {
        "delta": option.delta(),
        "gamma": option.gamma(),
        "vega": option.vega() * clock.speed**0.5,
        "theta": option.theta() / clock.speed,
        "rho": option.rho() * clock.speed,
        "dividend_rho": option.dividendRho() * clock.speed,
    }
    assert {name: quantlib.greek(case, name) for name in analytic} == pytest.approx(analytic, 1e-5)


def test_stretching_time_leaves_the_price_alone():
    forward, deviation, discount = 100 * np.exp(0.03 * 0.37), 0.2 * 0.37**0.5, np.exp(-0.05 * 0.37)
    black = ql.blackFormula(ql.Option.Call, 100.0, forward, deviation, discount)
    assert quantlib.price(EUROPEAN.but(expiry=0.37)) == pytest.approx(black, 1e-12)


def test_arithmetic_asian_obeys_put_call_parity():
    average = np.mean(100 * np.exp(0.03 * np.array([0.25, 0.5, 0.75, 1.0])))
    call, put = (quantlib.price(ARITHMETIC_ASIAN.but(option_type=t)) for t in ("call", "put"))
    assert call - put == pytest.approx(np.exp(-0.05) * (average - 100), abs=1e-6)


def test_the_evaluation_date_is_restored():
    before = ql.Settings.instance().evaluationDate
    quantlib.price(EUROPEAN)
    assert ql.Settings.instance().evaluationDate == before


def test_quadrature_matches_the_law_of_a_linear_chain():
    mean, covariance = gaussian.linear_euler_chain([1.0], [[-0.8]], [[0.3]], expiry=1.0, steps=3)
    integrated = gaussian.euler_chain_expectation(
        lambda mean, deviation: gaussian.call(mean, deviation, 0.5),
        x0=1.0,
        drift=lambda t, x: -0.8 * x,
        diffusion=lambda t, x: np.full_like(x, 0.3),
        expiry=1.0,
        steps=3,
    )
    assert integrated == pytest.approx(gaussian.call(mean[0], covariance[0, 0] ** 0.5, 0.5), 1e-10)

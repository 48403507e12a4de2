"""Heston's and Merton's prices agree with QuantLib's, and their Jacobians with differences."""

import numpy as np
import pytest
import QuantLib as ql

from greeks.fits import black
from greeks.fits.heston import HestonPrices
from greeks.fits.merton import MertonPrices

TODAY = ql.Date(2, 1, 2030)
DAYS = np.repeat([1, 30, 365, 10950], 5)
YEARS = DAYS / 365
LOG_STRIKES = np.tile([-4, -1, 0, 0.5, 3], 4) * 0.2 * np.sqrt(YEARS)

HESTON = [
    (0.04, 2.0, 0.04, 0.5, -0.7),
    (0.19, 15.0, 0.07, 3.3, -0.5),
    (0.01, 0.1, 0.02, 2.0, -0.95),
    (0.04, 0.2, 0.04, 2.0, 0.9),
]
MERTON = [(0.2, 1.5, -0.1, 0.2), (0.1, 0.05, -1.5, 0.01), (0.15, 20.0, 0.02, 0.03)]


@pytest.fixture
def market():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        flat = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, ql.Actual365Fixed()))
        yield flat, flat, ql.QuoteHandle(ql.SimpleQuote(1.0))


def prices_by(engine):
    for days, k in zip(DAYS.tolist(), LOG_STRIKES, strict=True):
        payoff = ql.PlainVanillaPayoff(ql.Option.Put if k < 0 else ql.Option.Call, np.exp(k))
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + days))
        option.setPricingEngine(engine)
        yield option.NPV()


@pytest.mark.parametrize("values", HESTON)
def test_heston_agrees_with_quantlib_from_a_day_to_thirty_years(values, market):
    engine = ql.AnalyticHestonEngine(
        ql.HestonModel(ql.HestonProcess(*market, *values)), 1e-13, 10**6
    )
    prices, _ = HestonPrices(YEARS, LOG_STRIKES)(np.array(values))
    assert prices == pytest.approx(list(prices_by(engine)), abs=1e-12)


@pytest.mark.parametrize("values", MERTON)
def test_merton_agrees_with_quantlib_s_bates_of_constant_variance(values, market):
    vol, *jumps = values
    process = ql.BatesProcess(*market, vol**2, 1.0, vol**2, 1e-4, 0.0, *jumps)
    engine = ql.BatesEngine(ql.BatesModel(process), 1e-10, 10**6)
    prices, _ = MertonPrices(YEARS, LOG_STRIKES)(np.array(values))
    assert prices == pytest.approx(list(prices_by(engine)), abs=2e-7)


@pytest.mark.parametrize(
    ("formula", "values"),
    [(HestonPrices, values) for values in [*HESTON, (0.04, 1.0, 0.06, 1e-4, 0.3)]]
    + [(MertonPrices, values) for values in MERTON],
)
def test_the_jacobian_is_the_slope_of_the_prices(formula, values):
    pricer, values = formula(YEARS, LOG_STRIKES), np.array(values)
    bumps = 1e-6 * np.eye(len(values))
    slopes = [(pricer(values + h)[0] - pricer(values - h)[0]) / 2e-6 for h in bumps]
    assert pricer(values)[1] == pytest.approx(np.transpose(slopes), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        (HestonPrices, (0.04, 0.0, 0.09, 0.0, 0.0)),
        (HestonPrices, (0.04, 3.0, 0.04, 0.0, -1.0)),
        (MertonPrices, (0.2, 0.0, -0.1, 0.1)),
        (MertonPrices, (0.2, 3.0, 0.0, 0.0)),
    ],
)
def test_the_edges_of_the_arguments_give_black_s_prices(formula, values):
    prices, slopes = formula(YEARS, LOG_STRIKES)(np.array(values))
    assert prices == pytest.approx(black.price(LOG_STRIKES, 0.2 * np.sqrt(YEARS)), abs=1e-11)
    assert np.isfinite(slopes).all()

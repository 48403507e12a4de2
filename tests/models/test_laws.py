"""The formulas that serve as references agree with QuantLib's engines."""

import pytest
import QuantLib as ql

from greeks.validation.references import quantlib
from greeks.validation.references.clock import Clock
from tests.cases import EUROPEAN
from tests.models.markets import CEV, CIR, HESTON, LOCAL_VOL, MERTON, USUAL, digital
from tests.references import laws

CLOCK = Clock(1.0)


def quantlib_price(case, engine):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, case.terms["strike"])
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(CLOCK.date(1.0)))
    option.setPricingEngine(engine(**case.market))
    return option.NPV()


def market(spot, rate, dividend):
    return CLOCK.curve(rate), CLOCK.curve(dividend), ql.QuoteHandle(ql.SimpleQuote(spot))


def heston_engine(v0, kappa, long_variance, vol_of_vol, correlation, **carry):
    scaled = [CLOCK.speed * x for x in (v0, kappa, long_variance, vol_of_vol)]
    process = ql.HestonProcess(*market(**carry), *scaled, correlation)
    return ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-10, 100_000)


def merton_engine(vol, jump_rate, jump_mean, jump_vol, **carry):
    """Bates's model, with a variance that barely moves."""
    scaled = [CLOCK.speed * x for x in (vol**2, 1.0, vol**2, 1e-4)]
    jumps = CLOCK.speed * jump_rate, jump_mean, jump_vol
    return ql.BatesEngine(ql.BatesModel(ql.BatesProcess(*market(**carry), *scaled, 0.0, *jumps)))


def cev_engine(spot, vol, beta, rate, dividend):
    return ql.AnalyticCEVEngine(spot, vol * CLOCK.speed**0.5, beta, CLOCK.curve(rate))


@pytest.mark.parametrize(
    ("case", "engine"),
    [(HESTON, heston_engine), (MERTON, merton_engine), (CEV.but(dividend=0.05), cev_engine)],
    ids=["Heston", "Merton", "CEV"],
)
def test_a_price(case, engine):
    assert laws.price(case) == pytest.approx(quantlib_price(case, engine), rel=1e-6)


@pytest.mark.parametrize("case", [HESTON, MERTON, CEV, CIR], ids=lambda case: case.model)
def test_a_digital_is_the_slope_of_the_call(case):
    assert laws.price(digital(case)) == pytest.approx(-laws.greek(case, "d_strike"), rel=1e-6)


def test_the_pde_on_a_flat_surface():
    flat = LOCAL_VOL.but(vols=0 * LOCAL_VOL.market["vols"] + 0.2)
    for name in ("price", *USUAL):
        assert laws.greek(flat, name) == pytest.approx(quantlib.greek(EUROPEAN, name), rel=2e-4)

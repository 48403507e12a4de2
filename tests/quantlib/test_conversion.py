"""Converted objects have the prices and Greeks that QuantLib's engines give the originals."""

import datetime

import pytest
import QuantLib as ql

import greeks
import sde
from tests.assertions import assert_agrees

TODAY = ql.Date(2, 3, 2026)
EXPIRY = TODAY + 400
DAYS, YEAR = ql.Actual360(), ql.Actual365Fixed()
EXERCISE = ql.EuropeanExercise(EXPIRY)
CALL = ql.PlainVanillaPayoff(ql.Option.Call, 102.0)
NODES = [TODAY, TODAY + 90, TODAY + 250, TODAY + 800]
FIXINGS = [TODAY + days for days in (40, 130, 220, 310)]
KNOCK = {"barrier_type": ql.Barrier.DownOut, "barrier": 85.0, "rebate": 2.0}


@pytest.fixture(autouse=True)
def today():
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, TODAY
    yield
    left, settings.evaluationDate = settings.evaluationDate, before
    assert left == TODAY


def flat(rate, day_count=DAYS, date=TODAY):
    return ql.YieldTermStructureHandle(ql.FlatForward(date, rate, day_count))


def zeros():
    return ql.YieldTermStructureHandle(ql.ZeroCurve(NODES, [0.01, 0.02, 0.045, 0.05], DAYS))


def discounts():
    return ql.YieldTermStructureHandle(ql.DiscountCurve(NODES, [1.0, 0.997, 0.975, 0.9], DAYS))


def rising_vols():
    return ql.BlackVarianceCurve(TODAY, NODES[1:], [0.15, 0.22, 0.26], DAYS)


def black_scholes(spot=100.0, rate=None, dividend=None, vol=None, *local):
    return ql.GeneralizedBlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        dividend or flat(0.02),
        rate or flat(0.05),
        ql.BlackVolTermStructureHandle(vol or ql.BlackConstantVol(TODAY, ql.TARGET(), 0.2, DAYS)),
        *local,
    )


def heston_arguments(spot=100.0):
    return discounts(), flat(0.02), ql.QuoteHandle(ql.SimpleQuote(spot)), 0.03, 1.5, 0.05, 0.3, -0.6


def vanilla(payoff=CALL):
    return ql.VanillaOption(payoff, EXERCISE)


def barrier(kind=ql.Barrier.DownOut, level=85.0):
    return ql.BarrierOption(kind, level, 2.0, CALL, EXERCISE)


def priced(option, engine):
    option.setPricingEngine(engine)
    return option


def check_price_and_delta(option, process_at, engine, bias=0.0, **terms):
    down, up, price = (priced(option, engine(process_at(s))).NPV() for s in (99.9, 100.1, 100.0))
    result = greeks.estimate(*greeks.from_quantlib(process_at(100.0), option, **terms), "delta")
    assert_agrees(result["price"], price, max_stderr=0.02, bias=bias)
    assert_agrees(result["delta"], (up - down) / 0.2, max_stderr=0.002, bias=1e-5 + bias / 10)


@pytest.mark.parametrize("side", [ql.Option.Call, ql.Option.Put])
@pytest.mark.parametrize(
    "payoff",
    [ql.PlainVanillaPayoff, ql.AssetOrNothingPayoff, lambda *a: ql.CashOrNothingPayoff(*a, 7.5)],
)
def test_european_greeks_are_quantlibs(payoff, side):
    process = black_scholes()
    option = priced(vanilla(payoff(side, 102.3)), ql.AnalyticEuropeanEngine(process))
    model, product = greeks.from_quantlib(process, option)
    assert product.strike == 102.3
    result = greeks.estimate(model, product)
    for name in ["price", "delta", "gamma", "vega", "theta", "rho"]:
        reference = getattr(option, "NPV" if name == "price" else name)()
        assert_agrees(result[name], reference, max_stderr=0.02 * abs(reference), label=name)


def test_greeks_under_curves_are_quantlibs():
    process = black_scholes(rate=discounts(), dividend=zeros(), vol=rising_vols())
    option = priced(vanilla(), ql.AnalyticEuropeanEngine(process))
    result = greeks.estimate(*greeks.from_quantlib(process, option))
    assert_agrees(result["price"], option.NPV(), max_stderr=0.005)
    assert_agrees(result["vega"].total, option.vega(), max_stderr=0.05)
    assert_agrees(result["rho"].total, option.rho(), max_stderr=0.05)
    # The pricing equation, with the first day's rates and variance.
    day = DAYS.yearFraction(TODAY, TODAY + 1)
    r, q = (curve.zeroRate(day, ql.Continuous).rate() for curve in (discounts(), zeros()))
    theta = (
        r * option.NPV() - (r - q) * 100 * option.delta() - (0.15 * 100) ** 2 * option.gamma() / 2
    )
    assert_agrees(result["theta"], theta, max_stderr=0.03)


def bootstrapped(settlement_days=2):
    quotes = {3: 0.03, 6: 0.034, 12: 0.04, 24: 0.043}
    terms = settlement_days, ql.TARGET(), ql.Following, False, DAYS
    helpers = [ql.DepositRateHelper(r, ql.Period(m, ql.Months), *terms) for m, r in quotes.items()]
    curve = ql.PiecewiseLogCubicDiscount(settlement_days, ql.TARGET(), helpers, DAYS)
    return ql.YieldTermStructureHandle(curve)


def constant_vol(day_count, date=TODAY):
    return ql.BlackConstantVol(date, ql.TARGET(), 0.2, day_count)


MIXED = {
    "bootstrapped": lambda: {"rate": bootstrapped()},
    "actual": lambda: {"dividend": flat(0.04, YEAR), "vol": constant_vol(YEAR)},
    "business": lambda: {"vol": constant_vol(ql.Business252(ql.TARGET()))},
    "bond": lambda: {"rate": flat(0.05, ql.Thirty360(ql.Thirty360.BondBasis))},
    "settled": lambda: {"vol": constant_vol(DAYS, TODAY + 2)},
}


@pytest.mark.parametrize("name", MIXED)
def test_each_curve_keeps_its_own_day_count_and_settlement(name):
    process = black_scholes(**MIXED[name]())
    option = priced(vanilla(), ql.AnalyticEuropeanEngine(process))
    result = greeks.estimate(*greeks.from_quantlib(process, option), ["delta", "vega"])
    assert_agrees(result["price"], option.NPV(), max_stderr=0.001)
    assert_agrees(result["delta"], option.delta(), max_stderr=0.001)
    model, product = greeks.from_quantlib(process, barrier(), **KNOCK)
    assert model.discount_factors([product.expiry])[0] == pytest.approx(
        process.riskFreeRate().discount(EXPIRY), rel=1e-12
    )


def test_theta_has_the_rate_of_a_curve_that_settles_later():
    model, _ = greeks.from_quantlib(black_scholes(rate=flat(0.05, date=TODAY + 2)), vanilla())
    assert model.rate.values == pytest.approx([0.05, 0.05 * 398 / 400])


def test_heston_runs_by_the_clock_of_a_curve_that_settles_later():
    process = ql.HestonProcess(bootstrapped(), *heston_arguments()[1:])
    option = priced(vanilla(), ql.AnalyticHestonEngine(ql.HestonModel(process)))
    result = greeks.estimate(*greeks.from_quantlib(process, option), [])
    assert_agrees(result["price"], option.NPV(), max_stderr=0.005)


@pytest.mark.parametrize("curve", [discounts, lambda: bootstrapped(0)])
def test_a_barrier_follows_any_smooth_curve(curve):
    process = black_scholes(rate=(rate := curve()))
    option = priced(barrier(), ql.FdBlackScholesBarrierEngine(process, 800, 400))
    model, product = greeks.from_quantlib(process, option, **KNOCK)
    times = [days / 360 for days in range(1, 401)]
    assert model.discount_factors(times) == pytest.approx(list(map(rate.discount, times)), 1.1e-5)
    assert len(model.rate.times) < len(times) / 10
    result = greeks.estimate(model, product, [])
    assert_agrees(result["price"], option.NPV(), max_stderr=0.02, bias=0.01)


def paying(amount):
    return ql.DividendVector([TODAY + 100], [amount])


def quanto(process):
    vol = ql.BlackVolTermStructureHandle(constant_vol(DAYS))
    helper = ql.FdmQuantoHelper(
        flat(0.05).currentLink(), flat(0.05).currentLink(), vol.currentLink(), 0.1, 1.0
    )
    return ql.FdBlackScholesVanillaEngine(process, helper, 200, 400)


OTHER_MARKETS = {
    "dividend": (lambda p: ql.AnalyticDividendEuropeanEngine(p, paying(3.0)), "forward is"),
    "small dividend": (lambda p: ql.FdBlackScholesVanillaEngine(p, paying(0.25)), "forward is"),
    "quanto": (quanto, "forward is"),
    "discount": (lambda p: ql.AnalyticEuropeanEngine(p, flat(0.045)), "discount factor is"),
    "model": (lambda _: ql.AnalyticEuropeanEngine(black_scholes(vol=rising_vols())), "own engine"),
}


@pytest.mark.parametrize("name", OTHER_MARKETS)
def test_an_engine_that_holds_another_market_is_refused(name):
    (engine, reason), process = OTHER_MARKETS[name], black_scholes()
    with pytest.raises(ValueError, match=reason):
        greeks.from_quantlib(process, priced(vanilla(), engine(process)))


def test_a_barrier_engine_with_dividends_is_refused():
    process = black_scholes()
    option = priced(barrier(), ql.FdBlackScholesBarrierEngine(process, paying(3.0), 100, 200))
    with pytest.raises(ValueError, match="cash dividends"):
        greeks.from_quantlib(process, option, **KNOCK)


def test_a_quanto_is_carried_over_as_the_dividend_of_the_process():
    plain, fx_vol = black_scholes(), ql.BlackVolTermStructureHandle(constant_vol(DAYS))
    adjusted = ql.QuantoTermStructure(
        flat(0.02), flat(0.05), flat(0.01), plain.blackVolatility(), 102.0, fx_vol, 1.0, 0.3
    )
    correlation = ql.QuoteHandle(ql.SimpleQuote(0.3))
    option = priced(vanilla(), ql.QuantoEuropeanEngine(plain, flat(0.01), fx_vol, correlation))
    process = black_scholes(dividend=ql.YieldTermStructureHandle(adjusted))
    result = greeks.estimate(*greeks.from_quantlib(process, option), [])
    assert_agrees(result["price"], option.NPV(), max_stderr=0.001)


def test_an_engine_that_is_only_coarse_is_warned_of():
    process = black_scholes()
    option = priced(vanilla(), ql.BinomialVanillaEngine(process, "crr", 20))
    with pytest.warns(greeks.AccuracyWarning, match="engine's grid") as caught:
        greeks.from_quantlib(process, option)
    assert caught[0].filename == __file__


def test_heston():
    check_price_and_delta(
        vanilla(),
        lambda spot: ql.HestonProcess(*heston_arguments(spot)),
        lambda process: ql.AnalyticHestonEngine(ql.HestonModel(process)),
        bias=0.003,
    )


@pytest.mark.parametrize("name", ["DownIn", "DownOut", "UpIn", "UpOut"])
def test_barriers(name):
    kind, level = getattr(ql.Barrier, name), 85.0 if name.startswith("Down") else 125.0
    terms = {"barrier_type": kind, "barrier": level, "rebate": 2.0}
    check_price_and_delta(barrier(kind, level), black_scholes, ql.AnalyticBarrierEngine, **terms)


def test_a_barrier_gets_the_nodes_of_its_curves():
    process = black_scholes(rate=zeros(), vol=rising_vols())
    option = priced(barrier(), ql.FdBlackScholesBarrierEngine(process, 800, 400))
    model, product = greeks.from_quantlib(process, option, **KNOCK)
    for curve in (model.rate, model.vol):
        assert [round(360 * time) for time in curve.times] == [1, 90, 250, 400]
    result = greeks.estimate(model, product, [])
    assert_agrees(result["price"], option.NPV(), max_stderr=0.02, bias=0.01)


@pytest.mark.parametrize("past", [[], [96.0, 107.0]])
def test_a_geometric_asian_that_is_paid_after_its_last_fixing(past):
    dates = [TODAY - 30 * (k + 1) for k in range(len(past))] + FIXINGS
    option = ql.DiscreteAveragingAsianOption(ql.Average.Geometric, dates, CALL, EXERCISE, past)
    engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine

    # The formula takes its drift from the rates to expiry, so the curves must be flat.
    terms = {"average_type": ql.Average.Geometric, "fixing_dates": dates, "past_fixings": past}
    check_price_and_delta(option, black_scholes, engine, **terms)


def test_a_seasoned_arithmetic_asian_under_curves():
    process = black_scholes(rate=discounts(), vol=rising_vols())
    dates = [*FIXINGS, EXPIRY]
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 203.0, 2, dates, CALL, EXERCISE)
    option.setPricingEngine(ql.MCDiscreteArithmeticAPEngine(process, "ld", requiredSamples=2**16))
    model, product = greeks.from_quantlib(
        process,
        option,
        average_type=ql.Average.Arithmetic,
        fixing_dates=[datetime.date.fromisoformat(date.ISO()) for date in dates],
        past_fixings=[96, 107],
    )
    result = greeks.estimate(model, product, [])
    assert_agrees(result["price"], option.NPV(), max_stderr=0.002, bias=0.004)


def test_the_made_up_dividend_curve_may_keep_its_own_day_count():
    full = black_scholes()
    process = ql.BlackScholesProcess(full.stateVariable(), flat(0.05), full.blackVolatility())
    model, _ = greeks.from_quantlib(process, vanilla())
    assert isinstance(model, sde.BlackScholes)
    assert (model.dividend, model.rate, model.vol) == pytest.approx((0, 0.05, 0.2))


def test_the_option_keeps_its_engine_or_its_lack_of_one():
    bare, own = barrier(), priced(barrier(), ql.AnalyticBarrierEngine(black_scholes()))
    before = own.NPV()
    for option in (bare, own):
        greeks.from_quantlib(black_scholes(), option, **KNOCK)
    own.recalculate()
    assert own.NPV() == before
    with pytest.raises(RuntimeError, match="null pricing engine"):
        bare.NPV()


def test_terms_that_a_failing_engine_cannot_check_are_warned_of():
    option = priced(barrier(), ql.AnalyticBarrierEngine(black_scholes(1.0)))
    with pytest.warns(greeks.AccuracyWarning, match="on trust: barrier touched") as caught:
        greeks.from_quantlib(black_scholes(), option, **KNOCK)
    assert caught[0].filename == __file__


def surface(rows):
    return ql.BlackVarianceSurface(TODAY, ql.TARGET(), NODES[1:], [80, 100, 120], rows, DAYS)


def test_a_surface_without_a_smile_is_a_curve():
    level = black_scholes(vol=surface(ql.Matrix([[0.15, 0.22, 0.26]] * 3)))
    found, expected = (
        greeks.from_quantlib(process, vanilla())[0].vol
        for process in (level, black_scholes(vol=rising_vols()))
    )
    assert found.values == pytest.approx(expected.values)


def test_a_smile_is_fitted_and_gives_the_surface_back():
    smile = surface(ql.Matrix([[0.27, 0.26, 0.25], [0.22, 0.22, 0.225], [0.19, 0.2, 0.205]]))
    process = black_scholes(rate=discounts(), dividend=flat(0.02, YEAR), vol=smile)
    option = priced(vanilla(), ql.AnalyticEuropeanEngine(process))
    fit, product = greeks.from_quantlib(process, option)
    assert sorted({round(360 * time) for time in fit.quotes.expiry}) == [31, 90, 184, 250, 400]
    assert fit.vol(product.expiry, 102) == pytest.approx(smile.blackVol(EXPIRY, 102), abs=1e-4)
    assert fit.vol(0.25, 90) == pytest.approx(smile.blackVol(0.25, 90), abs=2e-3)
    assert_agrees(greeks.estimate(fit, product, [])["price"], option.NPV(), max_stderr=0.02)
    with pytest.raises(ValueError, match="forward is"):
        engine = ql.AnalyticDividendEuropeanEngine(process, paying(0.3))
        greeks.from_quantlib(process, priced(vanilla(), engine))


def skew():
    return surface(ql.Matrix([[0.25] * 3, [0.22] * 3, [0.2] * 3]))


def own_local_vol(vol=None):
    local = ql.LocalVolTermStructureHandle(ql.LocalConstantVol(TODAY, 0.3, DAYS))
    return black_scholes(100.0, None, None, vol, local)


def jagged():
    dates = [TODAY + days for days in range(500)]
    rates = [0.05 + 0.01 * (days % 2) for days in range(500)]
    return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, DAYS))


def bates():
    return ql.BatesProcess(*heston_arguments(), 0.5, -0.1, 0.1)


BAD_PROCESSES = {
    "of its own, about": lambda: own_local_vol(skew()),
    "local volatility of its own": own_local_vol,
    "Bates": bates,
    "jumps": lambda: ql.BatesModel(bates()).process(),
    "reference date, 2026-03-01": lambda: black_scholes(rate=flat(0.05, date=TODAY - 1)),
    "reference date, 2026-04-01": lambda: black_scholes(dividend=flat(0.05, date=TODAY + 30)),
    "past max curve time": lambda: black_scholes(
        rate=ql.YieldTermStructureHandle(ql.ZeroCurve(NODES[:2], [0.01, 0.02], DAYS))
    ),
    "do not follow it": lambda: black_scholes(rate=jagged()),
    "not OrnsteinUhlenbeckProcess": lambda: ql.OrnsteinUhlenbeckProcess(1.0, 0.2),
}


@pytest.mark.parametrize("reason", BAD_PROCESSES)
def test_a_process_that_would_change_is_refused(reason):
    with pytest.raises(ValueError, match=reason):
        greeks.from_quantlib(BAD_PROCESSES[reason](), barrier(), **KNOCK)


def asian(engine=None):
    option = ql.DiscreteAveragingAsianOption(ql.Average.Geometric, FIXINGS, CALL, EXERCISE)
    return priced(option, engine(black_scholes())) if engine else option


def fixed_on(dates):
    return {"average_type": ql.Average.Geometric, "fixing_dates": dates}


BAD_OPTIONS = {
    "American": (lambda: ql.VanillaOption(CALL, ql.AmericanExercise(TODAY, EXPIRY)), {}),
    "leaves no time": (lambda: ql.VanillaOption(CALL, ql.EuropeanExercise(TODAY)), {}),
    "greeks.Payoff": (lambda: vanilla(ql.GapPayoff(ql.Option.Call, 100, 90)), {}),
    "one side": (lambda: vanilla(ql.SuperSharePayoff(ql.Option.Call, 100, 110)), {}),
    "not QuantoBarrier": (lambda: ql.QuantoBarrierOption(2, 85, 2, CALL, EXERCISE), KNOCK),
    "barrier_type has no meaning": (vanilla, KNOCK),
    "rebate must be given": (barrier, KNOCK | {"rebate": None}),
    "ql.Barrier.DownIn": (barrier, KNOCK | {"barrier_type": "down_out"}),
    "barrier and rebate given": (
        lambda: priced(barrier(), ql.AnalyticBarrierEngine(black_scholes())),
        KNOCK | {"barrier": 85.01},
    ),
    "past_fixings given": (
        lambda: asian(ql.AnalyticDiscreteGeometricAveragePriceAsianEngine),
        fixed_on([FIXINGS[0] + 1, *FIXINGS[1:]]),
    ),
    "average-strike": (
        lambda: asian(ql.AnalyticDiscreteGeometricAverageStrikeAsianEngine),
        fixed_on(FIXINGS),
    ),
    "each of the 1 fixing dates": (asian, fixed_on([TODAY - 1, *FIXINGS])),
    "after the expiry": (asian, fixed_on([EXPIRY + 1])),
    "same time": (asian, fixed_on(FIXINGS * 2)),
    "list of dates": (asian, fixed_on([0.5, 1.0])),
}


@pytest.mark.parametrize("reason", BAD_OPTIONS)
def test_an_option_that_would_change_is_refused(reason):
    option, terms = BAD_OPTIONS[reason]
    with pytest.raises(ValueError, match=reason):
        greeks.from_quantlib(black_scholes(), option(), **terms)

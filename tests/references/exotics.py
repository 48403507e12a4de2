"""QuantLib's prices of barriers, touches, lookbacks, baskets and Bermudans, and their Greeks."""

import numpy as np
import QuantLib as ql

from tests.references.clock import Clock
from tests.references.differences import arguments_of, derivative
from tests.references.quantlib import OPTION_TYPES, black_scholes, bump, schedule

KNOCKS = {
    "down_out": ql.Barrier.DownOut,
    "down_in": ql.Barrier.DownIn,
    "up_out": ql.Barrier.UpOut,
    "up_in": ql.Barrier.UpIn,
}


def _payoff(option_type, strike):
    return ql.PlainVanillaPayoff(OPTION_TYPES[option_type], strike)


def _value(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def _barrier_option(clock, option_type, strike, expiry, barrier, knock, rebate=0.0):
    exercise = ql.EuropeanExercise(clock.date(expiry))
    return ql.BarrierOption(KNOCKS[knock], barrier, rebate, _payoff(option_type, strike), exercise)


def _barrier(clock, market, **terms):
    engine = ql.AnalyticBarrierEngine(black_scholes(clock, **market))
    return _value(_barrier_option(clock, **terms), engine)


def _touch(clock, market, option_type, barrier, expiry, direction, cash=1.0, paid_at="expiry"):
    side = ql.Option.Call if direction == "up" else ql.Option.Put
    today, end = ql.Settings.instance().evaluationDate, clock.date(expiry)
    option = ql.VanillaOption(
        ql.CashOrNothingPayoff(side, barrier, cash),
        ql.AmericanExercise(today, end, paid_at == "expiry"),
    )
    touched = _value(option, ql.AnalyticDigitalAmericanEngine(black_scholes(clock, **market)))
    if option_type == "one_touch":
        return touched
    return cash * clock.curve(market["rate"]).discount(end) - touched


def _lookback(clock, market, option_type, strike, expiry, extreme=None):
    process, exercise = black_scholes(clock, **market), ql.EuropeanExercise(clock.date(expiry))
    extreme = market["spot"] if extreme is None else extreme
    if strike is None:
        payoff = ql.FloatingTypePayoff(OPTION_TYPES[option_type])
        option = ql.ContinuousFloatingLookbackOption(extreme, payoff, exercise)
        return _value(option, ql.AnalyticContinuousFloatingLookbackEngine(process))
    option = ql.ContinuousFixedLookbackOption(extreme, _payoff(option_type, strike), exercise)
    return _value(option, ql.AnalyticContinuousFixedLookbackEngine(process))


def _basket(clock, market, option_type, strike, expiry, on="sum", weights=None):
    rate, dividend, correlation = market["rate"], market["dividend"], market["correlation"]
    processes = [
        black_scholes(clock, float(spot), float(vol), rate, dividend)
        for spot, vol in zip(market["spot"], market["vol"], strict=True)
    ]
    plain, exercise = _payoff(option_type, strike), ql.EuropeanExercise(clock.date(expiry))
    if on != "sum":
        payoff = ql.MaxBasketPayoff(plain) if on == "best" else ql.MinBasketPayoff(plain)
        return _value(ql.BasketOption(payoff, exercise), ql.StulzEngine(*processes, correlation))
    matrix = ql.Matrix(np.where(np.eye(len(processes)), 1.0, correlation).tolist())
    payoff = ql.AverageBasketPayoff(plain, ql.Array(weights or [1.0] * len(processes)))
    return _value(ql.BasketOption(payoff, exercise), ql.ChoiBasketEngine(processes, matrix, 20.0))


def _bermudan(clock, market, option_type, strike, expiry, exercises):
    exercise = ql.BermudanExercise([clock.date(time) for time in schedule(exercises, expiry)])
    engine = ql.FdBlackScholesVanillaEngine(black_scholes(clock, **market), 600, 1200)
    return _value(ql.VanillaOption(_payoff(option_type, strike), exercise), engine)


def _heston_barrier(clock, market, **terms):
    speed = clock.speed
    process = ql.HestonProcess(
        clock.curve(market["rate"]),
        clock.curve(market["dividend"]),
        ql.QuoteHandle(ql.SimpleQuote(market["spot"])),
        *(speed * market[name] for name in ("v0", "kappa", "long_variance", "vol_of_vol")),
        market["correlation"],
    )
    engine = ql.FdHestonBarrierEngine(ql.HestonModel(process), 60, 200, 50)
    return _value(_barrier_option(clock, **terms), engine)


PRICES = {
    ("BlackScholes", "Barrier"): _barrier,
    ("BlackScholes", "Touch"): _touch,
    ("BlackScholes", "Lookback"): _lookback,
    ("BlackScholes", "Bermudan"): _bermudan,
    ("MultiBlackScholes", "Basket"): _basket,
    ("Heston", "Barrier"): _heston_barrier,
}


def price(case, now=0.0):
    clock = Clock(case.terms["expiry"])
    with clock.set_to(now):
        return PRICES[case.model, case.product](clock, case.market, **case.terms)


def greek(case, name, widen=1):
    """The price or a Greek, as an array if there are several assets.

    A grid's price is rough on a small scale, so its bumps need to be `widen` times the usual.
    """
    names = arguments_of(name)
    known = case.arguments | {"now": 0.0}
    shape = sum((np.shape(known[argument]) for argument in names), ())
    if shape:
        entries = [_entry(case, names, place) for place in np.ndindex(shape)]
        return np.reshape(entries, shape)
    point = {argument: known[argument] for argument in names}
    bumps = {argument: widen * bump(case, argument) for argument in names}
    return derivative(lambda now=0.0, **new: price(case.but(**new), now), point, names, bumps)


def _entry(case, names, place):
    """The derivative in one entry of each of some arguments that are all arrays."""
    shifts = {f"{name}_{index}": (name, index) for name, index in zip(names, place, strict=True)}

    def shifted(**sizes):
        moved = {name: list(case.arguments[name]) for name in names}
        for label, (name, index) in shifts.items():
            moved[name][index] *= 1 + sizes[label] / case.arguments[name][index]
        return price(case.but(**moved))

    labels = [f"{name}_{index}" for name, index in zip(names, place, strict=True)]
    bumps = {label: 2e-3 * abs(case.arguments[n][i]) for label, (n, i) in shifts.items()}
    return derivative(shifted, dict.fromkeys(shifts, 0.0), labels, bumps)

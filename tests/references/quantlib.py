"""QuantLib's price and Greeks for a `Case`.

A new model adds a function to `PROCESSES`, and a new pair of model and product one to `OPTIONS`.
Greeks are differences of the price, since many of QuantLib's engines give nothing else.
"""

import math

import QuantLib as ql

from tests.references.clock import Clock
from tests.references.differences import arguments_of, derivative

OPTION_TYPES = {"call": ql.Option.Call, "put": ql.Option.Put}


def black_scholes(clock, spot, vol, rate, dividend):
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    return ql.BlackScholesMertonProcess(
        quote, clock.curve(dividend), clock.curve(rate), clock.volatility(vol)
    )


def european(clock, process, option_type, strike, expiry):
    payoff = ql.PlainVanillaPayoff(OPTION_TYPES[option_type], strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(clock.date(expiry)))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return option


def digital(clock, process, option_type, strike, expiry, pays="cash", cash=1.0):
    if pays == "cash":
        payoff = ql.CashOrNothingPayoff(OPTION_TYPES[option_type], strike, cash)
    else:
        payoff = ql.AssetOrNothingPayoff(OPTION_TYPES[option_type], strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(clock.date(expiry)))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return option


def asian(
    clock, process, option_type, strike, expiry, fixings, average="arithmetic", past_fixings=()
):
    if average == "geometric":
        kind, so_far = ql.Average.Geometric, math.prod(past_fixings)
        engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process)
    else:
        kind, so_far = ql.Average.Arithmetic, sum(past_fixings)
        engine = ql.ChoiAsianEngine(process)
    option = ql.DiscreteAveragingAsianOption(
        kind,
        float(so_far),
        len(past_fixings),
        [clock.date(time) for time in schedule(fixings, expiry)],
        ql.PlainVanillaPayoff(OPTION_TYPES[option_type], strike),
        ql.EuropeanExercise(clock.date(expiry)),
    )
    option.setPricingEngine(engine)
    return option


PROCESSES = {"BlackScholes": black_scholes}
OPTIONS = {
    ("BlackScholes", "European"): european,
    ("BlackScholes", "Digital"): digital,
    ("BlackScholes", "Asian"): asian,
}


def schedule(dates, expiry):
    if isinstance(dates, int):
        return [expiry * i / dates for i in range(1, dates + 1)]
    return dates


def instrument(case, clock):
    process = PROCESSES[case.model](clock, **case.market)
    return OPTIONS[case.model, case.product](clock, process, **case.terms)


def price(case, now=0.0):
    clock = Clock(case.terms["expiry"])
    with clock.set_to(now):
        return instrument(case, clock).NPV()


def greek(case, name):
    """The price or a Greek, in the units of `greeks.estimate`."""
    names = arguments_of(name)
    known = case.arguments | {"now": 0.0}
    point = {argument: known[argument] for argument in names}
    bumps = {argument: bump(case, argument) for argument in names}
    return derivative(lambda now=0.0, **new: price(case.but(**new), now), point, names, bumps)


def bump(case, argument):
    expiry = case.terms["expiry"]
    if argument == "now":
        return 100 * Clock(expiry).day
    if argument in ("rate", "dividend"):
        return 1e-4
    if argument in ("spot", "strike"):
        return 1e-3 * min(1.0, math.sqrt(expiry)) * case.arguments[argument]
    return 1e-3 * (abs(case.arguments[argument]) or 1.0)

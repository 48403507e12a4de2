"""Our products as QuantLib's instruments, without engines."""

import math
from collections.abc import Callable

import QuantLib as ql

from greeks.validation.references.case import Case, schedule
from greeks.validation.references.clock import Clock

OPTION_TYPES = {"call": ql.Option.Call, "put": ql.Option.Put}
_KNOCKS = {
    "down_out": ql.Barrier.DownOut,
    "down_in": ql.Barrier.DownIn,
    "up_out": ql.Barrier.UpOut,
    "up_in": ql.Barrier.UpIn,
}


def instrument(case: Case, clock: Clock) -> ql.Instrument:
    return _BUILDERS[case.product](case, clock)


def _plain(case: Case) -> ql.PlainVanillaPayoff:
    return ql.PlainVanillaPayoff(OPTION_TYPES[case.terms["option_type"]], case.terms["strike"])


def _at_expiry(case: Case, clock: Clock) -> ql.Exercise:
    return ql.EuropeanExercise(clock.date(case.terms["expiry"]))


def _european(case: Case, clock: Clock) -> ql.Instrument:
    return ql.VanillaOption(_plain(case), _at_expiry(case, clock))


def _digital(case: Case, clock: Clock) -> ql.Instrument:
    terms = case.terms
    side, strike = OPTION_TYPES[terms["option_type"]], terms["strike"]
    if terms.get("pays") == "asset":
        payoff = ql.AssetOrNothingPayoff(side, strike)
    else:
        payoff = ql.CashOrNothingPayoff(side, strike, terms.get("cash", 1.0))
    return ql.VanillaOption(payoff, _at_expiry(case, clock))


def _asian(case: Case, clock: Clock) -> ql.Instrument:
    past = case.terms.get("past_fixings", ())
    if case.terms.get("average") == "geometric":
        kind, so_far = ql.Average.Geometric, math.prod(past)
    else:
        kind, so_far = ql.Average.Arithmetic, sum(past)
    dates = [clock.date(time) for time in schedule(case.terms["fixings"], case.terms["expiry"])]
    return ql.DiscreteAveragingAsianOption(
        kind, float(so_far), len(past), dates, _plain(case), _at_expiry(case, clock)
    )


def _barrier(case: Case, clock: Clock) -> ql.Instrument:
    terms = case.terms
    knock, rebate = _KNOCKS[terms["knock"]], terms.get("rebate", 0.0)
    return ql.BarrierOption(knock, terms["barrier"], rebate, _plain(case), _at_expiry(case, clock))


def _one_touch(case: Case, clock: Clock) -> ql.Instrument:
    terms = case.terms
    side = ql.Option.Call if terms["direction"] == "up" else ql.Option.Put
    end = clock.date(terms["expiry"])
    return ql.VanillaOption(
        ql.CashOrNothingPayoff(side, terms["barrier"], terms.get("cash", 1.0)),
        ql.AmericanExercise(clock.today, end, terms.get("paid_at", "expiry") == "expiry"),
    )


def _lookback(case: Case, clock: Clock) -> ql.Instrument:
    extreme, exercise = case.terms.get("extreme"), _at_expiry(case, clock)
    extreme = case.market["spot"] if extreme is None else extreme
    if case.terms["strike"] is None:
        payoff = ql.FloatingTypePayoff(OPTION_TYPES[case.terms["option_type"]])
        return ql.ContinuousFloatingLookbackOption(extreme, payoff, exercise)
    return ql.ContinuousFixedLookbackOption(extreme, _plain(case), exercise)


def _basket(case: Case, clock: Clock) -> ql.Instrument:
    on, plain = case.terms.get("on", "sum"), _plain(case)
    if on == "sum":
        weights = case.terms.get("weights") or [1.0] * len(case.market["spot"])
        payoff = ql.AverageBasketPayoff(plain, ql.Array(list(weights)))
    else:
        payoff = ql.MaxBasketPayoff(plain) if on == "best" else ql.MinBasketPayoff(plain)
    return ql.BasketOption(payoff, _at_expiry(case, clock))


def _bermudan(case: Case, clock: Clock) -> ql.Instrument:
    expiry = case.terms["expiry"]
    dates = {clock.date(time) for time in (*schedule(case.terms["exercises"], expiry), expiry)}
    return ql.VanillaOption(_plain(case), ql.BermudanExercise(sorted(dates)))


_BUILDERS: dict[str, Callable[[Case, Clock], ql.Instrument]] = {
    "European": _european,
    "Digital": _digital,
    "Asian": _asian,
    "Barrier": _barrier,
    "Touch": _one_touch,
    "Lookback": _lookback,
    "Basket": _basket,
    "Bermudan": _bermudan,
}

"""Turns a QuantLib option, with the terms that it hides, into a product."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Mapping
from typing import Any

import QuantLib as ql

from greeks.products.asian import Asian
from greeks.products.barrier import Barrier
from greeks.products.base import Product
from greeks.products.vanilla import Digital, European
from greeks.quantlib.cross_check import check_same, check_strike_matters
from greeks.quantlib.payoffs import Terms, terms_of
from greeks.quantlib.timeline import Dates, Timeline
from sde.checks import POSITIVE, InputError, shown

_KNOCKS = {"DownIn": "down_in", "UpIn": "up_in", "DownOut": "down_out", "UpOut": "up_out"}
_AVERAGES = {"Arithmetic": "arithmetic", "Geometric": "geometric"}


def product_of(
    option: ql.Option, timeline: Timeline, given: Mapping[str, Any]
) -> tuple[Product, Dates]:
    if isinstance(option, ql.VanillaOption):
        _check_given(option, given, ())
        return _vanilla(option, timeline)
    if isinstance(option, ql.BarrierOption) and not isinstance(option, ql.QuantoBarrierOption):
        _check_given(option, given, ("barrier_type", "barrier", "rebate"))
        return _barrier(option, timeline, **given)
    if isinstance(option, ql.DiscreteAveragingAsianOption):
        _check_given(option, given, ("average_type", "fixing_dates"), "past_fixings")
        return _asian(option, timeline, **given)
    raise InputError(
        "option",
        "must be a QuantLib VanillaOption, BarrierOption or DiscreteAveragingAsianOption, not "
        f"{type(option).__name__}.",
    )


def _vanilla(option: ql.Option, timeline: Timeline) -> tuple[Product, Dates]:
    expiry, (side, strike, pays, cash) = _expiry(option, timeline), terms_of(option.payoff())
    if pays == "difference":
        return European(side, strike, timeline.time(expiry)), Dates([expiry])
    return Digital(side, strike, timeline.time(expiry), pays=pays, cash=cash), Dates([expiry])


def _barrier(
    option: ql.Option, timeline: Timeline, barrier_type: int, barrier: float, rebate: float
) -> tuple[Product, Dates]:
    expiry, terms = _expiry(option, timeline), _plain_terms(option)
    knock = _member("barrier_type", barrier_type, ql.Barrier, _KNOCKS)
    product = Barrier(
        terms.option_type, terms.strike, timeline.time(expiry), barrier, knock, rebate=rebate
    )
    twin = ql.BarrierOption(
        barrier_type, product.barrier, product.rebate, _plain_payoff(terms), option.exercise()
    )
    check_same(option, twin, "barrier_type, barrier and rebate")
    return product, Dates([expiry], continuous=True)


def _asian(
    option: ql.Option,
    timeline: Timeline,
    average_type: int,
    fixing_dates: object,
    past_fixings: object = (),
) -> tuple[Product, Dates]:
    expiry, terms = _expiry(option, timeline), _plain_terms(option)
    average = _member("average_type", average_type, ql.Average, _AVERAGES)
    dates, past = _dates(fixing_dates), POSITIVE.numbers("past_fixings", past_fixings)
    future = [date for date in dates if date >= timeline.today]
    if len(dates) - len(future) not in (0, len(past)):
        raise InputError(
            "past_fixings",
            f"must have a value for each of the {len(dates) - len(future)} fixing dates before "
            f"{timeline.today.ISO()}, not {len(past)}.",
        )
    if future and future[-1] > expiry:
        raise InputError("fixing_dates", f"has {future[-1].ISO()}, which is after the expiry.")
    times = [max(timeline.time(date), 0.0) for date in future]
    if len(set(times)) < len(times):
        raise InputError("fixing_dates", "has two dates that fall at the same time.")
    product = Asian(terms.option_type, terms.strike, timeline.time(expiry), times, average, past)
    so_far = float(math.prod(past) if average == "geometric" else sum(past))

    def twin(strike: float) -> ql.Option:
        payoff = _plain_payoff(terms._replace(strike=strike))
        return ql.DiscreteAveragingAsianOption(
            average_type, so_far, len(past), future, payoff, option.exercise()
        )

    check_same(option, twin(terms.strike), "average_type, fixing_dates and past_fixings")
    check_strike_matters(option, twin(2 * terms.strike + 1))
    return product, Dates([*future, expiry])


def _check_given(
    option: ql.Option, given: Mapping[str, Any], needed: tuple[str, ...], *optional: str
) -> None:
    kind = type(option).__name__
    for name in given:
        if name not in (*needed, *optional):
            raise InputError(name, f"has no meaning for a {kind}.")
    for name in needed:
        if name not in given:
            problem = f"must be given: a {kind} does not show its {', '.join(needed)}."
            raise InputError(name, problem)


def _expiry(option: ql.Option, timeline: Timeline) -> ql.Date:
    exercise = option.exercise()
    if exercise.type() != ql.Exercise.European:
        style = "American" if exercise.type() == ql.Exercise.American else "Bermudan"
        raise InputError(
            "option",
            f"has {style} exercise, and only European exercise is carried over. For exercise on "
            "a list of dates, write a greeks.Bermudan.",
        )
    expiry = exercise.lastDate()
    if timeline.time(expiry) <= 0:
        problem = f"expires on {expiry.ISO()}, which leaves no time after {timeline.start.ISO()}."
        raise InputError("option", problem)
    return expiry


def _plain_terms(option: ql.Option) -> Terms:
    terms = terms_of(option.payoff())
    if terms.pays != "difference":
        raise InputError("option", "must have a plain vanilla payoff if it is a barrier or Asian.")
    return terms


def _plain_payoff(terms: Terms) -> ql.PlainVanillaPayoff:
    side = ql.Option.Call if terms.option_type == "call" else ql.Option.Put
    return ql.PlainVanillaPayoff(side, terms.strike)


def _member(name: str, value: object, enum: type, meanings: Mapping[str, str]) -> Any:
    for member, meaning in meanings.items():
        if type(value) is int and value == getattr(enum, member):
            return meaning
    members = ", ".join(f"ql.{enum.__name__}.{member}" for member in meanings)
    raise InputError(name, f"must be one of {members}, not {shown(value)}.")


def _dates(given: object) -> list[ql.Date]:
    dates: list[ql.Date] = list(given) if isinstance(given, Iterable | ql.Schedule) else [None]
    if not all(isinstance(date, ql.Date | datetime.date) for date in dates):
        raise InputError("fixing_dates", f"must be a list of dates, not {shown(given)}.")
    return sorted(d if isinstance(d, ql.Date) else ql.Date(d.day, d.month, d.year) for d in dates)

"""Checks terms that cannot be read from an option, by pricing a twin that is built from them."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from typing import NamedTuple

import QuantLib as ql

from greeks.errors import AccuracyWarning
from sde.checks import InputError

#: A Monte Carlo engine without a seed does not repeat itself, but stays within so many errors.
STANDARD_ERRORS = 6
#: Any other engine repeats itself but for rounding: a share of the price, or an amount near 0.
_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 1e-9, 1e-14
#: How far up the stack the line that called `from_quantlib` is, from `_prices`.
_CALLER = 6


class Price(NamedTuple):
    value: float
    error: float

    def matches(self, other: Price) -> bool:
        noise = STANDARD_ERRORS * math.hypot(self.error, other.error) + _ABSOLUTE_ROUNDING
        return math.isclose(self.value, other.value, rel_tol=_RELATIVE_ROUNDING, abs_tol=noise)


def price_of(option: ql.Option) -> Price:
    value, error = option.NPV(), 0.0
    with suppress(RuntimeError):  # Only a Monte Carlo engine has one.
        error = option.errorEstimate()
    return Price(value, error)


def _prices(option: ql.Option, twin: ql.Option) -> tuple[Price, Price] | None:
    """None if the option has no engine that prices it, or QuantLib is too old to show it."""
    if not hasattr(option, "pricingEngine"):
        return None
    try:
        own = price_of(option)
    except RuntimeError as error:
        if "null pricing engine" not in str(error):
            message = f"the option's engine fails, so its terms are taken on trust: {error}"
            warnings.warn(message, AccuracyWarning, stacklevel=_CALLER)
        return None
    twin.setPricingEngine(option.pricingEngine())
    try:
        return own, price_of(twin)
    except RuntimeError as error:
        problem = f"has an engine that prices it, but not with the terms given: {error}"
        raise InputError("option", problem) from error


def check_same(option: ql.Option, twin: ql.Option, names: str) -> None:
    if (prices := _prices(option, twin)) and not prices[0].matches(prices[1]):
        raise InputError(
            "option",
            f"is worth {prices[0].value:.10g} by its own engine, but {prices[1].value:.10g} with "
            f"the {names} given. Pass the terms that it was built with.",
        )


def check_strike_matters(option: ql.Option, restruck: ql.Option) -> None:
    """In QuantLib it is the engine, and not the option, that strikes an Asian at its average."""
    prices = _prices(option, restruck)
    if (
        prices
        and prices[0].value > STANDARD_ERRORS * prices[0].error
        and prices[0].matches(prices[1])
    ):
        raise InputError(
            "option",
            "has an average-strike engine. Write it as a greeks.Asian with strike=None.",
        )

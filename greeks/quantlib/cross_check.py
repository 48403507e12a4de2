"""Checks terms that cannot be read from an option, by pricing a twin that is built from them."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

from sde.checks import InputError


class _Price(NamedTuple):
    value: float
    error: float

    def matches(self, other: _Price) -> bool:
        # A Monte Carlo engine without a seed does not repeat itself.
        noise = 6 * math.hypot(self.error, other.error)
        return math.isclose(self.value, other.value, rel_tol=1e-9, abs_tol=noise + 1e-14)


def _price(option: Any) -> _Price:
    value, error = option.NPV(), 0.0
    with suppress(RuntimeError):
        error = option.errorEstimate()
    return _Price(value, error)


def _prices(option: Any, twin: Any) -> tuple[_Price, _Price] | None:
    """None if the option has no engine that prices it, or QuantLib is too old to show it."""
    if not hasattr(option, "pricingEngine"):
        return None
    try:
        own = _price(option)
    except RuntimeError:
        return None
    twin.setPricingEngine(option.pricingEngine())
    try:
        return own, _price(twin)
    except RuntimeError as error:
        problem = f"has an engine that prices it, but not with the terms given: {error}"
        raise InputError("option", problem) from error


def check_same(option: Any, twin: Any, names: str) -> None:
    if (prices := _prices(option, twin)) and not prices[0].matches(prices[1]):
        raise InputError(
            "option",
            f"is worth {prices[0].value:.10g} by its own engine, but {prices[1].value:.10g} with "
            f"the {names} given. Pass the terms that it was built with.",
        )


def check_strike_matters(option: Any, restruck: Any) -> None:
    """In QuantLib it is the engine, and not the option, that strikes an Asian at its average."""
    prices = _prices(option, restruck)
    if prices and prices[0].value > 6 * prices[0].error and prices[0].matches(prices[1]):
        raise InputError(
            "option",
            "has an average-strike engine. Write it as a greeks.Asian with strike=None.",
        )

"""Checks a converted trade against the option's own engine, which may hold a market of its own.

Python cannot look into an engine. What it adds to the process, such as cash dividends, a quanto
adjustment or another curve, shows only in its prices.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import QuantLib as ql

from greeks.engine.portfolio import value_one
from greeks.fits.fit import Fit
from greeks.problems.settings import Settings
from greeks.products.base import Product
from greeks.products.vanilla import Digital, European
from greeks.quantlib.cross_check import STANDARD_ERRORS, Price, price_of
from greeks.quotes.black import black_price
from sde.checks import InputError
from sde.models.base import Process

#: As shares of the price. Within the first, two prices are the same to a desk. Up to the second, an
#: engine's default grid, tree or approximation may be the cause.
_SAME, _COARSE = 1e-3, 2e-2
#: An option that is worth less than this share of what it is written on is held to shares of that.
_CHEAP = 1e-2
#: No grid or tree misses a forward or a discount factor by this share, or by this much a year.
_OTHER_CARRY = 1e-3
#: As a share of the forward: so far apart that a grid's error does not pass for a discount.
_STRIKE_STEP = 0.5
#: Keeps the check to about a second.
_MOST_PATHS = 2**18

_MEND = (
    "An engine's cash dividends, quanto adjustment, curves and model cannot be read. Put them in "
    "the process (a quanto as a QuantoTermStructure), or convert an option that has no engine and "
    "give the model its cash_dividends."
)


def disagreements(option: ql.Option, converted: Process | Fit, product: Product) -> Iterator[str]:
    """Warnings of a gap that the engine's own error may explain. Any wider one is refused."""
    try:
        theirs = price_of(option)
    except RuntimeError as error:
        # The terms of other options have had this warning already.
        if "null pricing engine" not in str(error) and isinstance(option, ql.VanillaOption):
            yield f"the option's engine fails, so the trade is not checked against it: {error}"
        return
    model = converted.model if isinstance(converted, Fit) else converted
    in_cash = isinstance(product, Digital) and product.pays == "cash"
    written_on = product.given("cash") if in_cash else model.asset_spot
    size = max(abs(theirs.value), _CHEAP * written_on) or 1.0
    ours = _price(converted, model, product, _SAME * size / STANDARD_ERRORS)
    gap = abs(ours.value - theirs.value) - STANDARD_ERRORS * math.hypot(ours.error, theirs.error)
    if gap <= _SAME * size:
        return
    found = f"is worth {theirs.value:.6g} by its own engine, but {ours.value:.6g} under the process"
    if carry := _other_carry(option, model, product.expiry):
        raise InputError("option", f"{found}: {carry}. {_MEND}")
    if gap > _COARSE * size:
        cause = "The engine may be too coarse, or ignore a smile or a curve's shape."
        raise InputError("option", f"{found}. {cause} {_MEND}")
    yield (
        f"the option {found}. That may be the error of the engine's grid or approximation. If a "
        "finer one does not close the gap, the engine holds something that the process lacks."
    )


def _price(converted: Process | Fit, model: Process, product: Product, tolerance: float) -> Price:
    if isinstance(converted, Fit) and isinstance(product, European):
        time, strike, is_call = product.expiry, product.strike, product.option_type == "call"
        forward, vol = converted.forward(time), converted.vol(time, strike)
        return Price(
            float(black_price(forward, strike, time, vol, is_call, converted.discount(time))), 0.0
        )
    settings = Settings.of(tolerance={"price": tolerance}, max_paths=_MOST_PATHS)
    found = value_one(model, product, [], settings)["price"]
    return Price(found.value, found.stderr)


def _other_carry(option: ql.Option, model: Process, expiry: float) -> str | None:
    """How the engine's forward or discount differs from the model's, by parity at two strikes."""
    dividends = model.dividend_factors([expiry])
    shows_engine = isinstance(option, ql.VanillaOption) and hasattr(option, "pricingEngine")
    if dividends is None or not shows_engine:
        return None
    discount = float(model.discount_factors([expiry])[0])
    forward = model.asset_spot * float(dividends[0]) / discount
    slack = _OTHER_CARRY * max(expiry, 1.0) * discount

    def parity(strike: float) -> tuple[float, float]:
        twins = [
            ql.VanillaOption(ql.PlainVanillaPayoff(side, strike), option.exercise())
            for side in (ql.Option.Call, ql.Option.Put)
        ]
        for twin in twins:
            twin.setPricingEngine(option.pricingEngine())
        call, put = map(price_of, twins)
        return call.value - put.value, STANDARD_ERRORS * (call.error + put.error)

    with suppress(RuntimeError):  # An engine for digitals alone, or a surface with few strikes.
        at, noise = parity(forward)
        if abs(at) - noise > slack * forward:
            return f"the engine's forward is {forward + at / discount:.6g}, not {forward:.6g}"
        below, more = parity(forward - (step := _STRIKE_STEP * forward))
        theirs = (below - at) / step
        if abs(theirs - discount) - (noise + more) / step > slack:
            return f"the engine's discount factor is {theirs:.6g}, not {discount:.6g}"
    return None

"""Quotes as a fit takes them, and as they would be in another market."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greeks.fits import black
from greeks.fits.market import Market
from greeks.quotes.black import black_price
from greeks.quotes.quotes import Quotes
from sde.checks import FloatArray

#: An option worth less than this share of the forward, about five deviations out, has a volatility
#: that depends on the last digits of a model's price.
_LEAST_WORTH = 1e-8


def within_reach(quotes: Quotes) -> Quotes:
    with np.errstate(all="ignore"):
        worth = black.price(
            np.log(quotes.strike / quotes.forward), quotes.vol * np.sqrt(quotes.expiry)
        )
    if not (far := quotes.used & ~(worth >= _LEAST_WORTH)).any():
        return quotes
    pairs = zip(far, quotes.reason, strict=True)
    return replace(quotes, reason=tuple("too far from the money" if f else r for f, r in pairs))


def requoted(quotes: Quotes, market: Market) -> Quotes:
    """With the spot, curves and volatilities of a market that was made from them and then moved."""
    used, strike = quotes.used, quotes.strike * market.stretch

    def filled(values: FloatArray) -> FloatArray:
        full = np.full(len(used), np.nan)
        full[used] = values
        return full

    forward, discount = market.forward(market.expiry), market.discount(market.expiry)
    middle, ask = (
        black_price(forward, strike[used], market.expiry, vol, quotes.is_call[used], discount)
        for vol in (market.vol, market.vol + market.half_spread)
    )
    return replace(
        quotes,
        **market.arguments,
        strike=strike,
        bid=filled(2 * middle - ask),
        ask=filled(ask),
        forward=filled(forward),
        discount=filled(discount),
        price=filled(middle),
        half_spread=filled(ask - middle),
        vol=filled(market.vol),
    )

"""A model that was fitted to quotes, and remembers them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from greeks.fits import black
from greeks.fits.family import Family
from greeks.fits.market import Market
from greeks.quotes.quotes import Quotes
from sde.caching import lazy
from sde.checks import FloatArray, InputError, shown
from sde.models.base import Process

if TYPE_CHECKING:
    import pandas as pd


class Sticky(StrEnum):
    """What stays when the spot moves."""

    STRIKE = "strike"
    MONEYNESS = "moneyness"
    MODEL = "model"


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `greeks.calibrate` returns."""

    quotes: Quotes
    sticky: Sticky
    _family: Family
    _market: Market
    _parameters: FloatArray
    #: Doubts about the quotes and about the fit.
    warnings: tuple[str, ...]

    @lazy
    def model(self) -> Process:
        """The plain model, whose Greeks are in its own arguments."""
        return self._family.model(self._parameters, self._market)

    def vol(self, expiry: ArrayLike, strike: ArrayLike) -> FloatArray | float:
        """The model's implied volatility. Arrays broadcast."""
        times, strikes = np.broadcast_arrays(
            _positive("expiry", expiry), _positive("strike", strike)
        )
        market = self._market.at(times.ravel(), strikes.ravel())
        prices = self._family.prices(self._parameters, market)
        vols = black.implied_deviation(market.log_strike, prices) / np.sqrt(market.years)
        return _plain(vols.reshape(times.shape))

    def forward(self, t: ArrayLike) -> FloatArray | float:
        return _plain(self._market.forward(_positive("t", t, or_zero=True)))

    def discount(self, t: ArrayLike) -> FloatArray | float:
        return _plain(self._market.discount(_positive("t", t, or_zero=True)))

    def to_frame(self) -> pd.DataFrame:
        """A row for each quote, those that were set aside included."""
        import pandas as pd

        quotes = self.quotes
        live = (quotes.expiry > 0) & (quotes.strike > 0)
        expiry, strike = quotes.expiry[live], quotes.strike[live]
        forward, vols, prices = self._market.forward(expiry), *np.full((2, len(live)), np.nan)
        vols[live] = self.vol(expiry, strike)
        intrinsic = np.maximum(np.where(quotes.is_call[live], 1, -1) * (forward - strike), 0.0)
        premium = forward * black.price(np.log(strike / forward), vols[live] * np.sqrt(expiry))
        prices[live] = self._market.discount(expiry) * (intrinsic + premium)
        columns = {
            "expiry": quotes.expiry,
            "strike": quotes.strike,
            "type": np.where(quotes.is_call, "call", "put"),
            "bid": quotes.bid,
            "ask": quotes.ask,
            "market_vol": quotes.vol,
            "model_vol": vols,
            "model_price": prices,
            "used": quotes.used,
            "reason": quotes.reason,
        }
        return pd.DataFrame(columns)


def _positive(name: str, given: ArrayLike, *, or_zero: bool = False) -> FloatArray:
    values = np.asarray(given)
    if values.dtype.kind in "fiu":
        values = values.astype(float)
        if np.all(np.isfinite(values) & (values >= 0 if or_zero else values > 0)):
            return values
    least = "at least" if or_zero else "above"
    raise InputError(name, f"must be one or more numbers {least} 0, not {shown(given)}.")


def _plain(values: FloatArray) -> FloatArray | float:
    return values if np.ndim(values) else float(values)

"""What a fit aims at: volatilities at some expiries and strikes, under a spot and curves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from greeks.fits import black
from greeks.quotes.quotes import Quotes
from sde.caching import lazy
from sde.checks import FloatArray
from sde.models.base import CashDividends
from sde.models.curve import Curve
from sde.models.definition import Operand

#: No quote is held tighter than this in volatility, or a locked one would outweigh all the others.
_LEAST_HALF_SPREAD = 1e-4


@dataclass(frozen=True, eq=False, kw_only=True)
class Market:
    spot: float
    rate: float | Curve
    dividend: float | Curve
    cash_dividends: CashDividends
    #: The years that have passed, for theta. Curves, dividends and expiries keep their dates.
    elapsed: float = 0.0
    #: The factor by which the strikes have moved with the spot, for sticky moneyness.
    stretch: float = 1.0

    expiry: FloatArray
    strike: FloatArray
    vol: FloatArray
    #: In volatility.
    half_spread: FloatArray

    @staticmethod
    def of(quotes: Quotes) -> Market:
        """The quotes that are used."""
        used = quotes.used
        expiry, strike, vol = quotes.expiry[used], quotes.strike[used], quotes.vol[used]
        forward, root = quotes.forward[used], np.sqrt(expiry)
        log_strike = np.log(strike / forward)
        ask = black.price(log_strike, vol * root)
        ask += quotes.half_spread[used] / (forward * quotes.discount[used])
        spread = black.implied_deviation(log_strike, ask) / root - vol
        return Market(
            spot=quotes.spot,
            rate=quotes.rate,
            dividend=quotes.dividend,
            cash_dividends=quotes.cash_dividends,
            expiry=expiry,
            strike=strike,
            vol=vol,
            half_spread=np.maximum(spread, _LEAST_HALF_SPREAD),
        )

    def at(self, expiry: FloatArray, strike: FloatArray) -> Market:
        """The same spot and curves at other options, which have no quotes."""
        unknown = np.full(len(expiry), np.nan)
        return replace(self, expiry=expiry, strike=strike, vol=unknown, half_spread=unknown)

    @property
    def arguments(self) -> dict[str, Operand]:
        """The keywords that every model of an asset takes."""
        return {n: getattr(self, n) for n in ("spot", "rate", "dividend", "cash_dividends")}

    @lazy
    def years(self) -> FloatArray:
        """The time left to each expiry."""
        return self.expiry - self.elapsed

    @lazy
    def log_strike(self) -> FloatArray:
        """log(strike / forward)."""
        return np.log(self.strike / self.forward(self.expiry))

    def discount(self, times: FloatArray) -> FloatArray:
        return np.exp(-self._accrued(self.rate, times))

    def forward(self, times: FloatArray) -> FloatArray:
        """After any dividend that is paid at that very time."""
        dates, amounts = np.reshape(self.cash_dividends, (-1, 2)).T
        paid = np.cumsum([0.0, *(amounts / self.growth(dates))])
        return self.growth(times) * (self.spot - paid[np.searchsorted(dates, times, "right")])

    def growth(self, times: FloatArray) -> FloatArray:
        """The forward over the spot, but for cash dividends."""
        return np.exp(self._accrued(self.rate, times) - self._accrued(self.dividend, times))

    def _accrued(self, rate: float | Curve, times: FloatArray) -> FloatArray:
        curve = rate if isinstance(rate, Curve) else Curve([0.0], [rate])
        passed = np.interp(self.elapsed, curve.times, curve.values) * self.elapsed
        return np.interp(times, curve.times, curve.values) * times - passed

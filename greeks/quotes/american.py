"""What the right to exercise early adds to an option, by Andersen, Lake and Offengenden (2016)."""

import math

import numpy as np
import QuantLib as ql

from greeks.quotes.black import black_price, implied_vol
from greeks.quotes.reasons import Mask
from greeks.quotes.tree import premium_with_cash
from greeks.validation.references.clock import DAY_COUNT, EXPIRY, START, Clock
from sde.checks import FloatArray
from sde.models.base import CashDividends

#: In half-spreads: a premium that moves less than this from one round to the next is settled.
_SETTLED = 0.01
#: Two or three are usual. It takes more only where an option is close to being exercised.
_MAX_ROUNDS = 12


class EarlyExercise:
    """Under a flat volatility, and the flat rate and yield that give a discount and a forward."""

    def __init__(self, spot: float, cash_dividends: CashDividends) -> None:
        self._spot, self._cash_dividends = spot, cash_dividends
        self._rate, self._yield, self._vol = (ql.SimpleQuote(0.0) for _ in range(3))
        rate, dividend = (
            ql.YieldTermStructureHandle(ql.FlatForward(START, ql.QuoteHandle(quote), DAY_COUNT))
            for quote in (self._rate, self._yield)
        )
        vol = ql.BlackConstantVol(START, ql.NullCalendar(), ql.QuoteHandle(self._vol), DAY_COUNT)
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(1.0)), dividend, rate, ql.BlackVolTermStructureHandle(vol)
        )
        self._engine = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme())
        self._exercise = ql.AmericanExercise(START, EXPIRY)

    def premium(
        self,
        forward: FloatArray,
        strike: FloatArray,
        expiry: FloatArray,
        vol: FloatArray,
        is_call: Mask,
        discount: FloatArray,
    ) -> FloatArray:
        rate = -np.log(discount) / expiry
        dividend = rate - np.log(forward / self._spot) / expiry
        premium = np.zeros(len(strike))
        has_cash = expiry >= min((when for when, _ in self._cash_dividends), default=math.inf)
        if len(rows := np.flatnonzero(has_cash & (vol > 0))):
            f, k, t, v, d = (a[rows] for a in (forward, strike, expiry, vol, discount))
            premium[rows] = premium_with_cash(
                self._spot, self._cash_dividends, f, k, t, v, is_call[rows], d
            )
        # Exercise gains only if what it brings in earns something.
        rows = np.flatnonzero((np.where(is_call, dividend, rate) > 0) & (vol > 0) & ~has_cash)
        terms = (a[rows].tolist() for a in (strike, expiry, vol, is_call, rate, dividend))
        american = [self._price(*option) for option in zip(*terms, strict=True)]
        european = black_price(forward, strike, expiry, vol, is_call, discount)[rows]
        premium[rows] = np.maximum(american - european, 0.0)
        return premium

    def european(
        self,
        price: FloatArray,
        half_spread: FloatArray,
        forward: FloatArray,
        strike: FloatArray,
        expiry: FloatArray,
        is_call: Mask,
        discount: FloatArray,
    ) -> FloatArray:
        """The prices less their premiums, each at the volatility of what is left, or NaN."""
        premium = np.zeros(len(price))
        before, miss_before = np.full((2, len(price)), np.nan)
        rows = np.flatnonzero(price > 0)
        for _ in range(_MAX_ROUNDS):
            f, k, t, c, d = forward[rows], strike[rows], expiry[rows], is_call[rows], discount[rows]
            vol = implied_vol(price[rows] - premium[rows], f, k, t, c, d)
            miss = self.premium(f, k, t, vol, c, d) - premium[rows]
            with np.errstate(all="ignore"):
                secant = (premium[rows] - before[rows]) / (miss_before[rows] - miss)
            before[rows], miss_before[rows] = premium[rows], miss
            premium[rows] += miss * np.where(np.isfinite(secant) & (secant > 0), secant, 1.0)
            premium[rows[np.isnan(vol)]] = np.nan
            rows = rows[(np.abs(miss) > _SETTLED * half_spread[rows]) & ~np.isnan(vol)]
            if not len(rows):
                break
        premium[rows] = np.nan
        return price - premium

    def _price(
        self, strike: float, expiry: float, vol: float, is_call: bool, rate: float, dividend: float
    ) -> float:
        speed = Clock(expiry).speed
        self._rate.setValue(rate * speed)
        self._yield.setValue(dividend * speed)
        self._vol.setValue(vol * math.sqrt(speed))
        side = ql.Option.Call if is_call else ql.Option.Put
        option = ql.VanillaOption(ql.PlainVanillaPayoff(side, strike / self._spot), self._exercise)
        option.setPricingEngine(self._engine)
        try:
            return float(option.NPV()) * self._spot
        except RuntimeError:  # It found no boundary of exercise, so the quote has no conversion.
            return math.nan

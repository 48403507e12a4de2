"""Strikes from deltas, in the conventions of the currency market."""

import math
from dataclasses import dataclass

import QuantLib as ql

from greeks.quotes.black import black_price
from sde.checks import choice, flag

_DELTAS = {
    ("spot", False): ql.DeltaVolQuote.Spot,
    ("spot", True): ql.DeltaVolQuote.PaSpot,
    ("forward", False): ql.DeltaVolQuote.Fwd,
    ("forward", True): ql.DeltaVolQuote.PaFwd,
}
_ATMS = {
    "delta_neutral": ql.DeltaVolQuote.AtmDeltaNeutral,
    "forward": ql.DeltaVolQuote.AtmFwd,
    "spot": ql.DeltaVolQuote.AtmSpot,
}


@dataclass(frozen=True)
class Conventions:
    delta: str
    premium_adjusted: bool
    atm: str
    strangle: str

    def __post_init__(self) -> None:
        choice("delta", self.delta, ("spot", "forward"))
        flag("premium_adjusted", self.premium_adjusted)
        choice("atm", self.atm, _ATMS)
        choice("strangle", self.strangle, ("broker", "smile"))


@dataclass(frozen=True)
class Tenor:
    conventions: Conventions
    expiry: float
    spot: float
    forward: float
    discount: float

    def atm_strike(self, vol: float) -> float:
        return float(self._calculator(1.0, vol).atmStrike(_ATMS[self.conventions.atm]))

    def strike(self, delta: float, vol: float) -> float:
        """A put's delta is below 0. NaN if no strike has it."""
        try:
            return (
                float(self._calculator(delta, vol).strikeFromDelta(delta)) if vol > 0 else math.nan
            )
        except RuntimeError:
            return math.nan

    def price(self, delta: float, strike: float, vol: float) -> float:
        return float(black_price(self.forward, strike, self.expiry, vol, delta > 0, self.discount))

    def _calculator(self, delta: float, vol: float) -> ql.BlackDeltaCalculator:
        return ql.BlackDeltaCalculator(
            ql.Option.Call if delta > 0 else ql.Option.Put,
            _DELTAS[self.conventions.delta, self.conventions.premium_adjusted],
            self.spot,
            self.discount,
            self.discount * self.forward / self.spot,
            vol * math.sqrt(self.expiry),
        )

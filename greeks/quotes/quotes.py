"""The quotes of one underlying on one day, in the form that every fit takes."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from greeks.quotes.black import black_price, black_vega
from greeks.quotes.carry import Carry
from greeks.quotes.reasons import counted
from sde.checks import POSITIVE, FloatArray, InputError
from sde.models.base import CashDividends
from sde.models.curve import Curve

EXERCISES = ("european", "american")
#: In volatility, for a quote that has no spread.
_NOMINAL_HALF_SPREAD = 0.001
#: As a share of the forward. Far from the money vega vanishes, and no price is known that well.
_LEAST_HALF_SPREAD = 1e-7


class Layout(Enum):
    CHAIN = "chain"
    MATRIX = "matrix"
    SMILE = "smile"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Quotes:
    """Each array has an entry for each quote, those that were set aside included."""

    layout: Layout
    spot: float
    #: With the spot, these give each expiry's discount and forward, as they would in a model.
    rate: float | Curve
    dividend: float | Curve
    cash_dividends: CashDividends = ()

    #: In years.
    expiry: FloatArray
    strike: FloatArray
    is_call: NDArray[np.bool_]
    #: As quoted, or NaN.
    bid: FloatArray
    ask: FloatArray
    forward: FloatArray
    discount: FloatArray
    #: The middle of the quote as a European option, and half its spread: a nominal one if the quote
    #: has none. `vol` is Black's volatility of that price. All three are NaN where there is none.
    price: FloatArray
    half_spread: FloatArray
    vol: FloatArray
    #: Why a quote was set aside, or "" if it is used.
    reason: tuple[str, ...]

    #: The day from which expiries are counted, if it is known.
    date: datetime.date | None = None
    #: Of the options as they were quoted: "european" or "american".
    exercise: str = "european"
    #: The file's name and the hash of its content, for a run's record.
    file: str = ""
    sha256: str = ""
    #: Doubts about the file, and what was assumed.
    warnings: tuple[str, ...] = ()

    @property
    def used(self) -> NDArray[np.bool_]:
        return np.array([not reason for reason in self.reason], dtype=bool)

    @property
    def carry(self) -> Carry:
        return Carry(self.spot, self.rate, self.dividend, self.cash_dividends)

    def shifted(
        self, *, vol: float | FloatArray = 0.0, spot: float | None = None, moneyness: bool = False
    ) -> Quotes:
        """With `vol` added to each volatility, and at another `spot`.

        Each volatility stays at its strike, or with `moneyness` at its strike over the forward.
        The same quotes stay in use, with the same spreads in volatility.
        """
        carry = self.carry
        if spot is not None:
            carry = replace(carry, spot=POSITIVE.number("spot", spot))
        vols = self.vol + vol
        forward = self.forward * carry.forward(self.expiry) / self.carry.forward(self.expiry)
        if np.any(vols[self.used] <= 0):
            lowest = self.vol[self.used].min()
            raise InputError("vol", f"leaves a quote no volatility: the lowest is {lowest:.2%}.")
        if np.any(forward <= 0):
            raise InputError("spot", "leaves less than the cash dividends are worth.")
        vols = np.where(vols > 0, vols, np.nan)
        strike = self.strike * forward / self.forward if moneyness else self.strike
        with np.errstate(all="ignore"):  # Those that were set aside may have no strike or expiry.
            price = black_price(forward, strike, self.expiry, vols, self.is_call, self.discount)
            after = nominal_half_spread(forward, strike, self.expiry, vols, self.discount)
            before = nominal_half_spread(
                self.forward, self.strike, self.expiry, self.vol, self.discount
            )
        return replace(
            self,
            spot=carry.spot,
            strike=strike,
            forward=forward,
            vol=vols,
            price=price,
            half_spread=self.half_spread * after / before,
            bid=price + (self.bid - self.price) * after / before,
            ask=price + (self.ask - self.price) * after / before,
        )

    def set_aside(self) -> str:
        """How many for each reason, as in "12 no bid, 3 crossed"."""
        return counted(self.reason)

    def __repr__(self) -> str:
        used = self.used
        day = f" on {self.date}" if self.date else ""
        lines = [
            f"{self.file or 'Quotes'}: {self.exercise.title()} {self.layout.value}, "
            f"spot {self.spot:g}{day}",
            f"  used: {used.sum():,} of {len(used):,}",
        ]
        if used.any():
            expiry, strike, vol = np.unique(self.expiry[used]), self.strike[used], self.vol[used]
            lines += [
                f"  expiries: {len(expiry)}, from {expiry[0]:.3g} to {expiry[-1]:.3g} years",
                f"  strikes: {strike.min():g} to {strike.max():g}",
                f"  volatilities: {vol.min():.1%} to {vol.max():.1%}",
            ]
        if not used.all():
            lines.append(f"  set aside: {self.set_aside()}")
        return "\n".join(lines + [f"  warning: {warning}" for warning in self.warnings])


def nominal_half_spread(
    forward: FloatArray,
    strike: FloatArray,
    expiry: FloatArray,
    vol: FloatArray,
    discount: FloatArray,
) -> FloatArray:
    vega = black_vega(forward, strike, expiry, vol, discount)
    return np.maximum(_NOMINAL_HALF_SPREAD * vega, _LEAST_HALF_SPREAD * forward)

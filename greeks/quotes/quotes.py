"""The quotes of one underlying on one day, in the form that every fit takes."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from sde.checks import FloatArray
from sde.models.base import CashDividends
from sde.models.curve import Curve


class Layout(Enum):
    CHAIN = "chain"
    MATRIX = "matrix"
    SMILE = "smile"


@dataclass(frozen=True, eq=False, kw_only=True)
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

    #: Doubts about the file, and what was assumed.
    warnings: tuple[str, ...] = ()

    @property
    def used(self) -> NDArray[np.bool_]:
        return np.array([not reason for reason in self.reason], dtype=bool)

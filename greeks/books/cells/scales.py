"""What an argument's name says about its scale, which its type cannot."""

import math
from typing import NamedTuple

from greeks.books.cells.numbers import Marks, read_number
from greeks.books.problems import CellError


class Scale(NamedTuple):
    is_time: bool = False
    is_amount: bool = False
    """In units of the price, so that 100% would more likely mean the spot than 1."""
    doubtful_from: float = math.inf
    """The size from which a bare number is more likely a percentage without its sign."""


_TIME, _AMOUNT = Scale(is_time=True), Scale(is_amount=True)
_RATE, _VOL = Scale(doubtful_from=1), Scale(doubtful_from=3)
#: A share of an asset's initial level.
_SHARE = Scale(doubtful_from=3)

_BY_NAME = {
    **dict.fromkeys(("expiry", "times"), _TIME),
    **dict.fromkeys(("spot", "strike", "barrier", "extreme", "levels", "past_fixings"), _AMOUNT),
    **dict.fromkeys(
        ("quantity", "cash", "rebate", "cash_dividends", "notional", "initial"), _AMOUNT
    ),
    **dict.fromkeys(("rate", "dividend", "coupon", "jump_mean"), _RATE),
    **dict.fromkeys(("vol", "vols", "jump_vol", "v0", "long_variance", "vol_of_vol"), _VOL),
    **dict.fromkeys(("knock_in_level", "autocall_level", "coupon_level", "put_strike"), _SHARE),
}
# These models' `vol` is not a share of the spot, so 20 is an ordinary value.
_BY_OWNER = {
    ("bachelier", "vol"): _AMOUNT,
    **{(model, "vol"): Scale() for model in ("cev", "ornstein_uhlenbeck", "cir")},
}


def scale_of(owner: str, argument: str) -> Scale:
    return _BY_OWNER.get((owner, argument), _BY_NAME.get(argument, Scale()))


def read_scaled(text: str, marks: Marks, scale: Scale) -> float:
    value, is_percentage = read_number(text, marks)
    if is_percentage and scale.is_amount:
        raise CellError(f"{text} does not say of what it is a share. Write the amount itself.")
    if not is_percentage and abs(value) >= scale.doubtful_from:
        raise CellError(
            f"{text} would be {value * 100:g}%. Write {value / 100:g} or {value:g}%, "
            f"or {value * 100:g}% if that is meant."
        )
    return value

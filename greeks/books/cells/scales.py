"""An argument's scale, which its type cannot tell: its model declares it, or its name says."""

import math
from typing import NamedTuple

from greeks.books.cells.numbers import Marks, read_number
from greeks.books.problems import CellError
from sde import Bachelier
from sde.models.base import Process
from sde.models.percentages import YIELD


class Scale(NamedTuple):
    is_time: bool = False
    is_amount: bool = False
    """In units of the price, so that 100% would more likely mean the spot than 1."""
    doubtful_from: float = math.inf
    """The size from which a bare number is more likely a percentage without its sign."""
    or_else: str = ""
    """What else such a number may be, and where that goes."""
    is_payment: bool = False
    """Whether its dated amounts count only until they are paid."""


_TIME, _AMOUNT = Scale(is_time=True), Scale(is_amount=True)
#: A share of an asset's initial level.
_SHARE = Scale(doubtful_from=3)

_BY_NAME = {
    **dict.fromkeys(("expiry", "times"), _TIME),
    **dict.fromkeys(("spot", "strike", "barrier", "extreme", "levels", "past_fixings"), _AMOUNT),
    **dict.fromkeys(("quantity", "cash", "rebate", "notional", "initial"), _AMOUNT),
    "cash_dividends": Scale(is_amount=True, is_payment=True),
    "coupon": Scale(doubtful_from=YIELD.doubtful_from),
    **dict.fromkeys(("knock_in_level", "autocall_level", "coupon_level", "put_strike"), _SHARE),
}
_BY_OWNER: dict[tuple[type, str], Scale] = {(Bachelier, "vol"): _AMOUNT}
_OR_ELSE = {
    "rate": " Discount factors go in discount.",
    "dividend": " Amounts of cash go in cash_dividends.",
}


def scale_of(owner: type, argument: str) -> Scale:
    if issubclass(owner, Process) and argument in owner.percentages:
        doubtful_from = owner.percentages[argument].doubtful_from
        return Scale(doubtful_from=doubtful_from, or_else=_OR_ELSE.get(argument, ""))
    return _BY_OWNER.get((owner, argument), _BY_NAME.get(argument, Scale()))


def read_scaled(text: str, marks: Marks, scale: Scale) -> float:
    value, is_percentage = read_number(text, marks)
    if is_percentage and scale.is_amount:
        raise CellError(f"{text} does not say of what it is a share. Write the amount itself.")
    if not is_percentage and abs(value) >= scale.doubtful_from:
        raise CellError(
            f"{text} would be {value * 100:g}%. Write {value / 100:g} or {value:g}%, "
            f"or {value * 100:g}% if that is meant.{scale.or_else}"
        )
    return value

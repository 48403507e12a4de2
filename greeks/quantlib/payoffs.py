"""Identifies a QuantLib payoff by calling it, since an option hands back a bare function."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
import QuantLib as ql

from greeks.products.base import OptionType
from sde.checks import InputError

#: Beyond any strike.
_LOWEST, _HIGHEST = 1e-100, 1e100
#: Multiples of the strike at which a digital must pay as one. The strike itself is not among them.
_PROBES = np.geomspace(1e-3, 1e3, 60)


class Terms(NamedTuple):
    option_type: OptionType
    strike: float
    pays: Literal["difference", "cash", "asset"]
    cash: float = 1.0


def terms_of(payoff: ql.Payoff) -> Terms:
    if plain := ql.as_plain_vanilla_payoff(payoff):
        is_call = plain.optionType() == ql.Option.Call
        return Terms("call" if is_call else "put", plain.strike(), "difference")
    if (payoff(_LOWEST) == 0) != (payoff(_HIGHEST) == 0):
        is_call = payoff(_LOWEST) == 0
        inside, outside = (_HIGHEST, _LOWEST) if is_call else (_LOWEST, _HIGHEST)
        strike = _edge(payoff, inside, outside)
        levels = strike * _PROBES
        paid = np.array([payoff(level) for level in levels.tolist()])
        in_the_money = levels > strike if is_call else levels < strike
        option_type: OptionType = "call" if is_call else "put"
        if np.array_equal(paid, in_the_money * payoff(inside)):
            return Terms(option_type, strike, "cash", payoff(inside))
        if np.array_equal(paid, in_the_money * levels):
            return Terms(option_type, strike, "asset")
    raise InputError(
        "option",
        "must have a plain vanilla payoff, or a cash-or-nothing or asset-or-nothing one that pays "
        "on one side of its strike. Write any other as a greeks.Payoff.",
    )


def _edge(payoff: ql.Payoff, inside: float, outside: float) -> float:
    """The last number at which nothing is paid: for a digital, the strike to the bit."""
    while (middle := (inside + outside) / 2) not in (inside, outside):
        if payoff(middle) == 0:
            outside = middle
        else:
            inside = middle
    return outside

"""Quotes that are volatilities. They stay in use whatever their shape: that is a fit's business."""

import numpy as np

from greeks.quotes.black import black_price
from greeks.quotes.carry import Carry
from greeks.quotes.grid import Grid
from greeks.quotes.quotes import Layout, Quotes, nominal_half_spread
from greeks.quotes.reasons import Reasons
from sde.checks import FloatArray

#: Ten times the others' is no smile but a slip, such as a percentage among decimals.
_SLIP = 10.0
#: If every strike is this many times the spot, or the reverse, they are not in the same units.
_OTHER_UNITS = 3.0


def quotes_of_vols(
    grid: Grid,
    layout: Layout,
    carry: Carry,
    expiry: FloatArray,
    strike: FloatArray,
    vol: FloatArray,
    reasons: Reasons | None = None,
) -> Quotes:
    """Each is taken as the option that is out of the money."""
    reasons = reasons or Reasons(len(vol))
    reasons.add_unlisted(expiry, strike)
    reasons.add(~(vol > 0), "no volatility")
    if reasons.open.any():
        check_units(grid, strike[reasons.open], carry.spot)
        typical = np.median(vol[reasons.open])
        reasons.add((vol > _SLIP * typical) | (vol < typical / _SLIP), "implausible volatility")
    years = np.where(expiry > 0, expiry, np.nan)
    forward, discount = carry.forward(years), carry.discount(years)
    if np.any(forward <= 0):
        raise grid.refusal(f"cash_dividends are worth more than the spot, {carry.spot:g}.")
    is_call = strike >= forward
    vol = np.where(vol > 0, vol, np.nan)
    level = np.where(strike > 0, strike, np.nan)
    reasons.add_repeated(np.column_stack([expiry, strike, vol]))
    return Quotes(
        layout=layout,
        **vars(carry),
        expiry=expiry,
        strike=strike,
        is_call=is_call,
        bid=np.full(len(vol), np.nan),
        ask=np.full(len(vol), np.nan),
        forward=forward,
        discount=discount,
        price=black_price(forward, level, years, vol, is_call, discount),
        half_spread=nominal_half_spread(forward, level, years, vol, discount),
        vol=vol,
        reason=reasons.texts(),
    )


def check_units(grid: Grid, strike: FloatArray, spot: float) -> None:
    if strike.min() > _OTHER_UNITS * spot or strike.max() < spot / _OTHER_UNITS:
        raise grid.refusal(
            f"its strikes, {strike.min():g} to {strike.max():g}, are far from the spot, {spot:g}. "
            "Check the spot. In a matrix, write a share of it with its sign, as 90%."
        )

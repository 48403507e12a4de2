"""Samples a volatility surface as a matrix of quotes, since a handle hides the surface's own."""

from __future__ import annotations

import math

import numpy as np
import QuantLib as ql

from greeks.quantlib.curves import Sampling, bends
from greeks.quantlib.timeline import Dates, Timeline
from greeks.quotes.black import black_price
from greeks.quotes.carry import Carry
from greeks.quotes.quotes import Layout, Quotes, nominal_half_spread
from sde.checks import FloatArray

#: Expiries that are sampled besides the last date, unless one of the surface's own is near.
_MONTHS = (1, 3, 6, 12, 24, 36, 60, 84, 120, 240)
#: As a share of the time: two expiries this near would only make the fit rough.
_NEAR = 0.15
#: A variance that bends by more than rounding, on no more days than this, shows its expiries.
_ROUNDING, _MOST_EXPIRIES = 1e-12, 24
#: The shares of the spot at which it is looked at: at one strike it may happen to be straight.
_PROBES = (1.0, 0.98)
#: Each expiry is sampled at so many strikes, up to so many deviations from its forward.
_STRIKES, _DEVIATIONS = 13, 3.0
#: Strikes are rounded to the power of ten below this share of their spacing.
_ROUND_STRIKES = 0.5
#: A fit smooths over a surface's corners, but is held this much closer at the option's own quote.
_OWN_WEIGHT = 10.0


def expiries_of(
    surface: ql.BlackVolTermStructureHandle, spot: float, timeline: Timeline, dates: Dates
) -> list[ql.Date]:
    """The last date, the surface's own expiries before it, and usual tenors in the gaps."""
    sampling, start = Sampling(timeline, dates), surface.referenceDate()
    days = [date for date in sampling.dates if date > start]
    clock = np.array([surface.timeFromReference(date) for date in days])
    clock, places = np.unique(clock, return_index=True)
    rows = ([surface.blackVariance(t, k * spot, True) for t in clock.tolist()] for k in _PROBES)
    bent = np.any([bends(clock, np.array(row)) > _ROUNDING for row in rows], axis=0)
    own = [days[place] for place in places[bent]]
    usual = (timeline.start + ql.Period(months, ql.Months) for months in _MONTHS)
    chosen = [last := dates.listed[-1]]
    for date in [*(own if len(own) <= _MOST_EXPIRIES else []), *usual]:
        time = timeline.time(date)
        if date < last and all(abs(timeline.time(other) - time) > _NEAR * time for other in chosen):
            chosen.append(date)
    return sorted(chosen)


def quotes_of(
    surface: ql.BlackVolTermStructureHandle,
    carry: Carry,
    timeline: Timeline,
    expiries: list[ql.Date],
    strike: float,
) -> Quotes:
    """The option's own `strike` is among those of the last expiry."""
    timeline.check("volatility", surface)
    surface.blackVariance(expiries[-1], carry.spot)  # It raises if the surface ends too soon.
    rows = []
    for date in expiries:
        time = timeline.time(date)
        own = strike if date == expiries[-1] else 0.0
        levels = _strikes(surface, date, float(carry.forward(time)), own)
        rows += [(time, k, surface.blackVariance(date, k, True)) for k in levels.tolist()]
    expiry, strikes, variance = np.transpose(rows)
    vol, forward, discount = (
        np.sqrt(variance / expiry),
        carry.forward(expiry),
        carry.discount(expiry),
    )
    is_call, unquoted = strikes >= forward, np.full(len(rows), np.nan)
    weight = np.where((expiry == expiry[-1]) & (strikes == strike), _OWN_WEIGHT, 1.0)
    return Quotes(
        layout=Layout.MATRIX,
        **vars(carry),
        expiry=expiry,
        strike=strikes,
        is_call=is_call,
        bid=unquoted,
        ask=unquoted,
        forward=forward,
        discount=discount,
        price=black_price(forward, strikes, expiry, vol, is_call, discount),
        half_spread=nominal_half_spread(forward, strikes, expiry, vol, discount) / weight,
        vol=vol,
        reason=tuple("" if each > 0 else "no volatility" for each in vol),
        date=timeline.start.to_date(),
    )


def _strikes(
    surface: ql.BlackVolTermStructureHandle, date: ql.Date, forward: float, own: float
) -> FloatArray:
    """Within the surface's own, beyond which its extrapolation is seldom free of arbitrage."""
    deviation = math.sqrt(surface.blackVariance(date, forward, True))
    reach = math.exp(_DEVIATIONS * deviation)
    low, high = np.clip(
        [forward / reach, forward * reach], surface.minStrike(), surface.maxStrike()
    )
    if low == high:
        return np.array([own or forward])
    levels = np.geomspace(low, high, _STRIKES)
    spacing = levels[1] - levels[0]
    levels = np.clip(levels.round(-math.floor(math.log10(_ROUND_STRIKES * spacing))), low, high)
    if own:
        levels = np.append(levels[np.abs(levels - own) > spacing / 2], own)
    return np.unique(levels)

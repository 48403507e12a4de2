"""From a table's options to European quotes, with those set aside that a fit should not see."""

from dataclasses import replace

import numpy as np

from greeks.quotes.american import EarlyExercise
from greeks.quotes.arbitrage import across_expiries, across_strikes
from greeks.quotes.black import implied_vol
from greeks.quotes.forwards import implied_market
from greeks.quotes.grid import Grid
from greeks.quotes.listing import Listing, read_listing
from greeks.quotes.parity import Pairs
from greeks.quotes.quotes import Layout, Quotes, nominal_half_spread
from greeks.quotes.reasons import Mask, Reasons
from greeks.quotes.terms import Terms
from greeks.quotes.volatilities import check_units, quotes_of_vols
from sde.checks import FloatArray

#: A table of no more volatilities than this is a matrix written long, with a vega for each.
_MATRIX_SIZE = 400
#: As a share of the strike: how well parity is taken to hold between prices with no spread.
_PARITY_PRECISION = 1e-4
#: The steps in which prices are quoted. Half of one is the least that a half-spread can be.
_TICKS = (0.05, 0.01, 0.001, 0.0001)
#: In half-spreads: an option in the money says little unless its time value is more than this.
_TELLING = 4.0


def read_chain(grid: Grid, terms: Terms) -> Quotes:
    listing = read_listing(grid, terms)
    reasons, expiry, strike = listing.reasons, listing.expiry, listing.strike
    if listing.price is None:
        return _of_vols(grid, terms, listing)
    _set_aside_repeats(grid, listing)
    if not reasons.open.any():
        raise grid.refusal(f"has no quote that can be used: {reasons}.")
    if terms.spot:
        check_units(grid, strike[reasons.open], terms.spot)
    price, is_call = listing.price, listing.is_call
    spread = (listing.ask - listing.bid) / 2
    has_spread = spread > 0
    rounding = _tick(np.where(has_spread, listing.bid, price)[reasons.open]) / 2
    rough = np.where(has_spread, spread, np.maximum(rounding, _PARITY_PRECISION * strike))
    carry, exercise = implied_market(
        grid, terms, _pairs(listing, price, rough), listed=listing.is_listed
    )
    years = np.where(expiry > 0, expiry, np.nan)
    forward, discount = carry.forward(years), carry.discount(years)

    intrinsic = discount * np.maximum(np.where(is_call, 1, -1) * (forward - strike), 0.0)
    is_inside = (strike < forward) == is_call
    is_needless = _is_covered(listing, is_inside) | (price - intrinsic < _TELLING * rough)
    reasons.add(is_inside & is_needless, "in the money")
    if exercise == "american":
        early = EarlyExercise(carry.spot, carry.cash_dividends)
        price = np.where(reasons.open, price, np.nan)
        price = early.european(price, rough, forward, strike, years, is_call, discount)
        reasons.add(is_inside & ~(price - intrinsic > _TELLING * rough), "in the money")
    vol = implied_vol(price, forward, strike, years, is_call, discount)
    reasons.add(np.isnan(vol), "no volatility")
    with np.errstate(all="ignore"):  # Those that were set aside may have no strike.
        nominal = np.maximum(nominal_half_spread(forward, strike, years, vol, discount), rounding)
    quotes = Quotes(
        layout=Layout.CHAIN,
        **vars(carry),
        exercise=exercise,
        expiry=expiry,
        strike=strike,
        is_call=is_call,
        bid=listing.bid,
        ask=listing.ask,
        forward=forward,
        discount=discount,
        price=np.where(vol > 0, price, np.nan),
        half_spread=np.where(has_spread & (vol > 0), spread, nominal),
        vol=vol,
        reason=(),
    )
    _set_aside_arbitrage(quotes, reasons, listing.is_idle)
    return replace(quotes, reason=reasons.texts())


def _of_vols(grid: Grid, terms: Terms, listing: Listing) -> Quotes:
    carry, reasons = terms.carry(grid), listing.reasons
    expiry, strike = listing.expiry, listing.strike
    reasons.add(~(listing.vol > 0), "no volatility")
    is_inside = listing.has_type & ((strike < carry.forward(expiry)) == listing.is_call)
    options = list(zip(expiry, strike, strict=True))
    outside = {options[row] for row in np.flatnonzero(reasons.open & ~is_inside)}
    reasons.add(is_inside & [option in outside for option in options], "in the money")
    layout = Layout.MATRIX if reasons.open.sum() <= _MATRIX_SIZE else Layout.CHAIN
    quotes = quotes_of_vols(grid, layout, carry, expiry, strike, listing.vol, reasons)
    is_call = np.where(listing.has_type, listing.is_call, quotes.is_call)
    gap = quotes.discount * (quotes.forward - strike)
    price = quotes.price + gap * (is_call.astype(float) - quotes.is_call)
    return replace(quotes, is_call=is_call, price=price)


def _set_aside_repeats(grid: Grid, listing: Listing) -> None:
    """Cboe's old files give the best bid and ask first, and then each exchange's."""
    before = listing.reasons.open.sum()
    listing.reasons.add_repeated(np.column_stack([listing.expiry, listing.strike, listing.is_call]))
    if (count := before - listing.reasons.open.sum()) and not listing.is_listed:
        grid.note(f"repeats the expiry, strike and type of {count:,} quotes. The first is used.")


def _tick(prices: FloatArray) -> float:
    return next((t for t in _TICKS if np.allclose(prices, np.round(prices / t) * t, 0, 1e-9)), 0.0)


def _pairs(listing: Listing, price: FloatArray, half_spread: FloatArray) -> Pairs:
    rows = np.flatnonzero(listing.reasons.open)
    rows = rows[np.lexsort((listing.is_call[rows], listing.strike[rows], listing.expiry[rows]))]
    same = (np.diff(listing.expiry[rows]) == 0) & (np.diff(listing.strike[rows]) == 0)
    puts, calls = rows[:-1][same], rows[1:][same]
    spread = np.hypot(half_spread[calls], half_spread[puts])
    return Pairs(listing.expiry[calls], listing.strike[calls], price[calls], price[puts], spread)


def _is_covered(listing: Listing, is_inside: Mask) -> Mask:
    """Whether an option out of the money is listed at each one's strike, or further out."""
    covered = np.zeros(len(is_inside), dtype=bool)
    for expiry in np.unique(listing.expiry[listing.reasons.open]):
        here = listing.expiry == expiry
        outside, strike = here & ~is_inside & (listing.strike > 0), listing.strike
        lowest = strike[outside & ~listing.is_call].min(initial=np.inf)
        highest = strike[outside & listing.is_call].max(initial=0.0)
        covered |= here & np.where(listing.is_call, strike >= lowest, strike <= highest)
    return covered


def _set_aside_arbitrage(quotes: Quotes, reasons: Reasons, is_idle: Mask) -> None:
    scale = quotes.discount * quotes.forward
    strike = quotes.strike / quotes.forward
    call = quotes.price / scale + np.where(quotes.is_call, 0.0, 1 - strike)
    bid, ask = call - quotes.half_spread / scale, call + quotes.half_spread / scale
    found = np.zeros(len(call), dtype=bool)
    smiles = []
    for expiry in np.unique(quotes.expiry[reasons.open]):
        rows = np.flatnonzero(reasons.open & (quotes.expiry == expiry))
        rows = rows[np.argsort(strike[rows])]
        found[rows[across_strikes(strike[rows], bid[rows], ask[rows], quotes.vol[rows])]] = True
        smiles.append(rows[~found[rows]])
    found[across_expiries(smiles, strike, bid, ask)] = True
    reasons.add(found & is_idle, "stale")
    reasons.add(found, "arbitrage")

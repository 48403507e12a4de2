"""An FX smile's risk reversals and strangles, as strikes and volatilities.

See Reiswich and Wystup (2012), "FX volatility smile construction".
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import root
from scipy.special import ndtr

from greeks.books.problems import Place
from greeks.quotes.columns import TIMES, name_of
from greeks.quotes.deltas import Conventions, Tenor
from greeks.quotes.expiries import read_expiries
from greeks.quotes.grid import Grid
from greeks.quotes.quotes import Layout, Quotes
from greeks.quotes.reasons import Reasons
from greeks.quotes.terms import Terms
from greeks.quotes.volatilities import quotes_of_vols
from sde.checks import FloatArray

#: No currency is quoted at 100%, and pegged ones are near 1%.
_PERCENT_FROM = 1.0
#: A strangle is matched when its price is right to this share.
_MATCHED = 1e-7


class Wing(NamedTuple):
    delta: float
    risk_reversal: float
    strangle: float


def read_smile(grid: Grid, terms: Terms, conventions: Conventions) -> Quotes:
    carry = terms.carry(grid)
    if missing := [name for name in ("rate", "dividend") if getattr(terms, name) is None]:
        grid.note(
            f"is read with {' and '.join(missing)} at 0. For EURUSD, give USD's interest as rate "
            "and EUR's as dividend."
        )
    times, middle = grid.named(*TIMES, "index"), grid.named("atm")
    if times is None or middle is None:
        raise grid.refusal(f"has nothing in a column {'atm' if times else 'tenor'}. Add it.")
    if (pairs := grid.named("underlying")) and len(set(pairs.texts)) > 1:
        raise grid.refusal(f"has several names in column {pairs.title}. Keep the rows of one.")
    atm = middle.numbers()
    in_percent = not middle.bare().all() or "%" in middle.title or np.any(atm > _PERCENT_FROM)

    def vols(name: str) -> FloatArray:
        column = grid.named(name)
        if column is None:
            return np.full(len(atm), np.nan)
        return column.numbers() / np.where(column.bare() & in_percent, 100, 1)

    atm = vols("atm")
    quoted = {d: (vols(f"rr{d}"), vols(f"bf{d}")) for d in _deltas(grid)}
    points: list[tuple[float, float, float]] = []
    for row, expiry in enumerate(read_expiries(times, terms.today).tolist()):
        if not (expiry > 0 and atm[row] > 0):
            points.append((expiry, carry.spot, atm[row]))
            continue
        forward, discount = float(carry.forward(expiry)), float(carry.discount(expiry))
        tenor = Tenor(conventions, expiry, carry.spot, forward, discount)
        wings = [Wing(d / 100, rr[row], bf[row]) for d, (rr, bf) in quoted.items()]
        place = Place(grid.file, grid.rows[row])
        if any(math.isnan(w.risk_reversal) != math.isnan(w.strangle) for w in wings):
            grid.notes.append(place.say("a delta that lacks its rr or its bf is left out."))
        wings = [wing for wing in wings if not math.isnan(wing.risk_reversal + wing.strangle)]
        if conventions.strangle == "broker" and wings:
            matched = _smile_strangles(tenor, atm[row], wings)
            if matched is None:
                message = "no smile gives the broker's strangles, so bf is read as the smile's own."
                grid.notes.append(place.say(message))
            wings = matched or wings
        points += [(expiry, *point) for point in _points(tenor, atm[row], wings)]
    expiries, strike, vol = np.array(points).T
    reasons = Reasons(len(vol))
    reasons.add(vol <= 0, "no volatility")
    return quotes_of_vols(grid, Layout.SMILE, carry, expiries, strike, vol, reasons)


def _deltas(grid: Grid) -> list[int]:
    names = {name for name in map(name_of, grid.header) if name and name[:2] in ("rr", "bf")}
    deltas = sorted({int(name[2:]) for name in names}, reverse=True)
    for name in (f"{kind}{delta}" for delta in deltas for kind in ("rr", "bf")):
        if name not in names:
            raise grid.refusal(f"has no column {name}. Each delta needs its rr and its bf.")
    if unknown := [title for title in grid.header if title and not name_of(title)]:
        grid.note(f"columns not used: {', '.join(unknown)}.")
    return deltas


def _points(tenor: Tenor, atm: float, wings: list[Wing]) -> list[tuple[float, float]]:
    """Strikes and volatilities, from the furthest put to the furthest call."""
    points = [(tenor.atm_strike(atm), atm)]
    for delta, risk_reversal, strangle in wings:
        put, call = atm + strangle - risk_reversal / 2, atm + strangle + risk_reversal / 2
        points = [(tenor.strike(-delta, put), put), *points, (tenor.strike(delta, call), call)]
    return points


def _smile_strangles(tenor: Tenor, atm: float, wings: list[Wing]) -> list[Wing] | None:
    """The wings whose smile prices each broker's strangle as its one volatility does.

    Between its points the smile is a polynomial in a plain delta, as in Malz (1997).
    """
    legs = [
        [(d, tenor.strike(d, atm + wing.strangle)) for d in (-wing.delta, wing.delta)]
        for wing in wings
    ]
    targets = [
        sum(tenor.price(delta, strike, atm + wing.strangle) for delta, strike in pair)
        for wing, pair in zip(wings, legs, strict=True)
    ]

    def plain_delta(strike: FloatArray | float) -> FloatArray:
        return ndtr(np.log(tenor.forward / strike) / (atm * math.sqrt(tenor.expiry)))

    def with_strangles(strangles: FloatArray) -> list[Wing]:
        return [w._replace(strangle=s) for w, s in zip(wings, strangles.tolist(), strict=True)]

    def misses(strangles: FloatArray) -> FloatArray:
        strikes, vols = np.array(_points(tenor, atm, with_strangles(strangles))).T
        if not np.all(np.diff(strikes) > 0):
            return np.ones(len(wings))
        powers = np.linalg.lstsq(np.vander(plain_delta(strikes)), vols)[0]
        prices = [
            sum(tenor.price(d, k, float(np.polyval(powers, plain_delta(k)))) for d, k in pair)
            for pair in legs
        ]
        return np.divide(prices, targets) - 1

    found = root(misses, [wing.strangle for wing in wings])
    return with_strangles(found.x) if np.all(np.abs(found.fun) < _MATCHED) else None

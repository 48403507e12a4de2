"""The spot, the curves and the exercise of a chain: as given, or else as parity has them."""

from dataclasses import replace

import numpy as np

from greeks.quotes.american import EarlyExercise
from greeks.quotes.carry import Carry, zero_rate
from greeks.quotes.grid import Grid
from greeks.quotes.parity import Pairs, Parity, near_the_money, solve_parity
from greeks.quotes.terms import Terms
from sde.checks import FloatArray
from sde.models.curve import Curve

#: In years. Over this long, an unknown yield of 2% moves an inferred spot by half a percent.
_NEAR_EXPIRY = 0.25
#: In years: how far back a known drift is trusted to carry the first forward.
_FAR_EXPIRY = 1.0
#: A spot that is this far from the quotes' own was taken at another time.
_SPOT_DOUBT = 0.01
#: A rate that parity knows no better than this is worth asking for, if it moves a discount by
#: more than the second.
_RATE_DOUBT, _DISCOUNT_DOUBT = 0.01, 0.001
#: A discount that is known no better than this would spoil every price.
_DISCOUNT_UNKNOWN = 0.03
#: Options and their underlying close minutes apart, so the spot is no surer than this share.
_SPOT_LAG = 0.003
#: In half-spreads: about what rounding to ticks leaves of parity.
_NOISE = 0.1
#: A log-likelihood ratio, of odds of about 3,000 to 1, since neighbouring misses are related.
_DECISIVE = 8.0
#: Fewer quotes than this may just be stale.
_WITNESSES = 3
#: The share of pairs outside their spreads past which the regression may follow the wrong ones.
_BROKEN_PARITY = 0.3
#: Each leaves about the share of the miss that cash dividends are of the spot.
_MATCHING_ROUNDS = 8


def implied_market(grid: Grid, terms: Terms, pairs: Pairs, *, listed: bool) -> tuple[Carry, str]:
    """The carry, and the exercise."""
    if not len(pairs.expiry):
        return _without_parity(grid, terms, listed)
    parity = solve_parity(near_the_money(pairs), terms.rate)
    spot = terms.spot or _implied_spot(grid, terms, parity)
    if terms.spot:
        _check_spot(grid, terms, parity)
    exercise = terms.exercise or ("european" if _is_below_exercise(pairs, spot, parity) else None)
    if exercise != "european":
        sample = near_the_money(pairs, american=True)
        early = EarlyExercise(spot, terms.cash_dividends)
        american = solve_parity(sample, terms.rate, early)
        exercise = exercise or _told(grid, sample, terms, american, listed)
        if exercise == "american":
            parity = american
            if terms.rate is None and listed and american.rate[-1] < 0:
                # Calls exercised for a dividend tilt parity as a rate below 0 would.
                parity = solve_parity(sample, 0.0, early)
                grid.note("early exercise hides its rate, which is taken as 0. Give rate.")
            _check_dividends(grid, terms, spot, parity)
            spot = terms.spot or _implied_spot(grid, terms, parity)
    if terms.spot is None:
        grid.note(f"has no spot, so {spot:g} is inferred from calls and puts. Give spot if not.")
    if (outside := np.mean(np.abs(parity.misses) > 1)) > _BROKEN_PARITY:
        grid.note(
            f"{outside:.0%} of its calls and puts near the money miss parity, so its forwards are "
            "doubtful. Check exercise, rate and cash_dividends, and that prices are of one time."
        )
    error = parity.rate_error[-1]
    if error > _RATE_DOUBT and error * parity.expiry[-1] > _DISCOUNT_DOUBT:
        message = f"its calls and puts give the rate only to within {error:.1%}. Give rate."
        if error * parity.expiry[-1] > _DISCOUNT_UNKNOWN:
            raise grid.refusal(message)
        grid.note(message)
    return _carry(grid, terms, spot, parity, pairs), exercise


def _without_parity(grid: Grid, terms: Terms, listed: bool) -> tuple[Carry, str]:
    lack = "has no call and put of one strike to give"
    if missing := [name for name in ("spot", "rate") if getattr(terms, name) is None]:
        raise grid.refusal(f"{lack} its forwards. Give {' and '.join(missing)}, and any dividend.")
    if terms.dividend is None and not terms.cash_dividends:
        grid.note(f"{lack} its forwards, so no dividend is assumed. Give dividend if not.")
    exercise = terms.exercise or ("american" if listed else "european")
    if terms.exercise is None:
        grid.note(f"{lack} its exercise, so it is taken as {exercise}. Give exercise if not.")
    return terms.carry(grid), exercise


def _spot_of(terms: Terms, parity: Parity) -> float | None:
    """The first forward, brought back to today, if that can be trusted."""
    expiry, forward = parity.expiry, parity.forward
    first = expiry[0]
    later = min(int(np.searchsorted(expiry, first + _NEAR_EXPIRY)), len(expiry) - 1)
    is_told = terms.dividend is not None or bool(terms.cash_dividends)
    if not is_told and expiry[later] >= 2 * first and first <= _FAR_EXPIRY:
        drift = np.log(forward[later] / forward[0]) / (expiry[later] - first)
        return float(forward[0] * np.exp(-drift * first))
    if not is_told and first > _NEAR_EXPIRY:
        return None
    carry = Carry(0.0, float(parity.rate[0]), terms.dividend or 0.0, terms.cash_dividends)
    return float(forward[0] / carry.growth(first) + carry.escrow(first))


def _implied_spot(grid: Grid, terms: Terms, parity: Parity) -> float:
    if (spot := _spot_of(terms, parity)) is None:
        raise grid.refusal(
            "does not have the underlying's price, and its first expiry is too far off to tell "
            f"it. Give spot. That expiry's forward is about {parity.forward[0]:.5g}."
        )
    return float(f"{spot:.6g}")


def _check_spot(grid: Grid, terms: Terms, parity: Parity) -> None:
    implied, spot = _spot_of(terms, parity), terms.spot
    if spot and implied and abs(implied / spot - 1) > _SPOT_DOUBT:
        grid.note(
            f"its calls and puts imply a spot of about {implied:.5g}, not {spot:g}. "
            "Check spot and cash_dividends."
        )


def _check_dividends(grid: Grid, terms: Terms, spot: float, parity: Parity) -> None:
    paid = 1 - np.min(parity.forward * parity.discount) / spot
    if terms.dividend is None and not terms.cash_dividends and paid > _SPOT_LAG:
        grid.note(
            "its dividends are taken as a yield, which understates the early exercise of calls. "
            "Give cash_dividends, and rate."
        )


def _is_below_exercise(pairs: Pairs, spot: float, parity: Parity) -> bool:
    """Whether options that keep to parity are offered for less than exercising them would pay."""
    at = np.searchsorted(parity.expiry, pairs.expiry)
    gap = parity.discount[at] * (parity.forward[at] - pairs.strike)
    is_live = np.abs(pairs.call - pairs.put - gap) < pairs.half_spread
    price = np.where(pairs.strike < spot, pairs.call, pairs.put)
    is_below = price + pairs.half_spread < np.abs(spot - pairs.strike) - _SPOT_LAG * spot
    # A wrong spot would put the first expiry's below it as well.
    is_late = pairs.expiry > _NEAR_EXPIRY
    late, soon = (np.count_nonzero(is_live & is_below & which) for which in (is_late, ~is_late))
    return bool(late >= _WITNESSES + soon)


def _told(grid: Grid, sample: Pairs, terms: Terms, american: Parity, listed: bool) -> str:
    """By which kind of parity the calls and puts keep to."""
    european = solve_parity(sample, terms.rate)
    losses = [np.log1p((fit.misses / _NOISE) ** 2).sum() for fit in (european, american)]
    if abs(losses[0] - losses[1]) > _DECISIVE:
        return "european" if losses[0] < losses[1] else "american"
    if listed:
        grid.note("is taken as American, as options on US shares are. Give exercise if not.")
        return "american"
    at = np.searchsorted(european.expiry, sample.expiry)
    moved = np.abs(american.forward - european.forward)[at]
    if np.any(moved > sample.half_spread):
        raise grid.refusal(
            'its quotes do not show whether they can be exercised early. Give exercise="european" '
            'or exercise="american".'
        )
    return "european"


def _carry(grid: Grid, terms: Terms, spot: float, parity: Parity, pairs: Pairs) -> Carry:
    """What is left out of the rate and the dividend is made to give parity's forwards."""
    rate = _curve(parity.expiry, parity.rate) if terms.rate is None else terms.rate
    carry = Carry(spot, rate, terms.dividend or 0.0, terms.cash_dividends)
    if np.any(carry.forward(parity.expiry) <= 0):
        raise grid.refusal(f"cash_dividends are worth more than the spot, {spot:g}.")
    if terms.rate is not None and terms.dividend is not None:
        _check_forwards(grid, carry, parity, pairs)
        return carry
    for _ in range(_MATCHING_ROUNDS if terms.cash_dividends else 1):
        short = np.log(parity.forward / carry.forward(parity.expiry)) / parity.expiry
        if terms.dividend is None:
            yields = zero_rate(carry.dividend, parity.expiry) - short
            carry = replace(carry, dividend=_curve(parity.expiry, yields))
        else:
            rates = zero_rate(carry.rate, parity.expiry) + short
            carry = replace(carry, rate=_curve(parity.expiry, rates))
    return carry


def _check_forwards(grid: Grid, carry: Carry, parity: Parity, pairs: Pairs) -> None:
    given = carry.forward(parity.expiry)
    spreads = [2 * np.median(pairs.half_spread[rows]) for rows in pairs.slices()]
    misses = np.abs(given - parity.forward) / spreads
    if misses[worst := misses.argmax()] > 1:
        grid.note(
            f"rate and dividend give a forward of {given[worst]:.6g} at "
            f"{parity.expiry[worst]:.3g} years, but calls and puts give "
            f"{parity.forward[worst]:.6g}. Leave dividend out to use theirs."
        )


def _curve(times: FloatArray, zeros: FloatArray) -> Curve:
    """With more nodes wherever a time is over twice the last, at a steady forward rate.

    A spot that lags the quotes makes a first yield huge, and a line from it would bend forwards.
    """
    nodes = [times[0]]
    for time in times[1:]:
        count = int(np.ceil(np.log2(time / nodes[-1])))
        nodes += [*np.geomspace(nodes[-1], time, count + 1)[1:-1], time]
    return Curve(nodes, (np.interp(nodes, times, zeros * times) / nodes).tolist())

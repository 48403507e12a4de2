"""The few quotes without which the rest allow no arbitrage at their bids and asks."""

from collections import Counter
from itertools import chain, combinations

import numpy as np
from scipy.optimize import isotonic_regression

from sde.checks import FloatArray

#: As a share of the forward. A smaller profit is rounding.
_ROUNDING = 1e-9
#: On each side, the quotes by which one is judged when either of two could be at fault.
_NEIGHBOURS = 4


def across_strikes(
    strike: FloatArray, bid: FloatArray, ask: FloatArray, vol: FloatArray
) -> list[int]:
    """Of one expiry's calls in order of strike, undiscounted and as shares of the forward.

    No arbitrage is left once no bid is above the convex hull of the asks. Each such bid involves
    three quotes, and the one goes whose going mends the most.
    """
    kept = np.arange(len(strike))
    oddness = None
    while True:
        excess, corners = _excess(strike[kept], bid[kept], ask[kept])
        if not np.any(excess > _ROUNDING):
            return sorted(set(range(len(strike))) - set(kept.tolist()))
        oddness = _oddness(strike, vol) if oddness is None else oddness
        worst = int(excess.argmax())
        place = np.searchsorted(corners, worst)
        suspects = {worst, *corners[max(place - 1, 0) : place + 1].tolist()}
        trials = []
        for suspect in suspects:
            rest = np.delete(kept, suspect)
            left = np.count_nonzero(_excess(strike[rest], bid[rest], ask[rest])[0] > _ROUNDING)
            trials.append((left, -oddness[kept[suspect]], suspect))
        kept = np.delete(kept, min(trials)[2])


def across_expiries(
    smiles: list[np.ndarray], strike: FloatArray, bid: FloatArray, ask: FloatArray
) -> list[int]:
    """`smiles` has the rows of each expiry, in order. No call is worth less for expiring later.

    The expiry that conflicts with the most others gives way, or else the one that loses fewest.
    """
    smiles, removed = list(smiles), list[int]()

    def conflict(first: int, second: int) -> dict[int, set[int]]:
        early, late = smiles[first], smiles[second]
        if not len(late):
            return {}
        ceiling = np.interp(strike[early], strike[late], ask[late], left=np.inf, right=np.inf)
        if not len(high := early[bid[early] > ceiling + _ROUNDING]):
            return {}
        above = np.searchsorted(strike[late], strike[high])
        return {first: set(high), second: {*late[above], *late[np.maximum(above - 1, 0)]}}

    pairs = list(combinations(range(len(smiles)), 2))
    while conflicts := {pair: found for pair in pairs if (found := conflict(*pair))}:
        pairs = list(conflicts)
        counts = Counter(chain.from_iterable(pairs))
        blamed = {n: set().union(*(c.get(n, ()) for c in conflicts.values())) for n in counts}
        worst = max(counts, key=lambda n: (counts[n], -len(blamed[n])))
        removed += blamed[worst]
        smiles[worst] = smiles[worst][~np.isin(smiles[worst], removed)]
    return removed


def _excess(strike: FloatArray, bid: FloatArray, ask: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """How far each bid is above the hull, and the quotes at the hull's corners."""
    if not len(strike):
        return strike, np.arange(0)
    # A call struck at 0 is worth the forward, and none is worth more than one of a lower strike.
    widths = np.diff(strike, prepend=0.0)
    fit = isotonic_regression(np.diff(ask, prepend=1.0) / widths, weights=widths)
    hull = 1 + np.cumsum(np.minimum(fit.x, 0.0) * widths)
    corners = fit.blocks[1:] - 1
    return bid - hull, corners[fit.x[corners] <= 0]


def _oddness(strike: FloatArray, vol: FloatArray) -> FloatArray:
    """How far each volatility is from the median of the lines through two of its neighbours."""
    count, x = len(strike), np.log(strike)
    width = min(2 * _NEIGHBOURS + 1, count)
    if width < 3:
        return np.abs(x)
    own = np.arange(count)[:, None]
    window = np.clip(own - _NEIGHBOURS, 0, count - width) + np.arange(width)
    neighbours = window[window != own].reshape(count, -1)
    a, b = (neighbours[:, side] for side in np.triu_indices(width - 1, 1))
    lines = vol[a] + (vol[b] - vol[a]) * (x[own] - x[a]) / (x[b] - x[a])
    return np.abs(vol - np.median(lines, axis=1))

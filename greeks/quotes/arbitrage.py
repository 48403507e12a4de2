"""The few quotes without which the rest allow no arbitrage at their bids and asks."""

import numpy as np
from scipy.optimize import isotonic_regression

from sde.checks import FloatArray

#: As a share of the forward. A smaller profit is rounding.
_ROUNDING = 1e-9
#: On each side, the quotes by which one is judged when either of two could be at fault.
_NEIGHBOURS = 4


def arbitrageable(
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

"""The rows in which a fit's vega is reported."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from greeks.quotes.quotes import Layout, Quotes
from sde.checks import FloatArray

#: A chain's vega is summed onto this many strikes: as many as a desk's report has columns.
_MOST_STRIKES = 15
#: They leave out this share of the quotes at each end, which lie too far out to have any vega.
_TAIL = 0.01


@dataclass(frozen=True, eq=False)
class Buckets:
    expiry: tuple[float, ...]
    strike: tuple[float, ...]
    #: The share of each quote that is used in each bucket: buckets by quotes. A column adds to 1.
    shares: sparse.csr_array

    @staticmethod
    def of(quotes: Quotes) -> Buckets:
        used = quotes.used
        if quotes.layout is not Layout.CHAIN:
            rows = used | (np.isfinite(quotes.expiry) & np.isfinite(quotes.strike))
            shares = sparse.eye_array(int(rows.sum()), format="csr")[:, used[rows]]
            return Buckets(
                tuple(quotes.expiry[rows].tolist()), tuple(quotes.strike[rows].tolist()), shares
            )
        expiries, row = np.unique(quotes.expiry[used], return_inverse=True)
        strikes = _strikes(quotes)
        # A quote is shared between the strikes on either side of it, the nearer taking more.
        place = np.interp(quotes.strike[used], strikes, np.arange(len(strikes)))
        below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
        buckets = np.concatenate([below, above]) + len(strikes) * np.tile(row, 2)
        weights = np.concatenate([1 - (place - below), place - below])
        shape = len(expiries) * len(strikes), len(row)
        return Buckets(
            tuple(np.repeat(expiries, len(strikes)).tolist()),
            tuple(np.tile(strikes, len(expiries)).tolist()),
            sparse.csr_array((weights, (buckets, np.tile(np.arange(len(row)), 2))), shape),
        )


def _strikes(quotes: Quotes) -> FloatArray:
    """Quoted strikes, closest together near the spot, and where there is a choice, usual ones."""
    used = quotes.used
    strikes, counts = np.unique(quotes.strike[used], return_counts=True)
    if len(strikes) <= _MOST_STRIKES:
        return strikes
    deviation = np.median(quotes.vol[used] * np.sqrt(quotes.expiry[used]))

    def stretched(strike: FloatArray) -> FloatArray:
        return np.arcsinh(2 * np.log(strike / quotes.spot) / deviation)

    ends = stretched(np.quantile(quotes.strike[used], [_TAIL, 1 - _TAIL]))
    aims, gap = np.linspace(ends[0], ends[1], _MOST_STRIKES, retstep=True)
    # Half a gap off its aim, a strike must be quoted at e times as many expiries to be chosen.
    distances = (stretched(strikes) - aims[:, None]) / (gap / 2 or 1.0)
    return np.unique(strikes[np.argmax(np.log(counts) - distances**2, axis=1)])

"""Fits an exercise policy by regression, backwards from expiry.

After Longstaff and Schwartz (2001), "Valuing American options by simulation: a simple least-squares
approach". A Greek carries the error of the boundary at first order, so three things sharpen it: the
fit is local, the cash flows are hedged, and the paths near the boundary weigh most.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greeks.products.policy import CELLS, RIVALS, Policy, basis, powers, squashed
from sde.checks import FloatArray
from sde.kernels.layout import GROUPS

#: The states held at once, 32 MB a coordinate, and the least and most paths, as powers of 2.
_STATES_HELD = 2**22
_PATH_POWERS = 11, 16
#: Effort multiplies the paths by at most this, and the states held by at most that.
_MOST_EFFORT, _MOST_MEMORY = 16, 4
#: Cells are made of blocks of this many paths. Products this small are not split among BLAS's
#: threads, which would make the policy depend on their number.
_BLOCK = 128
#: A cell has at least this many paths for each coefficient.
_PATHS_A_TERM = 12
#: The cells' edges are at even steps of the normal score of the asset's rank, out to this one.
_OUTERMOST = 2.8
#: A path has half the weight if its gain is this share of the mean size of its cell's gains.
_NEAR = 0.5
#: The same for the check of a fit. There it is a share of the mean loss from waiting if that is
#: less, as it is when the dates are many.
_NEAREST = 0.3
#: Where a few outliers make all that waiting gains, a boundary moves with the logarithm of their
#: count. Half an outlier more takes the leading bias out of that, as Jeffreys's prior does.
_PRIOR_OUTLIERS = 0.5
#: Rivals scatter as if the fit had missed two outliers, as error bars do.
_EITHER_WAY = (2 * RIVALS) ** 0.5 * (-1.0) ** np.arange(RIVALS)
#: A ridge, as a share of the diagonal, for terms that repeat each other or are 0.
_RIDGE = 1e-12
#: Enough to settle a tie between the shares and the basis, and too little to spoil a hedge.
_PENALTY = 1e-8
#: Up to the first date, only a share with more than this kurtosis is hedged. Deep in the money a
#: whole hedge would leave only rare paths to make the error bar.
_HEAVY = 30


class Market(NamedTuple):
    """What a policy is fitted on. Each is by date and then by path, and money is today's."""

    #: With the coordinates in between: the asset, and then the rest of the state.
    states: FloatArray
    #: With the factors in between: standard normals that drove the paths since the date before.
    shocks: FloatArray
    #: What one share gained since the date before, where that has a mean of 0, and otherwise 0.
    profits: Callable[[int], FloatArray]
    #: What exercise pays. Out of the money it is negative, so that it has no kink to fit.
    payments: Callable[[int], FloatArray]
    #: By date only: the asset's two levels outside which holding is surely better.
    windows: FloatArray


class Fit(NamedTuple):
    policy: Policy
    #: What the option is worth if it is held today, and the standard error of that.
    value: float
    stderr: float


def policy_paths(dates: int, effort: float) -> int:
    """As many as fit in a moderate amount of memory."""
    held = _STATES_HELD * min(effort, _MOST_MEMORY)
    least, most = _PATH_POWERS
    return 2 ** int(
        np.clip(np.log2(held / dates), least, most + np.log2(min(effort, _MOST_EFFORT)))
    )


def _instruments(
    x: FloatArray, others: Sequence[FloatArray], profit: FloatArray, shocks: Sequence[FloatArray]
) -> list[FloatArray]:
    """Terms with a mean of 0 whatever the state is now. The first two are a holding of shares."""
    linear = [term for z in (profit, *shocks) for term in (z, *(z * y for y in (x, *others)))]
    squares = [z * z - 1.0 for z in shocks]
    products = [a * b for a, b in itertools.pairwise(shocks)]
    return [*linear, *squares, *(x * square for square in squares), *products]


def _cuts(paths: int, terms: int) -> NDArray[np.int_]:
    """The blocks at which cells start, and then the number of blocks."""
    blocks, least = paths // _BLOCK, -(-terms * _PATHS_A_TERM // _BLOCK)
    cuts = [0]
    for score in np.linspace(-_OUTERMOST, _OUTERMOST, CELLS - 1):
        if cuts[-1] + least <= (cut := round(blocks * NormalDist().cdf(score))) <= blocks - least:
            cuts.append(cut)
    return np.array([*cuts, blocks])


class _Cells:
    """Least squares in each of some cells at once. Arrays of paths are blocks by places in them."""

    def __init__(self, cuts: NDArray[np.int_]) -> None:
        self.starts, self.sizes = cuts[:-1] - cuts[0], np.diff(cuts)

    def spread(self, by_cell: FloatArray) -> FloatArray:
        """Each cell's entry, for each of its blocks."""
        return np.repeat(by_cell, self.sizes, axis=0)

    def mean(self, values: FloatArray) -> FloatArray:
        return np.add.reduceat(values.mean(axis=1), self.starts) / self.sizes

    def mean_product(self, left: FloatArray, right: FloatArray) -> FloatArray:
        sums = np.add.reduceat(np.einsum("ij,ij->i", left, right), self.starts)
        return sums / (_BLOCK * self.sizes)

    def products(self, left: FloatArray, right: FloatArray) -> FloatArray:
        """For each cell, the sums of products of two stacks of terms."""
        return np.add.reduceat(left.transpose(1, 0, 2) @ right.transpose(1, 2, 0), self.starts)

    def values(self, coefficients: FloatArray, terms: FloatArray) -> FloatArray:
        return (self.spread(coefficients)[:, None] @ terms.transpose(1, 0, 2))[:, 0]


def _solve(gram: FloatArray, sums: FloatArray) -> FloatArray:
    """The solutions of each cell's normal equations, for each column of `sums`."""
    diagonal = np.diagonal(gram, axis1=1, axis2=2)[..., None]
    scales = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    even = gram * scales * scales.swapaxes(1, 2) + _RIDGE * np.eye(gram.shape[1])
    return np.linalg.solve(even, sums * scales) * scales


def _fitted(products: FloatArray, terms: Sequence[int]) -> FloatArray:
    """Each cell's coefficients of some terms, from products whose last column is the target's."""
    return _solve(products[:, terms][:, :, terms], products[:, terms, -1:])[..., 0]


def _hedged(products: FloatArray, own: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each cell's coefficients of the basis, of the shares, and of all instruments for the rest.

    Instruments must not stand in for the basis, as they could in a cell that met none of some rare
    jumps. So only the shares are fitted beside it, which makes a hedge deep in the money exact, and
    what they have in common with it is penalised.
    """
    first, shares = products[:, : own + 2].copy(), slice(own, own + 2)
    common = first[:, shares, :own] @ _solve(first[:, :own, :own], first[:, :own, shares])
    first[:, shares, shares] += _PENALTY * common
    fit = _fitted(first, range(own + 2))
    left = products[:, own:, -1:] - products[:, own:, : own + 2] @ fit[..., None]
    return fit[:, :own], fit[:, own:], _solve(products[:, own:, own:-1], left)[..., 0]


def _inverse(sizes: FloatArray) -> FloatArray:
    return 1.0 / np.where(sizes > np.finfo(float).tiny, sizes, np.inf)


def _ranked(values: FloatArray) -> NDArray[np.int64]:
    """`argsort`, several times sooner: each number's last bits give way to its place."""
    places = len(values) - 1  # The length is a power of 2.
    keys = ((values - values.min()).view(np.int64) & ~places) | np.arange(len(values))
    return np.sort(keys) & places


def _stacked(terms: Sequence[FloatArray | float]) -> FloatArray:
    return np.stack(np.broadcast_arrays(*terms))


class _Fitter:
    """Fills a policy's tables, one date at a time."""

    def __init__(self, market: Market) -> None:
        dates, coordinates, paths = market.states.shape
        self.market, self.terms = market, len(powers(coordinates - 1))
        terms, blank = self.terms, np.zeros(0)
        shocks = [blank] * market.shocks.shape[1]
        instruments = _instruments(blank, [blank] * (coordinates - 1), blank, shocks)
        self.cuts = _cuts(paths, terms + len(instruments))
        cells = len(self.cuts) - 1
        self.edges = np.full((dates, CELLS - 1), np.inf)
        self.frames, self.hedges = np.zeros((dates, cells, 2)), np.zeros((dates, cells))
        self.scores = np.zeros((dates, coordinates - 1, 2))
        self.gains, self.corrections = np.zeros((2, dates, cells, terms))
        self.deviations = np.zeros((dates, cells, RIVALS, terms))
        self.margins = np.zeros((dates, cells))
        self.gains[-1, :, 0] = -1.0  # Nothing is left to wait for.

    def step(self, k: int, later: FloatArray) -> FloatArray:
        """Fit date `k`, and turn the next date's hedged cash flows into this one's."""
        market, cuts, cells = self.market, self.cuts, _Cells(self.cuts)
        order = _ranked(market.states[k, 0]).reshape(-1, _BLOCK)
        asset, *others = (coordinate[order] for coordinate in market.states[k])
        low, high = asset[cuts[:-1], 0], asset[cuts[1:] - 1, -1]
        self.edges[k, : len(high) - 1] = high[:-1]
        self.frames[k] = np.c_[(high + low) / 2, 2 * _inverse(high - low)]
        centres, scales = cells.spread(self.frames[k]).T[..., None]
        x = (asset - centres) * scales
        for j, other in enumerate(others):
            self.scores[k, j] = centre, scale = other.mean(), _inverse(other.std())
            others[j] = squashed((other - centre) * scale)

        shocks = [shock[order] for shock in market.shocks[k + 1]]
        profit = market.profits(k + 1)[order]
        instruments = _instruments(x, others, profit, shocks)
        design, own = _stacked([*basis(x, others), *instruments, later[order]]), self.terms
        products = cells.products(design[:-1], design)
        rough, hedge, rest = _hedged(products, own)
        # Where a share's profit is not known on some paths, the whole cell goes unhedged.
        idle = np.logical_or.reduceat((profit == 0).any(axis=1), cells.starts)
        self.hedges[k] = (hedge[:, 0] + hedge[:, 1] * cells.mean(x)) * ~idle
        rest[:, :2] += hedge
        # It is the noise of the cash flows that misplaces a boundary, and this takes most out.
        value = design[-1] - cells.values(rest, design[own:-1])

        floor, ceiling = market.windows[k]
        if len(reached := np.flatnonzero((high > floor) & (low < ceiling))):
            span = slice(reached[0], reached[-1] + 1)
            part = slice(cuts[span.start], cuts[span.stop])
            payments, terms = market.payments(k)[order[part]], design[:own, part]
            gains = self._gains(k, span, terms, rough[span], value[part], payments, order[part])
            stops = (gains < 0) & (asset[part] > floor) & (asset[part] < ceiling)
            np.copyto(value[part], payments, where=stops)
        flows = np.empty_like(later)
        flows[order] = value
        return flows

    def _gains(
        self,
        k: int,
        span: slice,
        terms: FloatArray,
        rough: FloatArray,
        value: FloatArray,
        payments: FloatArray,
        numbers: NDArray[np.intp],
    ) -> FloatArray:
        """Fit what waiting gains in some cells, most closely where a `rough` fit puts it near 0."""
        cells = _Cells(self.cuts[span.start : span.stop + 1])
        distance = np.abs(cells.values(rough, terms) - payments)
        weighted = terms * _nearness(cells, distance, _NEAR * cells.mean(distance))
        target = value - payments
        products = cells.products(weighted, np.concatenate([terms, target[None]]))
        self.gains[k, span] = _fitted(products, range(len(terms)))
        gains = cells.values(self.gains[k, span], terms)
        misses = target - gains
        gram, unseen = products[..., :-1], _unseen(cells, misses)
        per_path = gram * _inverse(gram[:, :1, :1])
        self.corrections[k, span] = _correction(cells, terms, gains, misses, per_path)
        self.gains[k, span, 0] += _PRIOR_OUTLIERS * unseen
        gains += cells.spread(_PRIOR_OUTLIERS * unseen)[:, None]

        # To first order, a group's own fit is off by what its residuals explain.
        count = len(cells.sizes)
        bins = (
            np.repeat(np.arange(count) * RIVALS, cells.sizes)[:, None] + _rival(numbers)
        ).ravel()
        sums = [np.bincount(bins, (term * misses).ravel(), count * RIVALS) for term in weighted]
        by_cell = np.reshape(sums, (-1, count, RIVALS)).swapaxes(0, 1).astype(float)
        self.deviations[k, span] = RIVALS * _solve(gram, by_cell).swapaxes(1, 2)
        self.deviations[k, span, :, 0] += np.outer(unseen, _EITHER_WAY)
        means = (self.deviations[k, span] * per_path[:, :1]).sum(axis=2)
        self.margins[k, span] = means.std(axis=1, ddof=1) / RIVALS**0.5
        return gains


def _nearness(cells: _Cells, gains: FloatArray, widths: FloatArray) -> FloatArray:
    """Weights that are 1 at the boundary, and a half where a gain is its cell's width."""
    weights = gains * cells.spread(_inverse(widths))[:, None]
    weights *= weights
    weights += 1.0
    return np.reciprocal(weights, out=weights)


def _correction(
    cells: _Cells, terms: FloatArray, gains: FloatArray, misses: FloatArray, per_path: FloatArray
) -> FloatArray:
    """A fit of the residuals that looks only very near the boundary: less biased, but noisier.

    A boundary that only grazes a cell leaves too few paths near it to carry a polynomial across
    the rest. So some paths' worth of the cell's own mean products, `per_path`, hold the fit to 0.
    """
    depth = cells.mean(np.maximum(-gains, 0.0)) * _inverse(cells.mean((gains < 0).astype(float)))
    width = _NEAREST * np.minimum(depth, cells.mean(np.abs(gains)))
    weighted = terms * _nearness(cells, gains, width)
    gram = cells.products(weighted, terms) + _PATHS_A_TERM * per_path
    return _solve(gram, cells.products(weighted, misses[None]))[..., 0]


def _unseen(cells: _Cells, misses: FloatArray) -> FloatArray:
    """How far one more outlier, like a cell's own or its neighbours', would move its fit.

    Deep in the money, all that waiting gains may come from a few paths, and a cell may have none.
    """
    squares = misses * misses
    fourth, second = cells.mean_product(squares, squares), cells.mean_product(misses, misses)
    sizes = np.pad(np.sqrt(fourth * _inverse(second)), 1)
    return np.max([sizes[:-2], sizes[1:-1], sizes[2:]], axis=0) / (_BLOCK * cells.sizes)


def _rival(paths: NDArray[np.intp]) -> NDArray[np.intp]:
    return (paths & (GROUPS - 1)) // (GROUPS // RIVALS)


def _is_heavy(profit: FloatArray) -> bool:
    squares = profit * profit
    return bool(np.mean(squares * squares) > _HEAVY * squares.mean() ** 2)


def fit_policy(market: Market) -> Fit:
    fitter, last = _Fitter(market), len(market.states) - 1
    flows = np.maximum(market.payments(last), 0.0)
    for k in reversed(range(last)):
        flows = fitter.step(k, flows)
    profit = market.profits(0)
    hedge = float(
        np.mean((flows - flows.mean()) * profit)
        * _inverse(np.square(profit).mean(keepdims=True))[0]
    )
    policy = Policy(
        len(flows),
        market.windows,
        fitter.edges,
        fitter.frames,
        fitter.scores,
        fitter.gains,
        fitter.corrections,
        fitter.deviations,
        fitter.margins,
        fitter.hedges,
        hedge * _is_heavy(profit),
    )
    groups = (flows - hedge * profit).reshape(-1, GROUPS).mean(axis=0)
    return Fit(policy, float(groups.mean()), float(groups.std(ddof=1) / GROUPS**0.5))

"""Prices every option at once by the forward equation of Dupire (1994), "Pricing with a smile".

With x = strike / forward, a call over its forward follows dc/dt = vol² x² c'' / 2. Second
differences D c are matched to a three-point mean B of c'', which is of fourth order (Numerov), and
the steps are Crank and Nicolson's. So with b = 2 / (vol x)², a step adds dt g to c, where

    (B b - dt D / 2) g = D c.

Derivatives in the knots go through the same solves, so they are exact for these prices.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack

from greeks.fits.family import Gradient
from greeks.fits.market import Market
from sde.caching import lazy
from sde.checks import FloatArray
from sde.models.spline_vol import SplineVol
from sde.paths.grid import SAME_TIME

#: Nodes are this share of their distance from the forward apart, and steps this share of the time
#: gone by. Each leaves about 0.05 bp of volatility near the money.
_NODE_SHARE, _STEP_SHARE = 0.06, 0.06
#: The steps to the first expiry. They are even in √t, which damps the payoff's kink.
_FIRST_STEPS = 48
#: The fewest steps after the volatility switches, which stirs the density up again.
_LEAST_STEPS = 3
#: Far out, nodes are as far apart as they would be at this log(strike / forward).
_WIDEST_AT = 3.0
#: The nodes reach this many deviations, and this much further in log(strike / forward).
_DEVIATIONS, _MARGIN = 7.0, 3.0
#: The nodes through which a price is interpolated.
_STENCIL = 6
#: A sketch has nodes and steps this many times as wide, and so a sixth of the cost.
_COARSE = 2.5


class _Step(NamedTuple):
    length: float
    #: The row of the volatility, and for each inner node its four knots and their weights.
    row: int
    knots: NDArray[np.intp]
    weights: FloatArray
    #: What a cash dividend at its end makes of the calls.
    drop: sparse.csr_array | None
    #: The options that expire at its end, and their weights on the nodes.
    options: NDArray[np.intp]
    reading: sparse.csr_array | None


class _Solved(NamedTuple):
    step: _Step
    factors: list[FloatArray]
    #: At the inner nodes: the share of each of four knots in the volatility, b and g.
    shares: FloatArray
    b: FloatArray
    g: FloatArray
    calls: FloatArray


class Dupire:
    """The options of a market, priced from the logarithms of a surface's knots."""

    def __init__(self, surface: SplineVol, market: Market, coarseness: float = 1.0) -> None:
        self._surface, self._market, self._shape = surface, market, np.shape(surface.vols)
        first, last = min(market.expiry.min(), surface.times[0]), market.expiry.max()
        narrowest = surface.widths[0] * math.sqrt(first / surface.times[0])
        widest = max(surface.widths) * math.sqrt(max(last / surface.times[-1], 1.0))
        self._nodes = x = _nodes(narrowest, widest, _NODE_SHARE * coarseness)
        below, above = np.diff(x)[:-1], np.diff(x)[1:]
        lower = (below**2 + below * above - above**2) / (12 * below)
        upper = (above**2 + below * above - below**2) / (12 * above)
        self._mean = np.array([lower, (below + above) / 2 - lower - upper, upper])
        self._difference = np.array([1 / below, -1 / below - 1 / above, 1 / above])
        self._payoff = np.maximum(1 - x, 0.0)
        # Without this, the three-point mean would take some variance from the start.
        self._payoff[len(x) // 2] = (x[len(x) // 2 + 1] - x[len(x) // 2 - 1]) / 24
        strikes = np.clip(np.exp(market.log_strike), x[0], x[-1])
        self._intrinsic = np.maximum(1 - strikes, 0.0)
        self._steps = list(self._laid_out(surface, market, strikes, coarseness))

    @lazy
    def sketch(self) -> Dupire:
        return Dupire(self._surface, self._market, _COARSE)

    def _laid_out(
        self, surface: SplineVol, market: Market, strikes: FloatArray, coarseness: float
    ) -> Iterator[_Step]:
        x, paid = self._nodes, dict(market.cash_dividends)
        dates = np.unique([*market.expiry, *surface.times, *paid])
        dates = dates[dates <= market.expiry.max()]
        for start, end in itertools.pairwise([0.0, *dates]):
            if start:
                count = max(math.log(end / start) / _STEP_SHARE, _LEAST_STEPS) / coarseness
                times = np.geomspace(
                    start, end, math.ceil(count) + 1 if end - start > SAME_TIME else 2
                )
            else:
                shares = np.linspace(0.0, 1.0, math.ceil(_FIRST_STEPS / coarseness) + 1) ** 2
                times = market.elapsed + (end - market.elapsed) * shares
            middles = (times[1:] + times[:-1])[:, None] / 2
            rows, knots, weights = surface.basis(middles, market.forward(middles) * x[1:-1])
            options, drop = np.flatnonzero(market.expiry == end), None
            if end in paid:
                share = paid[end] / market.forward(np.array(end))
                drop = (1 + share) * _interpolation(x, (x + share) / (1 + share))
            reading = _interpolation(x, strikes[options]) if len(options) else None
            for k, length in enumerate(np.diff(times), 1):
                ending = (
                    (drop, options, reading) if k == len(middles) else (None, options[:0], None)
                )
                yield _Step(
                    length, int(rows[k - 1, 0]), knots[:, k - 1], weights[:, k - 1], *ending
                )

    def _solved(self, parameters: FloatArray) -> Iterator[_Solved]:
        vols = np.exp(parameters).reshape(self._shape)
        calls, mean, squares = self._payoff, self._mean, self._nodes[1:-1] ** 2
        for step in self._steps:
            parts = vols[step.row][step.knots] * step.weights
            vol = parts.sum(axis=0)
            b = 2 / (vol * vol * squares)
            lower, middle, upper = self._difference * (-step.length / 2)
            diagonals = (
                lower[1:] + mean[0, 1:] * b[:-1],
                middle + mean[1] * b,
                upper[:-1] + mean[2, :-1] * b[1:],
            )
            *factors, _ = lapack.dgttrf(*diagonals)
            g = lapack.dgttrs(*factors, _applied(self._difference, calls))[0]
            calls = calls.copy()
            calls[1:-1] += step.length * g
            calls = calls if step.drop is None else step.drop @ calls
            yield _Solved(step, factors, parts / vol, b, g, calls)

    def _prices(self, solution: Iterable[_Solved]) -> FloatArray:
        prices = -self._intrinsic
        for solved in solution:
            if (reading := solved.step.reading) is not None:
                prices[solved.step.options] += reading @ solved.calls
        return prices

    def _pulls(self, solution: list[_Solved], amounts: FloatArray) -> list[FloatArray]:
        """For each step, a portfolio's derivative in b g, times -2 b: one sweep backwards."""
        adjoint, pulls = np.zeros(len(self._nodes)), []
        for step, factors, _, b, *_ in reversed(solution):
            if step.reading is not None:
                adjoint = adjoint + amounts[step.options] @ step.reading
            adjoint = adjoint if step.drop is None else adjoint @ step.drop
            pulled = lapack.dgttrs(*factors, step.length * adjoint[1:-1], trans="T")[0]
            adjoint = adjoint + _transposed(self._difference, pulled)
            pulls.append(2 * b * _transposed(self._mean, pulled)[1:-1])
        return pulls[::-1]

    def prices(self, parameters: FloatArray) -> FloatArray:
        """Of the options out of the money."""
        return self._prices(self._solved(parameters))

    def swept(self, parameters: FloatArray) -> tuple[FloatArray, Gradient]:
        solution = list(self._solved(parameters))

        def gradient(amounts: FloatArray) -> FloatArray:
            found = np.zeros(self._shape)
            for solved, pull in zip(solution, self._pulls(solution, amounts), strict=True):
                parts, step = solved.shares * (pull * solved.g), solved.step
                found[step.row] += np.bincount(step.knots.ravel(), parts.ravel(), self._shape[1])
            return found.ravel()

        return self._prices(solution), gradient

    def with_jacobian(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        solution = list(self._solved(parameters))
        return self._prices(solution), self._derivatives(solution, None)[0]

    __call__ = with_jacobian

    def curved(self, parameters: FloatArray, amounts: FloatArray) -> tuple[FloatArray, FloatArray]:
        solution = list(self._solved(parameters))
        return self._derivatives(solution, self._pulls(solution, amounts))

    def _derivatives(
        self, solution: list[_Solved], pulls: list[FloatArray] | None
    ) -> tuple[FloatArray, FloatArray]:
        """The Jacobian, and the Hessian of the portfolio whose `pulls` these are, if any."""
        (rows, count), nodes = self._shape, len(self._nodes)
        tangents, inner = np.zeros((rows * count, nodes)), np.arange(1, nodes - 1)
        jacobian, half = (
            np.zeros((len(self._intrinsic), rows * count)),
            np.zeros((rows * count,) * 2),
        )
        for k, (step, factors, shares, b, g, _) in enumerate(solution):
            own = slice(step.row * count, (step.row + 1) * count)
            # The derivatives of log vol in its own row, and of the calls in all the rows so far.
            basis = np.bincount((step.knots * nodes + inner).ravel(), shares.ravel(), count * nodes)
            basis, moved = basis.reshape(count, nodes), tangents[: own.stop]
            sources = _applied(self._difference, moved)
            sources[own] += _applied(self._mean, basis * np.concatenate([[0.0], 2 * b * g, [0.0]]))
            speeds = lapack.dgttrs(*factors, sources.T, overwrite_b=True)[0].T
            if pulls:
                weighted = basis[:, 1:-1] * pulls[k]
                half[own, : own.stop] += weighted @ speeds.T
                half[own, own] += (
                    np.diag(weighted @ g) - 3 * (weighted * g) @ basis[:, 1:-1].T
                ) / 2
            moved[:, 1:-1] += step.length * speeds
            if step.drop is not None:
                moved[:] = (step.drop @ moved.T).T
            if step.reading is not None:
                jacobian[step.options, : own.stop] = step.reading @ moved.T
        return jacobian, half + half.T


def _applied(diagonals: FloatArray, values: FloatArray) -> FloatArray:
    """A three-point rule at the inner nodes, along the last axis."""
    found = diagonals[0] * values[..., :-2]
    found += diagonals[1] * values[..., 1:-1]
    found += diagonals[2] * values[..., 2:]
    return found


def _transposed(diagonals: FloatArray, values: FloatArray) -> FloatArray:
    found = np.zeros(len(values) + 2)
    for k, diagonal in enumerate(diagonals):
        found[k : k + len(values)] += diagonal * values
    return found


def _nodes(narrowest: float, widest: float, share: float) -> FloatArray:
    """Strikes over the forward, for deviations between these two. The middle one is 1."""

    def gap(distance: float) -> float:
        return share / (1 / math.hypot(narrowest, distance) + 1 / _WIDEST_AT)

    logs = [0.0]
    while logs[-1] < _DEVIATIONS * widest + _MARGIN:
        logs.append(logs[-1] + gap(logs[-1] + gap(logs[-1]) / 2))
    return np.exp([*np.negative(logs[:0:-1]), *logs])


def _interpolation(nodes: FloatArray, points: FloatArray) -> sparse.csr_array:
    """Lagrange's weights on the nearest nodes: points by nodes."""
    first = np.clip(np.searchsorted(nodes, points) - _STENCIL // 2, 0, len(nodes) - _STENCIL)
    near, own = first[:, None] + np.arange(_STENCIL), np.eye(_STENCIL, dtype=bool)
    x = nodes[near]
    ratios = (points[:, None] - x)[:, None] / np.where(own, 1.0, x[..., None] - x[:, None])
    weights = np.where(own, 1.0, ratios).prod(axis=-1)
    starts = np.arange(len(points) + 1) * _STENCIL
    return sparse.csr_array((weights.ravel(), near.ravel(), starts), (len(points), len(nodes)))

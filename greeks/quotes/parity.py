"""Each expiry's forward and discount, from its calls less its puts."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from greeks.quotes.american import EarlyExercise
from greeks.quotes.black import implied_vol
from greeks.quotes.carry import zero_rate
from sde.checks import FloatArray
from sde.models.curve import Curve

#: The pairs of an expiry that are nearest the money. Further out, more of them are stale.
_EUROPEAN_PAIRS = 60
#: Each of these takes several American prices a round, so they are a sample of the nearest.
_AMERICAN_PAIRS = 10
#: In half-spreads. Mids that agree better than this do so by the luck of a few.
_LEAST_SCATTER = 0.02
#: In scatters: Tukey's biweight gives no weight to a pair that is further out.
_OUTLIER = 4.685
_MAD_TO_DEVIATION = 1.4826
#: How far a zero rate is expected to differ between expiries that are a year apart.
_RATE_WANDER = 0.01
#: Where the quotes say nothing of the rate, it is drawn to 0 as if it were known to within this.
_RATE_RANGE = 0.2
_REWEIGHTINGS = 6
_MAX_ROUNDS = 8
#: The steps of difference quotients: in the rate, and in the forward as a share of the deviation.
_RATE_STEP, _FORWARD_STEP = 1e-3, 1e-3
#: In half-spreads: the rounds end when no pair's value moves by more.
_SETTLED = 0.05


@dataclass(frozen=True)
class Pairs:
    """A call and a put for each entry, in order of expiry and strike."""

    expiry: FloatArray
    strike: FloatArray
    call: FloatArray
    put: FloatArray
    #: Of the call less the put.
    half_spread: FloatArray

    def __getitem__(self, rows: np.ndarray) -> Pairs:
        return Pairs(*(values[rows] for values in vars(self).values()))

    def slices(self) -> list[np.ndarray]:
        return np.split(np.arange(len(self.expiry)), np.flatnonzero(np.diff(self.expiry)) + 1)


class Parity(NamedTuple):
    """An entry for each expiry that has a pair."""

    expiry: FloatArray
    forward: FloatArray
    rate: FloatArray
    rate_error: FloatArray
    #: What is left of each pair's call less put, in half-spreads.
    misses: FloatArray

    @property
    def discount(self) -> FloatArray:
        return np.exp(-self.rate * self.expiry)


def near_the_money(pairs: Pairs, *, american: bool = False) -> Pairs:
    kept = []
    for rows in pairs.slices():
        strike, call, put = pairs.strike[rows], pairs.call[rows], pairs.put[rows]
        gap = call - put
        nearest = np.argsort(np.abs(gap))[:5]
        distance = np.abs(strike - np.median((strike + gap)[nearest]))
        # A straddle at the money is worth 0.8 deviations.
        deviation = np.median((call + put)[nearest]) / 0.8
        within = np.count_nonzero(distance < (1 if american else 2) * deviation)
        count = max(within, _AMERICAN_PAIRS // 2 if american else _AMERICAN_PAIRS)
        near = np.sort(np.argsort(distance)[:count])
        most = _AMERICAN_PAIRS if american else _EUROPEAN_PAIRS
        kept.append(rows[near[np.linspace(0, len(near) - 1, min(len(near), most)).astype(int)]])
    return pairs[np.concatenate(kept)]


def solve_parity(
    pairs: Pairs, rate: float | Curve | None, early: EarlyExercise | None = None
) -> Parity:
    """Gauss–Newton on all expiries' forwards and, unless it is given, their rates."""
    slices = pairs.slices()
    expiry = np.unique(pairs.expiry)
    at = np.searchsorted(expiry, pairs.expiry)
    gap = pairs.call - pairs.put
    rates = zero_rate(0.0 if rate is None else rate, expiry)
    errors = np.zeros(len(expiry))
    if early:
        # At a rate of 0 nothing is exercised early, and the rate's effect on that would not show.
        start = solve_parity(pairs, rate)
        forward, rates = start.forward, start.rate if rate is not None else rates + _RATE_WANDER
    else:
        forward = np.array([np.median((pairs.strike + gap)[rows]) for rows in slices])
    premium = np.zeros(len(at))
    for _ in range(_MAX_ROUNDS):
        f, d = forward[at], np.exp(-rates * expiry)[at]
        value = d * (f - pairs.strike)
        by_forward, by_rate = d, -pairs.expiry * value
        if early:
            vol = _vol(pairs, f, d, premium)
            extra, premium = _premiums(pairs, early, f, d, vol)
            step = _FORWARD_STEP * f * np.where(vol > 0, vol, 1.0) * np.sqrt(pairs.expiry)
            by_forward = d + (_premiums(pairs, early, f + step, d, vol)[0] - extra) / step
            if rate is None:
                lower = d * np.exp(-_RATE_STEP * pairs.expiry)
                by_rate += (_premiums(pairs, early, f, lower, vol)[0] - extra) / _RATE_STEP
            value = value + extra
        miss, by_forward, by_rate = (
            np.nan_to_num(a) / pairs.half_spread for a in (gap - value, by_forward, by_rate)
        )
        by_forward = np.maximum(by_forward, d / pairs.half_spread / 2)
        change = np.zeros(len(expiry))
        if rate is None:
            seen = np.array([_slope(miss[r], by_forward[r], by_rate[r]) for r in slices])
            smooth, errors = _smoothed(expiry, rates + seen[:, 0], seen[:, 1])
            change = smooth - rates
        left = miss - by_rate * change[at]
        move = np.array([_level(left[rows], by_forward[rows]) for rows in slices])
        forward, rates = np.maximum(forward + move, forward / 2), rates + change
        misses = left - by_forward * move[at]
        if np.abs(misses - miss).max() < _SETTLED:
            break
    return Parity(expiry, forward, rates, errors, misses)


def _vol(
    pairs: Pairs, forward: FloatArray, discount: FloatArray, premium: FloatArray
) -> FloatArray:
    """Of the one of each pair that is out of the money, whose premium is the smaller."""
    is_call = pairs.strike >= forward
    price = np.where(is_call, pairs.call, pairs.put) - premium
    return implied_vol(price, forward, pairs.strike, pairs.expiry, is_call, discount)


def _premiums(
    pairs: Pairs, early: EarlyExercise, forward: FloatArray, discount: FloatArray, vol: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The call's less the put's, and that of the one which is out of the money."""
    call, put = (
        early.premium(forward, pairs.strike, pairs.expiry, vol, np.full(len(vol), side), discount)
        for side in (True, False)
    )
    return call - put, np.nan_to_num(np.where(pairs.strike >= forward, call, put))


def _median(values: FloatArray) -> float:
    # NumPy's takes ten times as long on so few, and there are thousands of these.
    return median(values.tolist())


def _weights(misses: FloatArray) -> tuple[FloatArray, float]:
    scatter = max(_MAD_TO_DEVIATION * _median(np.abs(misses)), _LEAST_SCATTER)
    return np.maximum(1 - (misses / (_OUTLIER * scatter)) ** 2, 0.0) ** 2, scatter


def _level(miss: FloatArray, by_forward: FloatArray) -> float:
    level = _median(miss / by_forward)
    for _ in range(_REWEIGHTINGS):
        weights = _weights(miss - level * by_forward)[0] * by_forward
        level = float(weights @ miss / (weights @ by_forward))
    return level


def _slope(miss: FloatArray, by_forward: FloatArray, by_rate: FloatArray) -> tuple[float, float]:
    """The change of rate that one expiry asks for, and one over its variance.

    Siegel's repeated medians give a start that stale pairs do not move, if they are under half.
    """
    x, y = by_rate / by_forward, miss / by_forward
    count = len(x)
    if count < 2:
        return 0.0, 0.0
    others = ~np.eye(count, dtype=bool)
    run, rise = ((a - a[:, None])[others].reshape(count, -1) for a in (x, y))
    slopes = np.divide(rise, run, out=np.zeros_like(run), where=run != 0)
    slope = _median(np.median(slopes, axis=1))
    level = _median(y - slope * x)
    for _ in range(_REWEIGHTINGS):
        weights, scatter = _weights((y - level - slope * x) * by_forward)
        weights = weights * by_forward**2
        centre = weights @ x / weights.sum()
        information = float(weights @ (x - centre) ** 2)
        if not information > 0:
            return 0.0, 0.0
        slope = float(weights @ ((x - centre) * y) / information)
        level = float(weights @ (y - slope * x) / weights.sum())
    # A line through a few pairs hides their scatter, so two more of a half-spread are counted in.
    variance = ((count - 2) * scatter**2 + 2 / count) / count
    return slope, information / variance


def _smoothed(
    expiry: FloatArray, rates: FloatArray, information: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Zero rates and their errors, if they wander with expiry as a random walk does."""
    steps = (
        np.diff(np.eye(len(expiry)), axis=0) / (_RATE_WANDER * np.sqrt(np.diff(expiry)))[:, None]
    )
    prior = steps.T @ steps + np.eye(len(expiry)) / (len(expiry) * _RATE_RANGE**2)
    trust = np.ones(len(expiry))
    for _ in range(_REWEIGHTINGS):
        covariance = np.linalg.inv(prior + np.diag(trust * information))
        smooth = covariance @ (trust * information * rates)
        trust = 1 / (1 + information * (rates - smooth) ** 2 / _OUTLIER)
    return smooth, np.sqrt(np.diag(covariance))

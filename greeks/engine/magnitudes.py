"""Doubts about the size of a model's numbers: a percentage without its sign, or too much variance.

If log S has the deviation s, the mean of S comes from paths about s deviations up. The highest of N
paths is near the normal quantile z of 1 - 1 / N, so they leave out the share Φ(s - z) of that mean,
and their scatter does not show it.
"""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from greeks.estimators.probe import probe
from greeks.estimators.sensitivities import PRICE
from greeks.estimators.trade import TracedTrade
from greeks.problems.problem import Problem
from greeks.results.summary import Summary
from sde.kernels.job import Job
from sde.kernels.runner import Machine
from sde.models.percentages import slip_messages
from sde.noise.sampler import WIDE_BLOCKS, Sampler

_NORMAL = NormalDist()
#: Below this deviation, paths that miss much of the mean are so few that the error bar is as wide.
_LEAST_DEVIATION = 2.0
#: The share of the mean that may be left out. Control variates put back what is linear in the spot,
#: for as long as enough paths get far enough up to fit them.
_MOST_MISSED, _MOST_MISSED_WITH_CONTROLS = 0.05, 0.25
#: A payoff has no cap if its largest value is this many times the one that 1% of paths pass.
_UNCAPPED, _TOP = 3.0, 0.99


def magnitude_doubts(problem: Problem, summary: Summary) -> list[str]:
    trade = problem.trade
    slips = slip_messages(trade.model.percentage_slips(trade.horizon))
    if summary.doubts and not slips and (oddity := trade.model.oddity()):
        slips.append(oddity)
    return slips + _missed_mean(problem, summary)


def _missed_mean(problem: Problem, summary: Summary) -> list[str]:
    trade = problem.trade
    with np.errstate(all="ignore"):
        variance = trade.model.log_variance(trade.horizon)
        if variance is None:  # It takes a look at the paths, so only to explain another doubt.
            variance = _seen_variance(trade) if summary.doubts and trade.steps else 0.0
    deviation = math.sqrt(variance)
    if deviation < _LEAST_DEVIATION:
        return []
    missed = _NORMAL.cdf(deviation + _NORMAL.inv_cdf(1 / summary.paths))
    allowed = _MOST_MISSED_WITH_CONTROLS if problem.controlled else _MOST_MISSED
    if missed <= allowed or not _is_uncapped(trade, deviation):
        return []
    return [
        f"the variance is too large to simulate: the logarithm of the underlying has a deviation "
        f"of about {deviation:.3g} at expiry, so {missed:.0%} of its mean lies in outcomes too "
        f"rare for {summary.paths:,} paths. The results may be far outside their error bars, and "
        "more paths help little. Check the volatility, or price a capped payoff, such as the put, "
        "and use parity."
    ]


def _seen_variance(trade: TracedTrade) -> float:
    """That of the lognormal law with the same quantiles, in the coordinate where it is largest."""
    ends = probe(trade, [{}])[0, :, -1]
    levels = [_NORMAL.cdf(z) for z in (-1.5, 0.0, 1.5)]
    gaps = np.diff(np.log(np.quantile(ends, levels, axis=-1)), axis=0) / 1.5
    # Paths that crowd at 0 spread the lower half only.
    return float(np.nan_to_num(gaps.min(axis=0), posinf=0.0).max() ** 2)


def _is_uncapped(trade: TracedTrade, deviation: float) -> bool:
    """Whether the payoff still grows on paths as high as those that hold the mean."""
    if not math.isfinite(deviation):
        return True
    job = Job()
    made = trade.inputs(job, Sampler.probe(deviation / 2)).run(trade.structure.stages((), (PRICE,)))
    sizes = np.abs(Machine(job.plan([made[PRICE]])).collect(range(WIDE_BLOCKS))[0])
    sizes = sizes[np.isfinite(sizes)]
    if not sizes.any():  # Even these paths do not get there, or those that do overflow.
        return True
    usual = max(float(np.quantile(sizes, _TOP)), float(np.max(np.abs(trade.model.start))))
    return bool(sizes.max() / _UNCAPPED > usual)

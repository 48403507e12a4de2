"""Notices a certain path that lands exactly on a kink or a jump, where Greeks do not exist."""

from __future__ import annotations

import numpy as np

from greeks.estimators.columns import Builder
from greeks.estimators.methods import carried
from greeks.estimators.sensitivities import PRICE, THE_PRICE, resolve
from greeks.problems.problem import Problem
from greeks.results.moments import Moments
from greeks.runs.order import Order, Routine
from sde.kernels.job import Job, Rows

#: The spot is moved by this share of itself, and the two sides differ if they are this far apart:
#: far more than a smooth payoff would move, and far less than any real kink.
_NUDGE, _APART = 1e-9, 1e-5


def corner_doubts(problem: Problem, moments: Moments) -> Routine[list[str]]:
    """A warning if, with no noise, the price or delta differs between the two sides of the spot.

    The first column of the `moments` is the price.
    """
    trade, sampler = problem.trade, problem.settings.sampler
    if not problem.greeks or moments.variance[0] > 0 or not problem.eligibility.exact(THE_PRICE):
        return []
    (delta,) = resolve(trade.model, trade.product, "delta")
    spot = trade.values[delta.keys[0]]
    size = float(np.max(np.abs(spot))) or 1.0
    # Unequal nudges, so that a kink where two assets are level is crossed too.
    nudge = _NUDGE * size * (1 + np.arange(np.size(spot)).reshape(np.shape(spot)))

    def side(job: Job, sign: float) -> list[Rows]:
        inputs = trade.inputs(job, sampler)
        inputs[delta.keys[0]] = spot + sign * nudge
        builder = Builder(trade, inputs, controlled=False)
        made = builder.columns({}, []) | builder.columns({delta: carried(delta)}, [delta])
        return [column.samples for column in (*made[PRICE], *made[delta.name])]

    edges = (0, sampler.round_up(2))
    (sample,) = yield [Order(lambda job: {s: side(job, s) for s in (-1.0, 1.0)}, sampler, edges)]
    units = np.r_[1.0, [size] * len(delta.entries)]
    below, above = (sample.moments.mean[place] * units for place in sample.places.values())
    if np.allclose(below, above, rtol=0, atol=_APART * np.max(np.abs([below, above]))):
        return []
    return [
        "the path is certain, and lands exactly on a kink or a jump of the payoff. The Greeks do "
        "not exist there: those shown are for one side of it."
    ]

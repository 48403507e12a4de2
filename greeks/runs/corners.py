"""Notices a certain path that lands exactly on a kink or a jump, where Greeks do not exist."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from greeks.estimators.columns import Builder
from greeks.estimators.methods import carried
from greeks.estimators.sensitivities import PRICE, resolve
from greeks.results.result import Estimate
from greeks.runs.run import Run
from greeks.runs.valuation import Valuation

_NUDGE = 1e-9


def corner_doubts(valuation: Valuation, estimates: Mapping[str, Estimate]) -> list[str]:
    """A warning if, with no noise, the price or delta differs between the two sides of the spot."""
    trade = valuation.trade
    if not valuation.greeks or estimates[PRICE].stderr > 0:
        return []
    (delta,) = resolve(trade.model, trade.product, "delta")
    key, run, places = delta.keys[0], Run(valuation.settings), []
    spot = trade.values[key]
    size = float(np.max(np.abs(spot))) or 1.0
    for sign in (-1.0, 1.0):
        inputs = trade.inputs(run.job, run.sampler)
        # Unequal nudges, so that a kink where two assets are level is crossed too.
        inputs[key] = spot + sign * _NUDGE * size * (
            1 + np.arange(np.size(spot)).reshape(np.shape(spot))
        )
        builder = Builder(trade, inputs, controlled=False)
        made = builder.columns({}, []) | builder.columns({delta: carried(delta)}, [delta])
        places.append(run.add([c.samples for c in (*made[PRICE], *made["delta"])]))
    mean = run.extend(run.sampler.round_up(2)).mean
    below, above = (mean[place] * np.r_[1.0, [size] * len(delta.entries)] for place in places)
    if np.allclose(below, above, rtol=0, atol=1e-5 * np.max(np.abs([below, above]))):
        return []
    return [
        "the path is certain, and lands exactly on a kink or a jump of the payoff. The Greeks do "
        "not exist there: those shown are for one side of it."
    ]

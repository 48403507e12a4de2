"""Turns the summary of the coarsest grid into that of the SDE itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greeks.engine.levels import Levels
from greeks.results.extrapolation import Correction, extrapolated, flattened
from greeks.results.summary import Summary, explosion

_STALLED = (
    "{name}: the time step's error has not started to fall by {steps:,} steps, so it may be larger "
    "than the error bar. Give a tolerance, which adds finer grids as they are needed."
)


def corrected(summary: Summary, levels: Levels, ratio: float) -> Summary:
    (coarse, *finer), recipe = (level.term for level in levels.samples), levels.recipes[0]
    estimates, convergence, doubts = {}, {}, list(summary.doubts)
    with np.errstate(all="ignore"):
        for greek, place in coarse.places.items():
            name, first = greek.name, summary.estimates[greek.name]
            jumps = coarse.moments.jump_squared[place] if recipe.discontinuous(greek) else 0.0
            terms = [flattened(first, greek, from_groups=levels.sampler.sobol)]
            terms += [
                Correction.of(s.moments, s.places[greek], jumps).reported(greek) for s in finer
            ]
            estimates[name], convergence[name] = extrapolated(first, greek, terms, ratio)
            for sample in levels.well_sampled(summary.paths)[1:]:
                doubts += explosion(recipe, greek, sample)
            if convergence[name].stalled:
                steps = levels.recipes[-1].problem.trade.steps
                doubts.append(_STALLED.format(name=name, steps=steps))
    return replace(
        summary, estimates=estimates, doubts=tuple(dict.fromkeys(doubts)), convergence=convergence
    )

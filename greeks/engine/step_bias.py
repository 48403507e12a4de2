"""Measures the error of the time step, from coupled runs on a grid and on one twice as fine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greeks.engine.levels import Levels
from greeks.estimators.sensitivities import Sensitivity
from greeks.recipes.recipe import Recipe
from greeks.results.error_bars import LEAST_EFFECTIVE, UNSEEN, degrees_of_freedom, standard_errors
from greeks.results.result import Estimate
from greeks.results.summary import Summary, reported, shaped
from greeks.runs.order import Routine
from sde.checks import PathError
from sde.noise.sampler import Stream


def with_step_bias(recipe: Recipe, summary: Summary) -> Routine[Summary]:
    """The estimates, each with the amount by which the time step is thought to raise it."""
    trade = recipe.problem.trade
    if recipe.problem.hierarchy or trade.exact or not trade.steps:
        biases = {name: _left(estimate) for name, estimate in summary.estimates.items()}
    else:
        biases = {
            greek.name: bias for greek, bias in (yield from _measured(recipe, summary)).items()
        }
    estimates = {name: _attached(summary.estimates[name], bias) for name, bias in biases.items()}
    return replace(summary, estimates=estimates)


def _left(estimate: Estimate) -> Estimate:
    """A bias of 0, give or take what extrapolation left."""
    zeros, remainder = 0.0 * estimate.stderr, estimate._remainder
    return Estimate(
        zeros,
        zeros if remainder is None else abs(remainder),
        "exact" if remainder is None else "extrapolated",
        total=estimate.total and _left(estimate.total),
        _scatter=0.0 * estimate._scatter,
        _remainder=remainder,
    )


def _attached(estimate: Estimate, bias: Estimate) -> Estimate:
    total = _attached(estimate.total, bias.total) if estimate.total and bias.total else None
    return replace(estimate, step_bias=bias, total=total)


def _measured(recipe: Recipe, summary: Summary) -> Routine[dict[Sensitivity, Estimate]]:
    problem = recipe.problem
    sampler = problem.settings.sampler.on(Stream.STEP_BIAS)
    sample = yield from Levels(sampler, (recipe,)).correction(summary.paths)
    # Halving the step removes this share of the error: half, at weak order 1.
    removed = 1 - 2.0**-problem.trade.dynamics.weak_order
    moments, biases = sample.moments, {}
    if not moments.finite.all():
        raise PathError(f"some paths were not finite at half the step. {PathError.advice}")
    for greek in recipe.mixtures:
        place = sample.places[greek]
        with np.errstate(all="ignore"):
            errors = standard_errors(moments, sampler.sampling, place, recipe.discontinuous(greek))
            freedom = degrees_of_freedom(moments, sampler.sampling, place.stop - 1)
        if np.any(summary.estimates[greek.name].stderr):
            # The two grids may differ on few paths, or none.
            rare = moments.effective[place] < LEAST_EFFECTIVE
            errors = np.hypot(
                errors, rare * removed * UNSEEN * summary.sizes(greek) / summary.paths
            )
        found = reported(greek, moments, place, errors, sampler.sampling)
        values, errors, scatter = 0.0 - found[0] / removed, found[1] / removed, found[2] / -removed
        biases[greek] = shaped(greek, values, errors, scatter, "halved_step", freedom)
    return biases

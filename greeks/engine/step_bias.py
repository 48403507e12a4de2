"""Measures the error of the time step, from coupled runs on a grid and on one twice as fine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greeks.estimators.sensitivities import Sensitivity
from greeks.recipes.recipe import Recipe
from greeks.results.error_bars import LEAST_EFFECTIVE, UNSEEN, degrees_of_freedom, standard_errors
from greeks.results.result import Estimate
from greeks.results.summary import Summary, shaped
from greeks.runs.order import Order, Routine
from sde.checks import PathError
from sde.kernels.job import Job, Rows, Term
from sde.kernels.layout import GROUPS
from sde.noise.sampler import Stream
from sde.paths.coupling import CoarseInputs
from sde.paths.grid import Recording


def with_step_bias(recipe: Recipe, summary: Summary) -> Routine[Summary]:
    """The estimates, each with the amount by which the time step is thought to raise it."""
    trade = recipe.problem.trade
    if trade.exact or not trade.steps:
        zeros = {greek: np.zeros(len(greek.entries) + 1) for greek in recipe.mixtures}
        biases = {g: shaped(g, z, z, np.zeros((len(z), GROUPS)), "exact") for g, z in zeros.items()}
    else:
        biases = yield from _measured(recipe, summary)
    estimates = {g.name: _attached(summary.estimates[g.name], bias) for g, bias in biases.items()}
    return replace(summary, estimates=estimates)


def _attached(estimate: Estimate, bias: Estimate) -> Estimate:
    total = _attached(estimate.total, bias.total) if estimate.total and bias.total else None
    return replace(estimate, step_bias=bias, total=total)


def _measured(recipe: Recipe, summary: Summary) -> Routine[dict[Sensitivity, Estimate]]:
    problem, trade = recipe.problem, recipe.problem.trade
    finer = problem.on(Recording(trade.grid.halved(), trade.recording.dates))
    sampler = problem.settings.sampler.on(Stream.STEP_BIAS)

    def columns(job: Job) -> dict[Sensitivity, list[Rows]]:
        inputs = finer.trade.inputs(job, sampler)
        fine = replace(recipe, problem=finer).rows(inputs)
        coarse = recipe.rows(CoarseInputs(inputs, trade.recording, trade.values))
        # At weak order 1, halving the step removes half of the error.
        return {
            greek: [job.combine([Term(2.0, *pair)]) for pair in zip(rows, fine[greek], strict=True)]
            for greek, rows in coarse.items()
        }

    (sample,) = yield [Order(columns, sampler, (0, summary.paths))]
    moments, biases = sample.moments, {}
    if not moments.finite.all():
        raise PathError(f"some paths were not finite at half the step. {PathError.advice}")
    for greek, place in sample.places.items():
        with np.errstate(all="ignore"):
            errors = standard_errors(moments, sampler.sampling, place, recipe.discontinuous(greek))
            freedom = degrees_of_freedom(moments, sampler.sampling, place.stop - 1)
        if np.any(summary.estimates[greek.name].stderr):
            # The two grids may differ on few paths, or none.
            rare = moments.effective[place] < LEAST_EFFECTIVE
            errors = np.hypot(errors, rare * UNSEEN * summary.sizes(greek) / summary.paths)
        values, scatter = moments.mean[place], moments.deviations[place]
        biases[greek] = shaped(greek, values, errors, scatter, "halved_step", freedom)
    return biases

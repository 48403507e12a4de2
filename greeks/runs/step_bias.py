"""Measures the error of the time step, from coupled runs on a grid and on one twice as fine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greeks.estimators.sensitivities import Sensitivity
from greeks.results.error_bars import LEAST_EFFECTIVE, degrees_of_freedom, standard_errors
from greeks.results.result import Estimate
from greeks.runs.run import Run
from greeks.runs.summary import Summary, shaped
from sde.checks import PathError
from sde.kernels.job import Term
from sde.noise.sampler import Stream
from sde.paths.coupling import CoarseInputs
from sde.paths.grid import Recording


def with_step_bias(summary: Summary) -> dict[str, Estimate]:
    """The estimates, each with the amount by which the time step is thought to raise it."""
    valuation, estimates = summary.valuation, summary.estimates
    trade = valuation.trade
    if not trade.steps or trade.model.is_exact(trade.scheme, trade.continuous):
        zeros = {greek: np.zeros(len(greek.entries) + 1) for greek in valuation.mixtures}
        biases = {greek: shaped(greek, z, z, method="exact") for greek, z in zeros.items()}
    else:
        biases = _measured(summary)
    return {g.name: _attached(estimates[g.name], bias) for g, bias in biases.items()}


def _attached(estimate: Estimate, bias: Estimate) -> Estimate:
    total = _attached(estimate.total, bias.total) if estimate.total and bias.total else None
    return replace(estimate, step_bias=bias, total=total)


def _measured(summary: Summary) -> dict[Sensitivity, Estimate]:
    valuation, paths = summary.valuation, summary.paths
    trade, settings = valuation.trade, valuation.settings
    finer = trade.on(Recording(trade.grid.halved(), trade.recording.dates))
    run = Run(settings, Stream.STEP_BIAS)
    inputs = finer.inputs(run.job, run.sampler)
    fine = valuation.samples(finer, inputs)
    coarse = valuation.samples(trade, CoarseInputs(inputs, trade.recording, trade.values))
    places = {}
    for greek, rows in coarse.items():
        # At weak order 1, halving the step removes half of the error.
        pairs = zip(rows, fine[greek], strict=True)
        places[greek] = run.add([run.job.combine([Term(2.0, *pair)]) for pair in pairs])
    moments = run.extend(paths)
    if not moments.finite.all():
        raise PathError(f"some paths were not finite at half the step. {PathError.advice}")
    biases = {}
    for greek, place in places.items():
        with np.errstate(all="ignore"):
            jumps = any(
                valuation.selection.discontinuous(greek, m) for m in valuation.mixtures[greek]
            )
            errors = standard_errors(moments, settings.sampling, place, jumps)
            freedom = degrees_of_freedom(moments, settings.sampling, place.stop - 1)
        if np.any(summary.estimates[greek.name].stderr):
            # The two grids may differ on few paths, or none: allow for one more.
            rare = moments.effective[place] < LEAST_EFFECTIVE
            errors = np.hypot(errors, rare * 2 * summary.usual_size(greek) / paths)
        values = moments.mean[place]
        biases[greek] = shaped(
            greek, values, errors, method="halved_step", degrees_of_freedom=freedom
        )
    return biases

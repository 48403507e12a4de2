"""The way of one problem: to a recipe, to a sample of paths, and to a result."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from greeks.engine.corners import corner_doubts
from greeks.engine.magnitudes import magnitude_doubts
from greeks.engine.policy_error import PolicyError, policy_error
from greeks.engine.step_bias import with_step_bias
from greeks.estimators.sensitivities import THE_PRICE, Sensitivity
from greeks.problems.problem import Problem
from greeks.problems.settings import FIRST_LOOK, Settings
from greeks.recipes.evidence import Evidence
from greeks.recipes.recipe import Recipe, find_recipe, overflow, reconsider
from greeks.results.result import Result
from greeks.results.summary import Summary, summarise
from greeks.runs.order import Order, Routine, Sample
from sde.checks import PathError

#: Sobol's paths grow by powers of 2, which keep the points balanced, and by at most this many at a
#: time, since their error may fall as fast as 1 / paths.
_MOST_DOUBLINGS = 4
#: Independent paths grow to a little more than should do, within these factors: a smaller stage is
#: not worth a look, and a larger would rest on a variance that is not known well enough.
_MARGIN, _LEAST_GROWTH, _MOST_GROWTH = 1.05, 1.1, 64


class _RejectedError(Exception):
    """Some methods were wild or not finite on the main run's paths, and others must be chosen."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence


def valuation(problem: Problem) -> Routine[Result]:
    """A problem's result. Doubts are listed in it, not raised."""
    evidence = Evidence()
    while True:
        recipe = yield from find_recipe(problem, evidence)
        try:
            summary = yield from _main_run(recipe)
            break
        except _RejectedError as error:
            evidence = error.evidence
    doubts = yield from corner_doubts(problem, summary.estimates)
    if problem.settings.step_bias:
        summary = yield from with_step_bias(recipe, summary)
    sampler = problem.settings.sampler
    return Result(
        summary.estimates,
        (*magnitude_doubts(problem, summary), *summary.doubts, *doubts),
        paths=summary.paths,
        steps=problem.trade.steps,
        scheme=problem.trade.scheme,
        sampling=sampler.sampling.value,
        seed=sampler.seed,
        cost=summary.cost,
    )


def _main_run(recipe: Recipe) -> Routine[Summary]:
    """Runs the paths that were asked for, or more and more until the tolerance is met."""
    settings, trade = recipe.problem.settings, recipe.problem.trade
    sample: Sample[Sensitivity] | None = None
    policy: PolicyError | None = None
    done, paths, progress = 0, settings.least_paths, 1.0
    while True:
        # How many stages a tolerance will take is not known, so each stands for half of the rest.
        progress /= 1 if settings.tolerance is None else 2
        order = Order(
            lambda job: recipe.rows(trade.inputs(job, settings.sampler)),
            settings.sampler,
            (done, paths),
            progress,
        )
        (later,) = yield [order]
        with np.errstate(all="ignore"):
            sample = sample.followed_by(later) if sample else later
        _require_finite(recipe, sample)
        if evidence := (yield from reconsider(recipe, sample)):
            raise _RejectedError(evidence)
        summary = summarise(recipe, sample, paths)
        policy = policy or (yield from policy_error(recipe))
        excess = {
            name: float(np.max(summary.estimates[name].stderr)) / target
            for name, target in policy.left_of(settings.tolerance or {}).items()
        }
        summary = policy.added_to(summary)
        if max(excess.values(), default=0.0) <= 1:
            return summary
        if paths == settings.max_paths:
            return replace(summary, doubts=(*summary.doubts, *_unmet(excess, paths)))
        done, paths = paths, _more(paths, max(excess.values()), settings)


def _require_finite(recipe: Recipe, sample: Sample[Sensitivity]) -> None:
    finite = sample.moments.finite
    if finite.all():
        return
    broken = [greek for greek, place in sample.places.items() if not finite[place].all()]
    if THE_PRICE in broken:
        raise overflow(recipe.problem)
    for greek in broken:
        if any(method.bumps for method in recipe.mixtures[greek]):
            raise PathError(f"{greek.name} is not finite on some paths. {PathError.advice}")
    failed = [(greek, method) for greek in broken for method in recipe.mixtures[greek]]
    raise _RejectedError(recipe.evidence.with_failures(failed))


def _unmet(excess: Mapping[str, float], paths: int) -> list[str]:
    return [
        f"{name}: the tolerance was not met. After max_paths={paths:,} the standard error is "
        f"{ratio:.3g} times the target."
        for name, ratio in excess.items()
        if ratio > 1
    ]


def _more(paths: int, excess: float, settings: Settings) -> int:
    """How many paths to go on to, when the worst standard error is `excess` times its target."""
    if settings.sampler.sobol:
        wanted = paths << int(min(max(math.log2(excess), 1), _MOST_DOUBLINGS))
    else:
        growth = min(max(_MARGIN * excess * excess, _LEAST_GROWTH), _MOST_GROWTH)
        wanted = math.ceil(paths * growth / FIRST_LOOK) * FIRST_LOOK
    return min(wanted, settings.max_paths)

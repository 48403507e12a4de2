"""The way of one problem: to a recipe, to samples of paths, and to a result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from greeks.engine import allocation
from greeks.engine.corners import corner_doubts
from greeks.engine.levels import Levels
from greeks.engine.magnitudes import magnitude_doubts
from greeks.engine.policy_error import PolicyError, policy_error
from greeks.engine.step_bias import with_step_bias
from greeks.engine.whole_error import corrected
from greeks.estimators.sensitivities import THE_PRICE
from greeks.problems.problem import Problem
from greeks.recipes.evidence import Evidence
from greeks.recipes.recipe import Recipe, find_recipe, overflow, reconsider
from greeks.results.error_bars import LEAST_EFFECTIVE
from greeks.results.result import Result
from greeks.results.summary import Summary, summarise
from greeks.runs.order import Routine
from sde.checks import PathError

#: A coarsest grid is unstable if its price has this many times the variance of the finest one's. If
#: that has had fewer paths, a heavy tail can make a large ratio too.
_UNSTABLE, _UNSTABLE_ON_OTHER_PATHS = 4, 100
#: How often the coarsest grid is refined when paths overflow, before that is blamed on the model.
_RETRIES = 2


class _RejectedError(Exception):
    """Some methods were wild or not finite on the main run's paths, and others must be chosen."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence


class _UnstableError(Exception):
    """The coarsest grid is too coarse to be of any use."""


def valuation(problem: Problem) -> Routine[Result]:
    """A problem's result. Doubts are listed in it, not raised."""
    evidence, overflows = Evidence(), 0
    while True:
        try:
            recipe = yield from find_recipe(problem, evidence)
            levels, summary = yield from _main_run(recipe)
            break
        except _RejectedError as error:
            evidence = error.evidence
        except (_UnstableError, PathError) as error:
            overflows += isinstance(error, PathError)
            if overflows > _RETRIES or (finer := problem.on_finer_grids()) is None:
                raise
            problem, evidence = finer, Evidence()
    doubts = yield from corner_doubts(problem, levels.samples[0].term.moments)
    if problem.settings.step_bias:
        summary = yield from with_step_bias(recipe, summary)
    sampler, model = problem.settings.sampler, problem.trade.model
    arrays = {
        greek.name: replace(summary.estimates[greek.name], _axes=sum(axes, ()))
        for greek in problem.greeks
        if (axes := greek.axes(model)) and all(axes)
    }
    return Result(
        {**summary.estimates, **arrays},
        (*magnitude_doubts(problem, summary), *problem.doubts, *summary.doubts, *doubts),
        paths=summary.paths,
        steps=[recipe.problem.trade.steps for recipe in levels.recipes],
        scheme=problem.trade.scheme,
        sampling=sampler.sampling.value,
        seed=sampler.seed,
        cost=levels.cost,
    )


def _main_run(recipe: Recipe) -> Routine[tuple[Levels, Summary]]:
    """Runs more paths and levels in stages, until the budget is spent or the tolerance is met."""
    problem = recipe.problem
    settings, hierarchy = problem.settings, problem.hierarchy
    coarsest = recipe.on(hierarchy.recording(problem.trade, 0)) if hierarchy else recipe
    levels, left = Levels(settings.sampler, (coarsest,)), 1.0
    paths = allocation.first_look(settings, hierarchy)
    policy: PolicyError | None = None
    while True:
        # A stage with all the paths is most of the work. Else more will follow, who knows how many.
        progress = left * (paths[0] / settings.paths if settings.tolerance is None else 0.5)
        levels, left = (yield from levels.extended(paths, progress)), left - progress
        _require_usable(recipe, levels)
        for sample in levels.well_sampled(max(paths[0], settings.least_paths)):
            if evidence := (yield from reconsider(recipe, sample)):
                raise _RejectedError(evidence)
        summary = summarise(coarsest, levels.samples[0].term, paths[0])
        if hierarchy:
            summary = corrected(summary, levels, hierarchy.ratio)
        policy = policy or (yield from policy_error(recipe))
        targets = policy.left_of(settings.tolerance or {})
        paths = allocation.next_paths(problem, paths, summary, targets)
        if paths == levels.paths:
            if unmet := _unmet(allocation.excesses(summary, targets), problem):
                summary = replace(summary, doubts=(*summary.doubts, *unmet))
            return levels, policy.added_to(summary)


def _require_usable(recipe: Recipe, levels: Levels) -> None:
    terms, finest = [level.term for level in levels.samples], levels.samples[-1].own
    if not all(term.moments.finite.all() for term in terms):
        places = ((term.moments.finite, *item) for term in terms for item in term.places.items())
        broken = {greek for finite, greek, place in places if not finite[place].all()}
        if THE_PRICE in broken:
            raise overflow(recipe.problem)
        for greek in filter(broken.__contains__, recipe.mixtures):
            if any(method.bumps for method in recipe.mixtures[greek]):
                raise PathError(f"{greek.name} is not finite on some paths. {PathError.advice}")
        failed = [(greek, method) for greek in broken for method in recipe.mixtures[greek]]
        raise _RejectedError(recipe.evidence.with_failures(failed))
    if (hierarchy := recipe.problem.hierarchy) and hierarchy.can_be_raised:
        price = finest.places[THE_PRICE].start
        coarse, fine = terms[0].moments.variance[price], finest.moments.variance[price]
        limit = _UNSTABLE if levels.paths[0] == levels.paths[-1] else _UNSTABLE_ON_OTHER_PATHS
        # A variance that rests on few paths, as a rare payoff's does, says nothing of the grid.
        if finest.moments.effective[price] >= LEAST_EFFECTIVE and coarse > limit * fine:
            raise _UnstableError


def _unmet(excess: Mapping[str, float], problem: Problem) -> list[str]:
    return [
        f"{name}: the tolerance was not met. Within max_paths={problem.settings.max_paths:,} the "
        f"standard error is {ratio:.3g} times the target."
        for name, ratio in excess.items()
        if ratio > 1
    ]

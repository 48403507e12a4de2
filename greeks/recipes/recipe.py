"""A recipe: the methods that will give each Greek, and what is subtracted from them."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

from greeks.estimators.methods import Method
from greeks.estimators.sensitivities import THE_PRICE, Sensitivity
from greeks.problems.problem import Problem
from greeks.recipes.assembly import assemble, cost
from greeks.recipes.contest import Mixture, best_mixture, cheapest, credible
from greeks.recipes.evidence import PRICING, Candidate, Evidence
from greeks.recipes.pilot import run_pilot, untried
from greeks.recipes.shortlist import Shortlist
from greeks.recipes.trial import Trial
from greeks.results.tails import heavy_tailed
from greeks.runs.order import Routine, Sample
from sde.caching import lazy
from sde.checks import PathError
from sde.kernels.job import Rows, Term
from sde.models.percentages import slip_messages
from sde.paths.grid import Recording
from sde.paths.inputs import Inputs


@dataclass(frozen=True, eq=False)
class Recipe:
    problem: Problem
    evidence: Evidence
    #: For the price, and then for each Greek.
    mixtures: Mapping[Sensitivity, Mixture]
    shortlisted: tuple[Candidate, ...]

    def rows(self, inputs: Inputs) -> dict[Sensitivity, list[Rows]]:
        """For the price and each Greek, a row for each entry, and for an array then their total."""
        chosen = [(greek, method) for greek, mixture in self.mixtures.items() for method in mixture]
        made = assemble(self.problem, inputs, chosen, self.shortlisted, self.evidence.baseline)
        rows = {}
        for greek, mixture in self.mixtures.items():
            entries: list[list[Term]] = [[] for _ in greek.entries]
            for method, weight in mixture.items():
                trial = self.evidence.trials.get((greek, method))
                for k, column in enumerate(made[greek, method]):
                    slopes = [-1.0, *(trial.slopes[k] if trial else ())]
                    pairs = zip(slopes, column.rows, strict=False)
                    entries[k] += [Term(-weight * slope, row) for slope, row in pairs if slope]
            rows[greek] = [inputs.job.combine(terms) for terms in entries]
            if any(greek.arrays):
                total = list(map(Term, greek.multiplicities, rows[greek]))
                rows[greek].append(inputs.job.combine(total))
        return rows

    def on(self, recording: Recording) -> Recipe:
        """The same on another grid. Any baselines keep it unbiased there too."""
        return replace(self, problem=self.problem.on(recording))

    @lazy
    def halved(self) -> Recipe:
        return replace(self, problem=replace(self.problem, trade=self.problem.trade.halved()))

    def discontinuous(self, greek: Sensitivity) -> bool:
        return any(self.problem.eligibility.discontinuous(greek, m) for m in self.mixtures[greek])

    def explodes(self, greek: Sensitivity, sample: Sample[Sensitivity]) -> bool:
        """Whether a sample of these rows shows that a Greek's tangents explode."""
        eligibility, place = self.problem.eligibility, sample.places[greek]
        if greek.chain:  # Only the total among its columns is reported.
            place = slice(place.stop - 1, place.stop)
        return (
            not eligibility.tame
            and heavy_tailed(sample.moments, place, sample.places[THE_PRICE].start)
            and any(eligibility.shows_tangents(greek, method) for method in self.mixtures[greek])
        )


def overflow(problem: Problem | None = None) -> PathError:
    slips = problem.trade.model.percentage_slips(problem.trade.horizon) if problem else {}
    advice = " ".join(slip_messages(slips)) or PathError.advice
    return PathError(f"some paths, or their payoffs, overflowed or became NaN. {advice}")


def find_recipe(problem: Problem, evidence: Evidence) -> Routine[Recipe]:
    """Run pilots until every shortlisted method has been tried, and choose among them."""
    while True:
        shortlists = [Shortlist(problem, evidence, greek) for greek in problem.greeks]
        shortlisted = tuple((s.greek, m) for s in shortlists for m in s.methods or s.alternatives)
        if not (wanted := untried(problem, shortlists, evidence)):
            for shortlist in shortlists:
                if not shortlist.methods:
                    raise shortlist.refusal()
            mixtures = {THE_PRICE: {Method.SIMULATION: 1.0}}
            mixtures |= {shortlist.greek: _mixture(shortlist) for shortlist in shortlists}
            return Recipe(problem, evidence, mixtures, shortlisted)
        trials = yield from run_pilot(problem, wanted, shortlisted, evidence.baseline)
        evidence = evidence.with_trials(trials)
        if PRICING in evidence.failed:
            raise overflow(problem)


def reconsider(recipe: Recipe, sample: Sample[Sensitivity]) -> Routine[Evidence | None]:
    """If a main run shows heavier tails than the pilot did, the evidence for a better recipe."""
    wild = {
        (greek, method): float(sample.moments.variance[place][: len(greek.entries)].sum())
        for greek, place in sample.places.items()
        if recipe.explodes(greek, sample)
        for method in recipe.mixtures[greek]
        if (greek, method) not in recipe.evidence.wild
    }
    if not wild:
        return None
    better = yield from find_recipe(recipe.problem, recipe.evidence.with_wild(wild))
    # Weights in a mixture may shift by a hair, which is no reason to start again.
    same = all(better.mixtures[g].keys() == m.keys() for g, m in recipe.mixtures.items())
    return None if same else better.evidence


def _mixture(shortlist: Shortlist) -> Mixture:
    problem, greek, methods = shortlist.problem, shortlist.greek, shortlist.methods
    if len(methods) == 1:
        return {methods[0]: 1.0}
    if Method.PATHWISE in methods and problem.eligibility.derived(greek, Method.PATHWISE).certain:
        return {Method.PATHWISE: 1.0}
    trials = credible({method: _judged(shortlist, method) for method in methods})
    if not trials:
        return {methods[0]: 1.0}
    if problem.settings.method == Method.COMBINED:
        return best_mixture(trials, problem.settings.paths)
    return {cheapest(trials, functools.partial(cost, problem, greek), len(greek.keys)): 1.0}


def _judged(shortlist: Shortlist, method: Method) -> Trial:
    """A method's trial, in the light of any tangents that were seen to explode."""
    problem, evidence, candidate = shortlist.problem, shortlist.evidence, (shortlist.greek, method)
    trial = evidence.trials[candidate]
    if not shortlist.explosive:
        return trial
    if problem.eligibility.carries_tangents(method):
        # However steady it looked, its variance rests on the one path that is yet to come.
        variance = max(trial.variance, evidence.wild.get(candidate, 0.0) / trial.paths)
        return replace(trial, variance=variance, effective=1.0)
    # With tails no heavier than the price's, the paths that count grow in step with all of them.
    return replace(trial, effective=trial.effective * problem.settings.paths / trial.paths)

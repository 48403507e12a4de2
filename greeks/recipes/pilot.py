"""Short runs on noise of their own, which try each shortlisted method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greeks.estimators.columns import by_adjoint
from greeks.estimators.methods import Method
from greeks.problems.problem import Problem
from greeks.problems.settings import Settings
from greeks.recipes.assembly import assemble
from greeks.recipes.evidence import PRICING, Candidate, Evidence
from greeks.recipes.shortlist import Shortlist
from greeks.recipes.trial import Parts, Pilot, Trial, fit
from greeks.results.moments import Moments
from greeks.runs.order import Order, Routine
from sde.kernels.job import Job, Rows
from sde.kernels.layout import GROUPS
from sde.noise.sampler import Stream

#: A pilot has about this share of the run's paths, within bounds: fewer paths show no variance
#: reliably, and more would seldom change a choice.
_SHARE, _LEAST_PATHS, _MOST_PATHS = 1 / 16, 2**10, 2**13
#: A combination fits a weight for each method, which needs this many times the paths.
_COMBINED_FACTOR = 4
#: The stretches that a pilot is cut into.
_STRETCHES = 8


class _Entrant(NamedTuple):
    candidate: Candidate
    columns: tuple[Parts, ...]


def untried(
    problem: Problem, shortlists: Sequence[Shortlist], evidence: Evidence
) -> list[Candidate]:
    """The methods that need a pilot: to compete, or to fit what they subtract."""

    def needs_pilot(shortlist: Shortlist) -> bool:
        if not shortlist.methods:
            return False
        first, *rivals = shortlist.methods
        if rivals or first.bumps:
            return bool(rivals)
        return problem.controlled or bool(
            problem.eligibility.derived(shortlist.greek, first).weights
        )

    def needs_baseline(candidate: Candidate) -> bool:
        """An adjoint's weight multiplies the price less a baseline that must be known by then."""
        greek, method = candidate
        if method.bumps or len(methods_of[greek]) == 1:
            return False
        route = problem.eligibility.usable_route(greek, method)
        return by_adjoint(greek, route) and bool(problem.eligibility.derived(greek, method).weights)

    methods_of = {shortlist.greek: shortlist.methods for shortlist in shortlists}
    tried = [(s.greek, method) for s in shortlists if needs_pilot(s) for method in s.methods]
    if PRICING not in evidence.trials and any(map(needs_baseline, tried)):
        return [PRICING]
    # A refusal names only methods that were seen to work.
    tried += [(s.greek, method) for s in shortlists if not s.methods for method in s.alternatives]
    wanted = [PRICING, *tried] if tried or problem.controlled else []
    return [candidate for candidate in wanted if candidate not in evidence.trials]


def run_pilot(
    problem: Problem, wanted: Sequence[Candidate], shortlisted: Sequence[Candidate], baseline: float
) -> Routine[dict[Candidate, Trial]]:
    sampler = problem.settings.sampler.on(Stream.PILOT)
    wanted = list(dict.fromkeys([PRICING, *wanted]))  # Tails are judged beside the price's.

    def columns(job: Job) -> dict[_Entrant, list[Rows]]:
        made = assemble(problem, problem.trade.inputs(job, sampler), wanted, shortlisted, baseline)
        entrants = {}
        for key in wanted:
            parts = tuple(Parts(len(c.baselines), bool(c.control), bool(c.gap)) for c in made[key])
            entrants[_Entrant(key, parts)] = [row for column in made[key] for row in column.rows]
        return entrants

    (sample,) = yield [Order(columns, sampler, _edges(problem.settings))]
    with np.errstate(all="ignore"):
        price = next(iter(sample.places.values())).start
        pilot, trials = _pilot(sample.stretches, sampler.sobol, price), {}
        for (candidate, parts), place in sample.places.items():
            unseen = sampler.sobol and problem.eligibility.discontinuous(*candidate)
            trials[candidate] = fit(parts, pilot, place.start, unseen=unseen)
    return trials


def _edges(settings: Settings) -> tuple[int, ...]:
    paths = 2 ** int(math.log2(min(max(settings.paths * _SHARE, _LEAST_PATHS), _MOST_PATHS)))
    paths *= _COMBINED_FACTOR if settings.method == Method.COMBINED else 1
    stretch = paths // _STRETCHES
    return (0, stretch, paths) if settings.sampler.sobol else tuple(range(0, paths + 1, stretch))


def _pilot(stretches: Sequence[Moments], sobol: bool, price: int) -> Pilot:
    moments = sum(stretches[1:], stretches[0])
    if sobol:
        return Pilot(moments, GROUPS * moments.deviations, stretches[0].deviations, price)
    # Independent paths can be cut into many more groups.
    means = np.hstack([GROUPS * part.deviations + part.mean[:, None] for part in stretches])
    groups = means - moments.mean[:, None]
    return Pilot(moments, groups, groups, price)

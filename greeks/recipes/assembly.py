"""Adds a problem's methods to a job, and counts what each costs."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence

from greeks.estimators.columns import Builder, Column, Columns
from greeks.estimators.conditioning import conditioned
from greeks.estimators.methods import Method
from greeks.estimators.sensitivities import PRICE, THE_PRICE, Sensitivity
from greeks.problems.problem import Problem
from greeks.recipes.evidence import PRICING, Candidate
from sde.caching import Recent
from sde.kernels.job import Job
from sde.paths.inputs import Inputs

#: Enough for every method and Greek of a book with thousands of different schedules.
_costs = Recent[float](100_000)


def _by_method(candidates: Iterable[Candidate]) -> Mapping[Method, list[Sensitivity]]:
    groups: dict[Method, list[Sensitivity]] = {}
    for greek, method in candidates:
        if greek is not THE_PRICE:
            groups.setdefault(method, []).append(greek)
    return groups


def assemble(
    problem: Problem,
    inputs: Inputs,
    wanted: Sequence[Candidate],
    shortlisted: Iterable[Candidate],
    baseline: float,
) -> dict[Candidate, list[Column]]:
    """The price's column, and a column for each entry of each wanted Greek.

    The kernels serve all that are `shortlisted`, so that a pilot's choice compiles nothing new.
    """
    trade, peers = problem.trade, _by_method(shortlisted)

    def build(method: Method, greeks: list[Sensitivity], inputs: Inputs) -> Columns:
        routes = {g: problem.eligibility.usable_route(g, method) for g in peers.get(method, ())}
        return Builder(trade, inputs, problem.controlled, baseline).columns(routes, greeks)

    columns: dict[Candidate, list[Column]] = {}
    for method, greeks in _by_method(wanted).items():
        if method.bumps:
            made = {g.name: problem.differences[method].columns(inputs, g) for g in greeks}
        elif method == Method.CONDITIONED:
            made = conditioned(trade, inputs, functools.partial(build, method, greeks))
        else:
            made = build(method, greeks, inputs)
        columns |= {(greek, method): made[greek.name] for greek in greeks}
        if PRICE in made:
            columns.setdefault(PRICING, made[PRICE])
    if PRICING not in columns:
        columns[PRICING] = build(Method.SIMULATION, [], inputs)[PRICE]
    return columns


def cost(problem: Problem, greek: Sensitivity, method: Method) -> float:
    """The counted work of one path, were this Greek the only one."""
    trade, sampler = problem.trade, problem.settings.sampler
    # All that the cost depends on: a result must not depend on what was run before it.
    moved = greek.keys, greek.followers
    key = (trade.structure, trade.sizes, moved, method, sampler.sampling, problem.controlled)
    if (found := _costs.get(key)) is None:
        job, alone = Job(), [(greek, method)]
        assemble(problem, trade.inputs(job, sampler), alone, alone, 0.0)
        found = job.cost
        if not method.bumps:  # Its number of points depends on the values.
            _costs.put(key, found)
    return found

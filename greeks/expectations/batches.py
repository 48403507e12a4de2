"""Draws the pilots and the run, in batches of bounded size."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from greeks.distributions.independent import entries
from greeks.distributions.law import PATHWISE, Law
from greeks.expectations.plan import Plan
from greeks.expectations.terms import MIXED, WEIGHTED, Batch, Problem
from greeks.results.moments import Moments
from sde.checks import FloatArray, InputError

_MOST_SAMPLES, _MOST_NUMBERS = 2**13, 2**19


def draw(law: Law, rng: Generator, n: int) -> FloatArray:
    x = np.asarray(law.sample(rng, n), dtype=float)
    if x.shape != (shape := (n, *law.sample_shape)):
        raise InputError("distribution", f"must give samples of shape {shape}, not {x.shape}.")
    if not np.isfinite(x).all():
        raise InputError("distribution", f"gave a sample that is not finite: {law}.")
    return x


def run(
    problem: Problem, plans: list[Plan], count: int, baseline: Any, rng: Generator
) -> list[Moments]:
    """The moments of the function and of each plan's terms, over `count` samples or pairs."""
    law = problem.law
    width = math.prod(law.sample_shape) + sum(map(entries, problem.values.values()))
    most = min(_MOST_SAMPLES, max(_MOST_NUMBERS // width, 16))

    def batches(n: int) -> list[Batch]:
        methods = {m for plan in plans if plan.name in law.parameters for m in plan.shares}
        x, seed = draw(law, rng, n), int(rng.integers(2**63))
        sides = [x, law.mirror(x)] if problem.antithetic else [x]
        return [Batch(problem, side, seed, bool(methods & {PATHWISE, MIXED})) for side in sides]

    # Pilots have samples of their own, so what they decide cannot bias the run.
    if weighted := [plan for plan in plans if set(plan.shares).intersection(WEIGHTED)]:
        size = min(max(count // 10, 16), count, most)
        pilot = batches(size) if isinstance(baseline, str) else []
        for plan in weighted:
            plan.fit_baselines(pilot, baseline)
    if undecided := [plan for plan in plans if plan.undecided]:
        pilot = batches(min(max(count // 10, 32), most))
        for plan in undecided:
            plan.fit_shares(pilot)

    sums: list[Moments] = []
    for start in range(0, count, most):
        sides = batches(min(most, count - start))
        terms = [[side.values, *(plan.terms(side) for plan in plans)] for side in sides]
        with np.errstate(over="ignore", invalid="ignore"):
            found = [_moments(np.mean(pair, axis=0)) for pair in zip(*terms, strict=True)]
            sums = [a + b for a, b in zip(sums, found, strict=True)] if sums else found
    return sums


def _moments(terms: FloatArray) -> Moments:
    return Moments.of_samples(terms.reshape(len(terms), -1).T)

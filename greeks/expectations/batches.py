"""Draws the pilots and the run, in batches of bounded size."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from greeks.distributions.independent import entries
from greeks.distributions.law import PATHWISE, Law
from greeks.expectations.plan import Baseline, Plan
from greeks.expectations.terms import MIXED, WEIGHTED, Batch, Problem
from greeks.results.moments import Moments
from sde.checks import FloatArray, InputError

#: A batch's samples, and the numbers in them and in their terms: 4 MB, however long the run is.
_MOST_SAMPLES, _MOST_NUMBERS = 2**13, 2**19
#: However wide a sample is, a batch has enough of them to give a mean for a baseline.
_FEWEST_SAMPLES = 16
#: A pilot is this many times smaller than the run, so that it adds little to the time.
_RUN_TO_PILOT = 10
#: Shares are fitted to variances, which need more samples than a mean does.
_FEWEST_FOR_SHARES = 32


def draw(law: Law, rng: Generator, n: int) -> FloatArray:
    x = np.asarray(law.sample(rng, n), dtype=float)
    if x.shape != (shape := (n, *law.sample_shape)):
        raise InputError("distribution", f"must give samples of shape {shape}, not {x.shape}.")
    if not np.isfinite(x).all():
        raise InputError("distribution", f"gave a sample that is not finite: {law}.")
    return x


def run(
    problem: Problem, plans: list[Plan], count: int, baseline: Baseline, rng: Generator
) -> list[Moments]:
    """The moments of the function and of each plan's terms, over `count` samples or pairs."""
    law = problem.law
    width = math.prod(law.sample_shape) + sum(map(entries, problem.values.values()))
    most = min(_MOST_SAMPLES, max(_MOST_NUMBERS // width, _FEWEST_SAMPLES))

    def batches(n: int) -> list[Batch]:
        methods = {m for plan in plans if plan.name in law.parameters for m in plan.shares}
        x, seed = draw(law, rng, n), int(rng.integers(2**63))
        sides = [x, law.mirror(x)] if problem.antithetic else [x]
        return [Batch(problem, side, seed, bool(methods & {PATHWISE, MIXED})) for side in sides]

    # Pilots have samples of their own, so what they decide cannot bias the run.
    if weighted := [plan for plan in plans if set(plan.shares).intersection(WEIGHTED)]:
        size = min(max(count // _RUN_TO_PILOT, _FEWEST_SAMPLES), count, most)
        pilot = batches(size) if isinstance(baseline, str) else []
        for plan in weighted:
            plan.fit_baselines(pilot, baseline)
    if undecided := [plan for plan in plans if plan.undecided]:
        pilot = batches(min(max(count // _RUN_TO_PILOT, _FEWEST_FOR_SHARES), most))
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

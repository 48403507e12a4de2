"""Moments become estimates and doubts."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from greeks.distributions import Bernoulli, Categorical
from greeks.distributions.law import PATHWISE, WEAK
from greeks.expectations.plan import Plan
from greeks.expectations.terms import BIASED, Problem
from greeks.results.error_bars import LEAST_EFFECTIVE, degrees_of_freedom, doubt
from greeks.results.moments import Moments
from greeks.results.result import Estimate, Estimates
from sde.checks import InputError
from sde.noise.sampler import Sampling

#: An entry this much smaller than the largest raises no doubt.
_MATERIAL = 0.01
#: An entry is taken to be as large as it may be, within this many standard errors.
_REACH = 3
#: Terms whose deviation is below this share of their mean are equal but for rounding.
_ROUNDING = 1e-13


class Gradient(Estimates):
    """The gradient in each parameter, by name, and the `expectation` itself."""

    _label = "parameter"

    def __init__(
        self, estimates: Mapping[str, Estimate], warnings: tuple[str, ...], expectation: Estimate
    ) -> None:
        super().__init__(estimates, warnings)
        self.expectation = expectation


def _is_exact(problem: Problem, plan: Plan | None, may_trace: bool) -> bool:
    """Whether terms that are all equal prove that no rare outcome would differ."""
    f, law = problem.f, problem.law
    own = plan is not None and plan.name in law.parameters
    weak = plan is not None and set(plan.shares) == {WEAK}
    enumerated = isinstance(law, Bernoulli | Categorical) and (
        f.probe[0].size == (f.probe.shape[-1] if isinstance(law, Categorical) else 1)
    )
    if weak and enumerated and not f.params:
        return True
    if not may_trace or isinstance(f.traced, str):
        return False
    if f.traced.smooth and not law.discrete and np.ptp(f(f.probe)) > 0:
        return True
    if plan is None or (plan.name in f.params and not f.traced.is_linear(plan.name)):
        return False
    return not own or (set(plan.shares) <= {PATHWISE, WEAK} and f.traced.is_linear("x"))


def _estimate(
    name: str, moments: Moments, shape: tuple[int, ...], exact: Callable[[], bool], **labels: Any
) -> tuple[Estimate, float]:
    """An estimate, and the fewest samples on which the variance of an entry that matters rests."""
    if not moments.finite.all():
        raise InputError("function", f"is so large that the variance of {name} overflows.")
    value, errors = moments.mean, np.sqrt(moments.variance / moments.count)
    flat = np.sqrt(moments.variance) <= _ROUNDING * np.abs(value)
    effective = np.where(flat, 0.0, moments.effective)
    if flat.any() and exact():
        errors, effective = np.where(flat, 0.0, errors), np.where(flat, np.inf, effective)
    else:
        # As if one more sample had differed by as much as the largest entry.
        errors = np.where(flat, (np.abs(value).max() or 1.0) / moments.count, errors)
    reach = np.abs(value) + _REACH * errors
    weakest = np.where(reach >= _MATERIAL * reach.max(), effective, np.inf).argmin()
    freedom = degrees_of_freedom(moments, Sampling.PSEUDO, int(weakest))
    mean, stderr = (part.reshape(shape) if shape else float(part[0]) for part in (value, errors))
    return Estimate(mean, stderr, degrees_of_freedom=freedom, **labels), effective[weakest]


def summarise(
    problem: Problem, plans: list[Plan], sums: list[Moments], doubts: list[str], may_trace: bool
) -> Gradient:
    """`sums` holds the moments of the function, and then those of each plan."""
    estimates, unit = {}, "pairs" if problem.antithetic else "samples"
    for plan, moments in zip(plans, sums[1:], strict=True):
        estimates[plan.name], effective = _estimate(
            plan.name,
            moments,
            np.shape(problem.values[plan.name]),
            functools.partial(_is_exact, problem, plan, may_trace),
            method="combined" if plan.combined else next(iter(plan.shares)),
            weights=plan.shares if plan.combined else None,
            biased=any(method in BIASED for method in plan.shares),
        )
        if effective < LEAST_EFFECTIVE:
            doubts = [*doubts, doubt(plan.name, effective, moments.count, unit)]
    exact = functools.partial(_is_exact, problem, None, may_trace)
    expectation, _ = _estimate("its mean", sums[0], (), exact, method="mean")
    return Gradient(estimates, tuple(doubts), expectation)

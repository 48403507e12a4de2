"""Measures the error that a fitted exercise policy leaves, by trying rivals on common paths.

Each group of the fit's paths gives a policy of its own, with RIVALS times the variance of the one
that is used. Half the difference between it and its mirror image is linear in that noise, so its
scatter over the groups gives the noise of an estimate. What the two have in common is quadratic,
and is RIVALS times the loss that the noise causes. Another rival, corrected by the fit's residuals
at the boundary, shows what the basis loses.

Where exercise gains little more than the fit's noise, a group's policy goes wrong on all the paths
that it can, and scaling that down understates the noise. So the last rival waits wherever exercise
gains less than one standard error, and the noise is at least what that changes.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from greeks.estimators.sensitivities import TIME, Sensitivity
from greeks.estimators.trade import TracedTrade
from greeks.problems.settings import Tolerance
from greeks.products.policy import RIVALS, Rivals
from greeks.recipes.recipe import Recipe
from greeks.results.result import Estimate
from greeks.results.summary import Summary, shaped
from greeks.runs.order import Order, Routine
from sde.checks import FloatArray, PathError
from sde.graph.program import Block, names_read, sections
from sde.graph.trace import Values
from sde.kernels.job import Job, Rows, Term
from sde.kernels.layout import GROUPS
from sde.noise.sampler import Sampler, Sampling, Stream

#: The rivals run on this share of the fit's paths. Their own noise then adds little to the fit's.
_SHARE = 1 / 8
#: A bias is doubted aloud if, less this many of its own standard errors, it is more than this share
#: of the value, and more than the rest of the error.
_SURE, _MATERIAL = 2, 0.01

_BIASED = (
    "{name}: the exercise policy is too rough, and may move this by {size:.2g}. The standard error "
    "allows for that, but only roughly. Use more paths, which the policy gets too, or fewer dates."
)
_UNMET = (
    "{name}: the tolerance was not met. The exercise policy's error alone is {ratio:.3g} times "
    "the target. In place of a tolerance give paths, 2**21 or more, which the policy gets too."
)
_MOVING_BOUNDARY = (
    "{name}: the exercise boundary moves with both arguments of this Greek, but the policy is held "
    "fixed, so it is biased. Take differences of a first-order Greek from separate runs."
)


@dataclass(frozen=True)
class PolicyError:
    #: By name, estimates of 0 whose standard errors are the policy's.
    errors: Mapping[str, Estimate]
    #: By name, the least that the policy's bias is likely to be, for each entry and any total.
    biases: Mapping[str, FloatArray]
    doubts: tuple[str, ...]

    def left_of(self, tolerance: Tolerance) -> Tolerance:
        """What a tolerance leaves to the other errors: all of it, where it cannot be met."""
        sizes = {name: float(np.max(error.stderr)) for name, error in self.errors.items()}
        shares = {name: sizes.get(name, 0.0) / target for name, target in tolerance.items()}
        return {
            name: tolerance[name] * (math.sqrt(1 - share * share) if share < 1 else 1.0)
            for name, share in shares.items()
        }

    def added_to(self, summary: Summary) -> Summary:
        if not (self.errors or self.doubts):
            return summary
        estimates, doubts = dict(summary.estimates), [*summary.doubts, *self.doubts]
        for name, error in self.errors.items():
            estimates[name] = found = _widened(estimates[name], error)
            bias, size = self.biases[name].max(), np.max(np.abs(found.value))
            if bias > max(_MATERIAL * size, np.max(summary.estimates[name].stderr)):
                doubts.append(_BIASED.format(name=name, size=bias))
        return replace(summary, estimates=estimates, doubts=tuple(doubts))


def policy_error(recipe: Recipe) -> Routine[PolicyError]:
    problem, trade = recipe.problem, recipe.problem.trade
    if (policy := trade.product.policy) is None:
        return PolicyError({}, {}, trade.product.doubts)
    sampler = Sampler(Sampling.SOBOL, problem.settings.sampler.seed, Stream.RIVAL_POLICIES)

    def columns(job: Job) -> dict[Sensitivity, list[Rows]]:
        def under(changes: Values) -> dict[Sensitivity, list[Rows]]:
            inputs = trade.inputs(job, sampler)
            inputs.update(changes)
            return recipe.rows(inputs)

        own, rivals = under({}), list(map(under, policy.rivals()))
        return {
            greek: [
                job.combine([Term(1.0, *pair)])
                for rival in rivals
                for pair in zip(rival[greek], rows, strict=True)
            ]
            for greek, rows in own.items()
        }

    (sample,) = yield [Order(columns, sampler, (0, int(policy.paths * _SHARE)))]
    moments, errors, biases = sample.moments, {}, {}
    if not moments.finite.all():
        raise PathError(f"some paths were not finite under other policies. {PathError.advice}")
    means = moments.mean[:, None] + GROUPS * moments.deviations
    for greek, place in sample.places.items():
        by_rival = np.split(means[place], len(Rivals._fields))
        if chain := greek.chain:
            by_rival = list(map(chain.applied, by_rival))
        groups, mirrors, corrected, patient = by_rival
        noise = (groups - mirrors).reshape(len(groups), RIVALS, -1).mean(axis=2) / 2
        # The rivals' deviations add to 0, which takes one degree of freedom.
        scatter = np.repeat(noise, GROUPS // RIVALS, axis=1) / np.sqrt(GROUPS * (RIVALS - 1))
        losses = np.array([(groups + mirrors) / (2 * RIVALS), corrected])
        sizes, unsure = np.abs(losses.mean(axis=2)), losses.std(axis=2, ddof=1) / GROUPS**0.5
        # The square of the change, less what this run's own noise adds to it.
        reach = np.square(patient.mean(axis=1)) - patient.var(axis=1, ddof=1) / GROUPS
        variance = np.maximum(np.square(scatter).sum(axis=1), reach)
        stderr = np.sqrt(variance + np.square(sizes).sum(axis=0))
        errors[greek.name] = shaped(greek, 0.0 * stderr, stderr, scatter, "policy", RIVALS - 1.0)
        bias = np.maximum(sizes - _SURE * unsure, 0.0).sum(axis=0)
        # A correction is itself a fit, to fewer paths, so it is at least as noisy as the policy.
        biases[greek.name] = np.maximum(bias - _SURE * np.sqrt(variance), 0.0)
    moving = (greek.name for greek in problem.greeks if _moves_boundary_twice(trade, greek))
    doubts = [_MOVING_BOUNDARY.format(name=name) for name in moving]
    for name, target in (problem.settings.tolerance or {}).items():
        if (ratio := np.max(errors[name].stderr) / target) >= 1:
            doubts.append(_UNMET.format(name=name, ratio=ratio))
    return PolicyError(errors, biases, (*trade.product.doubts, *doubts))


def _moves_boundary_twice(trade: TracedTrade, greek: Sensitivity) -> bool:
    """An argument that only says where the paths start leaves the best boundary as it is."""
    starts = {TIME, f"model.{trade.model.origin}"} & set(greek.keys)
    if len(greek.keys) < 2 or (starts and not greek.followers):
        return False
    bodies = (stage.body for stage in trade.structure.program)
    loops = tuple(s for body in bodies for s in body if isinstance(s, Block))
    read = names_read([value for section in sections(loops) for _, value in section.assign])
    return all((trade.moves(key) | greek.followers) & read for key in greek.keys)


def _widened(estimate: Estimate, error: Estimate) -> Estimate:
    """An estimate with another, independent error added to its own."""
    own, added = (float(np.sum(np.square(e.stderr))) for e in (estimate, error))
    total = _widened(estimate.total, error.total) if estimate.total and error.total else None
    if not added:
        return replace(estimate, total=total)
    # Welch and Satterthwaite's count for a sum of variances.
    share = added / (own + added)
    unsure = (1 - share) ** 2 / estimate.degrees_of_freedom + share**2 / error.degrees_of_freedom
    stderr = np.hypot(estimate.stderr, error.stderr)
    return replace(
        estimate,
        stderr=stderr if stderr.ndim else float(stderr),
        total=total,
        degrees_of_freedom=1 / unsure,
        _scatter=estimate._scatter + error._scatter,
    )

"""Turns the moments of a recipe's columns into estimates, and says which to doubt.

An error bar starts from the scatter of the paths. That cannot show what no path did, so where such
paths are to be expected, it is widened as if `UNSEEN` of them had been met.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from greeks.estimators.methods import Method
from greeks.estimators.sensitivities import THE_PRICE, TIME, Sensitivity
from greeks.recipes.recipe import Recipe
from greeks.results.crossings import across_rare_kinks
from greeks.results.error_bars import (
    LEAST_EFFECTIVE,
    RARE_JUMPS,
    UNSEEN,
    degrees_of_freedom,
    doubt,
    standard_errors,
    unseen_jump,
)
from greeks.results.moments import Moments
from greeks.results.result import Estimate
from greeks.runs.order import Sample
from sde.caching import lazy
from sde.checks import FloatArray
from sde.kernels.layout import GROUPS
from sde.noise.sampler import Sampling

#: An entry of an array is doubted aloud only if, this many standard errors out, it may be this
#: large a share of the largest.
_REACH, _MATERIAL = 3, 0.05
#: A finite difference that scatters by less than this share of its usual size shows only rounding.
_ROUNDING = 1e-9
#: No mean is known better than this share of the spread of its neighbours in an array.
_PRECISION = 1e-16
#: A rare kink takes time to find, so it is sought only if a guess says that it would matter. A path
#: across it is taken to be off by the mean, or by the first share of a usual size if that is more;
#: and by the second share of that, if the estimator only bends there.
_USUAL_SHARE, _BEND_SHARE = 0.25, 0.15
#: It is also sought this many standard errors from 0, where a Greek may come from the kink alone.
_NEAR_ZERO = 5


@dataclass(frozen=True)
class Convergence:
    """What the error of each entry is made of, and so what more paths or levels would do to it."""

    #: Of each level's mean: levels by entries.
    variances: FloatArray
    ratio: FloatArray
    #: The part of the error that is left by extrapolating, and that more paths would not remove.
    sure: FloatArray
    stderr: FloatArray
    #: Whether the corrections are not falling, and that is most of the error.
    stalled: bool = False


@dataclass(frozen=True)
class Summary:
    estimates: Mapping[str, Estimate]
    doubts: tuple[str, ...]
    paths: int
    #: The size that one path's estimator of a Greek might have.
    sizes: Callable[[Sensitivity], float]
    #: By name, if there are several levels.
    convergence: Mapping[str, Convergence] = field(default_factory=dict)


def shaped(
    greek: Sensitivity,
    values: FloatArray,
    errors: FloatArray,
    scatter: FloatArray,
    method: str,
    freedom: float = np.inf,
    weights: Mapping[str, float] | None = None,
    remainder: FloatArray | None = None,
) -> Estimate:
    """An estimate in the shape of its arguments, from its entries followed by any total."""

    def made(pick: Callable[[FloatArray], FloatArray | float], total: Estimate | None) -> Estimate:
        value, stderr, spread = map(pick, (values, errors, scatter))
        rest = None if remainder is None else pick(remainder)
        return Estimate(value, stderr, method, total, None, weights, False, freedom, spread, rest)

    def laid_out(entries: FloatArray) -> FloatArray:
        # A fixed place is marked -1, so it finds the zeros that stand in for the total.
        return np.concatenate([entries[:-1], 0.0 * entries[-1:] + 0.0])[greek.layout]

    last = made(lambda entries: entries[-1] if entries.ndim > 1 else float(entries[-1]), None)
    return made(laid_out, last) if any(greek.arrays) else last


def reported(
    greek: Sensitivity, moments: Moments, place: slice, errors: FloatArray, sampling: Sampling
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The values, errors and scatter of a Greek's entries, from the errors of its columns."""
    values, scatter = moments.mean[place] + 0.0, moments.deviations[place]
    if (chain := greek.chain) is None:
        return values, errors, scatter
    # The errors of the columns are far from independent, and only the groups show how.
    unseen = np.maximum(errors**2 - standard_errors(moments, sampling, place) ** 2, 0.0)
    if moments.variance[place].any():
        unseen *= moments.variance[place] > 0  # Such as the knots after the trade's end.
    scatter, unseen = chain.errors(scatter, unseen)
    seen = np.square(scatter).sum(axis=1) * (GROUPS / (GROUPS - 1))
    found = np.sqrt(seen + unseen)
    return chain.applied(values), np.append(found[:-1], errors[-1]), scatter


def summarise(recipe: Recipe, sample: Sample[Sensitivity], paths: int) -> Summary:
    reading, estimates, doubts = _Reading(recipe, sample.moments, sample.places, paths), {}, []
    with np.errstate(all="ignore"):
        for greek in sample.places:
            estimates[greek.name], own = reading.estimate(greek)
            doubts += explosion(recipe, greek, sample) or own
    return Summary(estimates, tuple(doubts), paths, reading.usual_size)


def explosion(recipe: Recipe, greek: Sensitivity, sample: Sample[Sensitivity]) -> list[str]:
    """A doubt if a sample shows that a Greek's tangents explode, unless the cause is known."""
    problem, mixture = recipe.problem, recipe.mixtures[greek]
    if not recipe.explodes(greek, sample):
        return []
    # The weights of a second derivative have heavy tails of their own, which are harmless.
    if len(greek.keys) > 1 and Method.PATHWISE not in mixture:
        return []
    if any(problem.eligibility.doubts(greek, method) for method in mixture):
        return []
    chosen = problem.settings.method == Method.AUTO
    return [
        f"{greek.name}: a few paths whose tangents explode carry all the variance, so this "
        "estimate may be far outside its error bar. "
        + ('Use more paths, or "finite_difference".' if chosen else 'Use method="auto".')
    ]


@dataclass(frozen=True)
class _Reading:
    recipe: Recipe
    moments: Moments
    places: Mapping[Sensitivity, slice]
    paths: int

    def estimate(self, greek: Sensitivity) -> tuple[Estimate, list[str]]:
        problem, mixture = self.recipe.problem, self.recipe.mixtures[greek]
        moments, place = self.moments, self.places[greek]
        (errors, effective), doubts = self._errors(greek), list[str]()
        if min(*effective.tolist(), self._price_effective) < LEAST_EFFECTIVE or not errors.all():
            errors, doubts = self._on_few_paths(greek, errors, effective)
        if (crossings := self._unseen_crossings(greek, float(errors[-1]))) is not None:
            errors = np.hypot(errors, crossings)
        reasons = {d for method in mixture for d in problem.eligibility.doubts(greek, method)}
        doubts += [f"{greek.name}: {reason}" for reason in sorted(reasons)]

        method, weights = next(iter(mixture)), None
        if problem.settings.method == Method.COMBINED and greek is not THE_PRICE:
            method, weights = Method.COMBINED, {m.value: share for m, share in mixture.items()}
        name = method.public.value
        sampling = problem.settings.sampler.sampling
        freedom = degrees_of_freedom(moments, sampling, place.stop - 1)
        found = reported(greek, moments, place, errors, sampling)
        return shaped(greek, *found, name, freedom, weights), doubts

    @lazy
    def _price_effective(self) -> float:
        return float(self.moments.effective[self.places[THE_PRICE].start])

    def _errors(self, greek: Sensitivity) -> tuple[FloatArray, FloatArray]:
        """The standard errors, and how many paths each rests on."""
        sampler, place = self.recipe.problem.settings.sampler, self.places[greek]
        unseen, effective = self._unseen_kinks(greek), self.moments.effective[place]
        jumps = (sampler.sobol or unseen is not None) and self.recipe.discontinuous(greek)
        errors = standard_errors(self.moments, sampler.sampling, place, jumps)
        if unseen is None:
            return errors, effective
        if Method.CONDITIONED in self.recipe.mixtures[greek] or (errors.all() and not jumps):
            # A variance of just a few such crossings is allowed for, and no reason for doubt.
            effective = np.where(errors * errors < RARE_JUMPS * unseen, np.inf, effective)
        return np.sqrt(errors * errors + unseen), effective

    def _unseen_kinks(self, greek: Sensitivity) -> FloatArray | None:
        """The variance of unseen paths crossing a kink, where the estimator hides its size.

        One path that is off by d moves the mean by d / paths.
        """
        problem, mixture = self.recipe.problem, self.recipe.mixtures[greek]
        method = next(iter(mixture))
        if Method.CONDITIONED not in mixture and not method.bumps:
            return None
        variances = self.moments.variance[self.places[greek]]
        if not variances.any() and problem.eligibility.exact(greek):
            return None
        trial = self.recipe.evidence.trials.get((greek, method))
        if trial and trial.gaps is not None:
            total = [np.sqrt(trial.gaps).sum() ** 2] * any(greek.arrays)
            return UNSEEN * np.append(trial.gaps, total) / self.paths**2
        if variances.max() < np.square(_ROUNDING * self.usual_size(greek)):
            kick = problem.differences[method].kick(greek)
            size = kick * self.usual_size(THE_PRICE) / self.paths
            return np.full_like(variances, UNSEEN * size * size)
        return None

    def _unseen_crossings(self, greek: Sensitivity, error: float) -> FloatArray | None:
        """The standard error from unseen paths beyond a kink that hardly any path reaches."""
        means = self.moments.mean[self.places[greek]]
        mean = abs(float(means[-1]))
        guess = UNSEEN**0.5 * max(mean, _USUAL_SHARE * self.usual_size(greek)) / self.paths
        small = error < guess and (error < _BEND_SHARE * guess or self.recipe.discontinuous(greek))
        # A weight on the whole payoff scatters every path by as much as a crossing would.
        weighted = self.recipe.mixtures[greek].keys() & {Method.MALLIAVIN, Method.LIKELIHOOD_RATIO}
        sought = error and (small or (mean < _NEAR_ZERO * error and not weighted))
        if not sought or greek not in self._across:
            return None
        distances = np.median(np.abs(self._across[greek] - means[:, None]), axis=1)
        return UNSEEN**0.5 * np.nan_to_num(distances, posinf=0.0) / self.paths

    @lazy
    def _across(self) -> Mapping[Sensitivity, FloatArray]:
        return across_rare_kinks(self.recipe)

    def _on_few_paths(
        self, greek: Sensitivity, errors: FloatArray, effective: FloatArray
    ) -> tuple[FloatArray, list[str]]:
        """The errors of a Greek that rests on few paths, or whose price does, and any doubt."""
        eligibility, place = self.recipe.problem.eligibility, self.places[greek]
        flat, sizes = effective == 0, np.abs(self.moments.mean[place])
        if flat.all() and eligibility.exact(greek):
            return np.zeros_like(errors), []
        # The unseen paths are off by as much as others were, or else by a usual size.
        spread = np.sqrt(self.moments.variance[place][~flat].max(initial=0.0))
        guessed = UNSEEN * np.square(
            np.maximum(sizes, spread or self.usual_size(greek)) / self.paths
        )
        unseen = np.where(flat, guessed, unseen_jump(self.moments, place))
        errors = np.sqrt(errors * errors + unseen * (effective < LEAST_EFFECTIVE))
        errors = np.maximum(errors, _PRECISION * spread)
        if self._price_effective < LEAST_EFFECTIVE and not eligibility.exact(THE_PRICE):
            # A weight is noisy on every path, which would hide that the payoff hardly ever varied.
            effective = np.minimum(effective, self._price_effective)
            if not self._price_effective:
                errors = np.maximum(errors, self.usual_size(greek) / self.paths)
        reach = sizes + _REACH * errors
        material = reach >= _MATERIAL * reach[: len(greek.entries)].max()
        least = effective[-1] if greek.chain else effective[material].min(initial=np.inf)
        return errors, [doubt(greek.name, least, self.paths)] if least < LEAST_EFFECTIVE else []

    @lazy
    def _price_size(self) -> float:
        price = self.places[THE_PRICE].start
        size = max(abs(float(self.moments.mean[price])), float(self.moments.variance[price]) ** 0.5)
        return size or float(np.max(np.abs(self.recipe.problem.trade.model.start))) or 1.0

    def usual_size(self, greek: Sensitivity) -> float:
        """The size that one path's estimator might have, from the units of the Greek."""
        trade, size = self.recipe.problem.trade, self._price_size
        for key, argument in zip(greek.keys, greek.arguments, strict=True):
            unit = trade.horizon if key == TIME else np.abs(argument.value).max(initial=1.0)
            size /= float(unit) or 1.0
        return size

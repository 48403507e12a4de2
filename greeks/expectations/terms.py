"""The estimators: for each method, the term of each sample in a batch."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from greeks.distributions import Distribution, Normal, SymmetricBeta
from greeks.distributions.discrete import Relaxable
from greeks.distributions.independent import replaced, spread
from greeks.distributions.law import PATHWISE, SCORE, WEAK, Entries, Law
from greeks.errors import MethodError
from greeks.expectations import slices
from greeks.expectations.function import Integrand
from sde.caching import lazy
from sde.checks import FloatArray

MIXED, SLICE, JOINT_SLICE = "mixed", "slice_ratio", "joint_slice_ratio"
GUMBEL, DIFFERENCE = "gumbel_softmax", "finite_difference"
BIASED = (GUMBEL, JOINT_SLICE, DIFFERENCE)
#: The methods that weight the function's value, less a baseline.
WEIGHTED = (SCORE, SLICE, JOINT_SLICE)

#: A finite difference's share of the natural step. Its bias is of the order of the square of this.
_BUMP = 0.01


@dataclass(frozen=True)
class Problem:
    """What is asked. `values` holds the parameters that are wanted, the law's or extra."""

    f: Integrand
    law: Law
    values: dict[str, Entries]
    order: int
    antithetic: bool
    temperature: float
    sampler: str
    offset: float

    def sampler_for(self, name: str) -> str:
        return "W" if name == "std" else self.sampler


class Batch:
    """Some samples. Any further noise comes from `seed`, which a mirrored batch shares."""

    def __init__(self, problem: Problem, x: FloatArray, seed: int, needs_slope: bool) -> None:
        self.problem, self.f, self.law, self.x = problem, problem.f, problem.law, x
        self.rng = np.random.default_rng(seed)
        direct = [name for name in problem.values if name in self.f.params]
        self._inputs = ["x"] * needs_slope + direct
        self.values = self.f(x)

    @lazy
    def _slopes(self) -> dict[str, FloatArray]:
        return self.f.slopes(self.x, self._inputs)

    def direct(self, name: str) -> Entries:
        """The parameter's effect through the function itself."""
        return self._slopes[name] if name in self.f.params else 0.0

    def weight(self, name: str) -> FloatArray:
        """The density's derivative of the order asked for, over the density."""
        with np.errstate(all="ignore"):
            weight = self.law.score(name, self.x)
            if self.problem.order == 2:
                weight = weight**2 + self.law.entry_slopes(
                    name, lambda law: law.score(name, self.x)
                )
        return _finite(weight, name, SCORE)

    def term(self, name: str, method: str, baseline: Entries) -> FloatArray:
        """The parameter's effect through the distribution."""
        if name not in self.law.parameters:
            return np.zeros((len(self.x), *np.shape(self.problem.values[name])))
        if method == SCORE:
            weight = self.weight(name)
            return (spread(self.values, weight) - baseline) * weight
        if method == WEAK:
            return self.law.weak(name, self.f, self.x, self.values, self.rng)
        if method in (SLICE, JOINT_SLICE):
            return self._slice(name, method == JOINT_SLICE, baseline)
        own = {PATHWISE: self._pathwise, MIXED: self._mixed, DIFFERENCE: self._difference}
        return _finite(own.get(method, self._relaxed)(name), name, method)

    def _pathwise(self, name: str) -> FloatArray:
        return self.law.pull(name, self.x, self._slopes["x"])

    def _mixed(self, name: str) -> FloatArray:
        drift = self.law.entry_slopes(name, lambda law: law.pull(name, self.x, self._slopes["x"]))
        return self._pathwise(name) * self.law.score(name, self.x) + drift

    def _difference(self, name: str) -> FloatArray:
        assert isinstance(self.law, Distribution)
        step = _BUMP * self.law.natural_step(name)
        shift = step * self.law.velocity(name, self.x)
        up, down = (replaced(self.f, self.x, self.x + side) for side in (shift, -shift))
        return self.law.gathered(name, (up - down) / (2 * step))

    def _relaxed(self, name: str) -> FloatArray:
        assert isinstance(self.law, Relaxable)
        temperature = self.problem.temperature
        y = self.law.relaxed(self.rng, len(self.x), temperature)
        return self.law.pull_relaxed(y, self.f.slopes(y, ["x"])["x"], temperature)

    def _slice(self, name: str, joint: bool, baseline: Entries) -> FloatArray:
        law, sampler = self.law, self.problem.sampler_for(name)
        assert isinstance(law, Normal | SymmetricBeta)
        z, shape = (self.x - law.mean) / law.std, law.parameters.get("shape", math.nan)
        y, weight = slices.draw(sampler, z, self.rng, self.problem.offset, shape)
        new = law.mean + law.std * y
        together = joint or sampler in slices.DIRECTIONAL
        values = spread(self.f(new), new) if together else replaced(self.f, self.x, new)
        return law.gathered(name, (values - baseline) * weight / law.std)


def _finite(terms: FloatArray, name: str, method: str) -> FloatArray:
    if not np.isfinite(terms).all():
        raise MethodError(
            f'"{method}" is not finite in {name} for some samples, which lie too near the edge of '
            "the support. Use another method, or less extreme parameters."
        )
    return terms

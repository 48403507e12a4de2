"""Which methods are valid for a parameter, and why the others are not."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from greeks.distributions import Distribution, Normal, SymmetricBeta
from greeks.distributions.discrete import Relaxable
from greeks.distributions.independent import entries
from greeks.distributions.law import PATHWISE, SCORE, WEAK
from greeks.errors import MethodError
from greeks.expectations import audit, slices
from greeks.expectations.terms import DIFFERENCE, GUMBEL, JOINT_SLICE, MIXED, SLICE, Problem
from sde.caching import lazy
from sde.checks import FloatArray

UNBIASED = (PATHWISE, WEAK, MIXED, SCORE, SLICE)

#: The samples for testing a score's mean, which is a matter of statistics, and for seeking jumps,
#: which needs only a few that lie far apart.
_SCORE_SAMPLES, _JUMP_SAMPLES = 50_000, 512
#: Wide samples are drawn in smaller numbers, to fit in 16 MB, but not too few to have a spread.
_NUMBERS_HELD, _FEWEST_SAMPLES = 2**21, 256


class Validity:
    """Judges methods, tracing or probing the function only when one of them needs it."""

    def __init__(self, problem: Problem, check: bool, rng: Generator) -> None:
        self.problem, self.f, self.law = problem, problem.f, problem.law
        self._check, self._rng = check, rng
        self.warnings: list[str] = []

    def require(self, name: str, method: str) -> None:
        if reason := self.obstacle(name, method):
            working = " or ".join(f'"{m}"' for m in UNBIASED if not self.obstacle(name, m))
            advice = f"Use {working}" if working else "No unbiased method works"
            raise MethodError(
                f'"{method}" cannot be used for {name} of {type(self.law).__name__}: {reason}. '
                f"{advice}, or leave {name} out of `parameters`."
            )

    def require_direct(self, name: str) -> None:
        """Every method needs the function's own derivative in a parameter that it is given."""
        if self.problem.order == 2:
            raise MethodError("order 2 is not available for a function of the parameters, f(x, p).")
        if reason := self._no_slope(name):
            raise MethodError(f"No method can find the direct effect of {name}: {reason}.")

    def obstacle(self, name: str, method: str) -> str | None:
        law, order = self.law, self.problem.order
        if method == "malliavin":
            return "without a path, its weight is that of the likelihood ratio"
        if method != SCORE and (method == MIXED) != (order == 2):
            return f"it does not give derivatives of order {order}"
        if (name, order) == ("cov", 2) and not isinstance(law, Distribution):
            return "an entry of a covariance cannot move alone"
        if method == PATHWISE:
            return law.obstacle(name, method) or self._no_slope_in_x
        if method == SCORE:
            return law.obstacle(name, method) or self._off_centre(name)
        if method == MIXED:
            basic = law.obstacle(name, PATHWISE) or self.obstacle(name, SCORE)
            return basic or self._no_slope_in_x
        if method == DIFFERENCE:
            if not isinstance(law, Distribution):
                return "its coordinates are not independent"
            return law.obstacle(name, PATHWISE)
        if method == GUMBEL:
            if not isinstance(law, Relaxable):
                return "only Bernoulli and Categorical can be relaxed"
            return law.obstacle(name, SCORE) or self._no_slope_in_x
        return law.obstacle(name, method) if method == WEAK else self._no_slice(name, method)

    def _no_slice(self, name: str, method: str) -> str | None:
        law, sampler = self.law, self.problem.sampler_for(name)
        if isinstance(law, Normal):
            fits = name == "std" or sampler not in ("W", "beta")
        elif isinstance(law, SymmetricBeta) and name == "mean":
            fits = sampler == "beta"
            if np.any(law.shape <= 1):
                return "its sampler needs a shape above 1"
        else:
            return "it has no slice sampler"
        if not fits:
            return f'the sampler "{sampler}" is not for it'
        if method == JOINT_SLICE and sampler not in slices.JOINT:
            return f'the sampler "{sampler}" cannot draw every coordinate at once'
        return None

    def _samples(self, most: int) -> FloatArray:
        count = min(most, max(_NUMBERS_HELD // entries(self.f.probe[0]), _FEWEST_SAMPLES))
        return np.asarray(self.law.sample(self._rng, count), dtype=float)

    def _off_centre(self, name: str) -> str | None:
        numerical = isinstance(self.law, Distribution) and not self.law.writes("scores")
        if not (self._check and numerical):
            return None
        if audit.score_is_centred(self.law, name, self._samples(_SCORE_SAMPLES)):
            return None
        return (
            "the score's mean is not 0, so the parameter moves the support, or log_density is not "
            "the whole density of `sample`"
        )

    @lazy
    def _no_slope_in_x(self) -> str | None:
        if self.f.derivative and self.f.params and "x" not in self.f.given(self.f.probe[:2]):
            return '`derivative` returns no "x"'
        return self._no_slope("x")

    def _no_slope(self, name: str) -> str | None:
        f = self.f
        if f.derivative is None:
            if isinstance(f.traced, str):
                return f"the function needs a `derivative`, since it cannot be traced ({f.traced})"
            jumps = f.traced.jumps | (self._jumps if f.traced.divides and self._check else set())
        elif self._auditing:
            jumps = self._jumps
            if name not in jumps:
                x = f.probe
                if name == "x" and isinstance(self.law, Relaxable):
                    x = self.law.relaxed(self._rng, len(x), 1.0)
                audit.check_slope(f, name, x, self._rng)
        else:
            return None
        if name in jumps:
            return f"the function jumps in {name} (if it only bends, write it with np.maximum)"
        return None

    @lazy
    def _auditing(self) -> bool:
        if self._check and audit.is_noisy(self.f):
            self.warnings.append("The function is random, so `derivative` could not be checked.")
            return False
        return self._check

    @lazy
    def _jumps(self) -> set[str]:
        if self.law.discrete:
            return set()
        return audit.find_jumps(self.f, self._samples(_JUMP_SAMPLES), self._rng)

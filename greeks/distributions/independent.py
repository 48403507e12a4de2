"""Distributions whose coordinates are independent, each given by its formulas for one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.random import Generator

from greeks.distributions.law import OUTER_STEP, PATHWISE, SCORE, Entries, Function, Law
from sde.checks import FloatArray, InputError

#: The weak derivative c (f(X⁺) − f(X⁻)), as c, X⁺ and X⁻.
Phantoms = tuple[Entries, Entries, Entries]

#: Enough that a call's overhead does not count, and few enough to stay in the processor's cache.
_NUMBERS_IN_A_CALL = 2**16
#: The share of a natural step for a central difference: about the cube root of the rounding error.
_STEP = 1e-5
#: The search for a natural step starts at this share of the parameter, or of itself if that is 0.
_FIRST_GUESS = 1e-6
#: It needs only the order of magnitude, so a few samples and rounds do. One round may stretch the
#: step only so far, since a step that leaves the domain measures nothing.
_SEARCH_SAMPLES, _SEARCH_ROUNDS, _MOST_STRETCH = 64, 4, 1e3


def replaced(f: Function, x: FloatArray, new: Entries) -> FloatArray:
    """For each coordinate, the value of `f` when that one alone is taken from `new`."""
    n, rows = len(x), x.reshape(len(x), -1)
    others, count = np.broadcast_to(new, x.shape).reshape(rows.shape), rows.shape[1]
    together = max(_NUMBERS_IN_A_CALL // x.size, 1)
    values = np.empty(rows.shape)
    for start in range(0, count, together):
        chosen = np.arange(start, min(start + together, count))
        copies = np.repeat(rows[None], len(chosen), axis=0)
        copies[chosen - start, :, chosen] = others[:, chosen].T
        values[:, chosen] = f(copies.reshape(-1, *x.shape[1:])).reshape(-1, n).T
    return values.reshape(x.shape)


def spread(values: FloatArray, like: FloatArray) -> FloatArray:
    """One number for each sample, shaped to broadcast against `like`."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


class Distribution(Law):
    """The base of your own distribution: a frozen dataclass whose fields are its parameters.

    Write `sample`, then `log_density` for the likelihood ratio, and `cdf` as well for the pathwise
    method. The last two return a value for each coordinate of each sample.
    """

    def __post_init__(self) -> None:
        for name in self.parameters:
            if hasattr(Distribution, name):
                raise InputError(name, "is a name that Distribution uses. Rename the parameter.")
        super().__post_init__()
        shapes = {name: np.shape(value) for name, value in self.parameters.items()}
        try:
            np.broadcast_shapes(*shapes.values())
        except ValueError:
            problem = f"must have shapes that broadcast, not {list(shapes.values())}."
            raise InputError(" and ".join(shapes), problem) from None

    @property
    def sample_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, self.parameters.values()))

    def log_density(self, x: FloatArray) -> FloatArray:
        raise NotImplementedError

    def cdf(self, x: FloatArray) -> FloatArray:
        raise NotImplementedError

    def scores(self, name: str, x: FloatArray) -> Entries:
        """The score of each coordinate."""
        return self.difference(name, lambda law: law.log_density(x))

    def velocity(self, name: str, x: FloatArray) -> Entries:
        """How each coordinate moves with the parameter, at a fixed quantile.

        After Figurnov, Mohamed and Mnih (2018), "Implicit reparameterization gradients".
        """
        return -self.difference(name, lambda law: law.cdf(x)) / np.exp(self.log_density(x))

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        raise NotImplementedError

    def gathered(self, name: str, terms: FloatArray) -> FloatArray:
        """The coordinates' terms, summed over those that share an entry of the parameter."""
        shape = np.shape(getattr(self, name))
        padded = (1,) * (terms.ndim - 1 - len(shape)) + shape
        shared = tuple(axis + 1 for axis, length in enumerate(padded) if length == 1)
        return terms.sum(axis=shared).reshape(len(terms), *shape)

    def score(self, name: str, x: FloatArray) -> FloatArray:
        return self.gathered(name, np.broadcast_to(self.scores(name, x), x.shape))

    def pull(self, name: str, x: FloatArray, slope: FloatArray) -> FloatArray:
        return self.gathered(name, slope * self.velocity(name, x))

    def weak(
        self, name: str, f: Function, x: FloatArray, fx: FloatArray, rng: Generator
    ) -> FloatArray:
        size, *sides = self.phantoms(name, x, rng)
        more, less = (spread(fx, x) if side is x else replaced(f, x, side) for side in sides)
        return self.gathered(name, size * (more - less))

    def difference(
        self, name: str, term: Callable[[Self], FloatArray], share: float = _STEP
    ) -> FloatArray:
        """A central difference in all entries at once, since each moves its own coordinates."""
        step = share * self.natural_step(name)
        return (term(self.moved(name, step)) - term(self.moved(name, -step))) / (2 * step)

    def entry_slopes(self, name: str, term: Callable[[Self], FloatArray]) -> FloatArray:
        return self.difference(name, term, OUTER_STEP)

    def writes(self, method: str) -> bool:
        """Whether the subclass has its own version of a method."""
        return getattr(type(self), method) is not getattr(Distribution, method)

    def obstacle(self, name: str, method: str) -> str | None:
        if found := super().obstacle(name, method):
            return found
        if method == SCORE and not (self.writes("scores") or self.writes("log_density")):
            return "the distribution has no log_density"
        implicit = self.writes("cdf") and self.writes("log_density")
        if method == PATHWISE and not (self.writes("velocity") or implicit):
            return "the distribution needs both a cdf and a log_density"
        return None

    def natural_step(self, name: str) -> Entries:
        if name in self.domains or not self.writes("log_density"):
            return super().natural_step(name)
        # Nothing is known of a user's parameter, so find the step that moves the log density.
        x = np.asarray(self.sample(np.random.default_rng(0), _SEARCH_SAMPLES), dtype=float)
        step = _FIRST_GUESS * np.maximum(np.abs(getattr(self, name)), _FIRST_GUESS)
        for _ in range(_SEARCH_ROUNDS):
            with np.errstate(all="ignore"):
                change = np.abs(self.moved(name, step).log_density(x) - self.log_density(x))
                typical = np.median(self.gathered(name, change), axis=0)
                stretch = np.nan_to_num(_STEP / typical, nan=0)
                step = step * np.clip(stretch, 1 / _MOST_STRETCH, _MOST_STRETCH)
        return round(1 / _STEP) * step


def size(law: Law, n: int) -> tuple[int, ...]:
    return (n, *law.sample_shape)


def entries(value: Entries) -> int:
    return math.prod(np.shape(value))

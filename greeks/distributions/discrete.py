"""Discrete distributions, and the Gumbel-softmax relaxations of those that choose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from greeks.distributions.independent import Distribution, Phantoms, size
from greeks.distributions.law import SCORE, Entries, Function, Law, Parameter
from sde.checks import NON_NEGATIVE, Domain, FloatArray, InputError, shown


class _Count(Distribution):
    discrete = True

    def obstacle(self, name: str, method: str) -> str | None:
        if method == SCORE and np.any(self.natural_step(name) == 0):
            return "the parameter is at the end of its range, where it moves the support"
        return super().obstacle(name, method)


@dataclass(frozen=True, eq=False)
class Poisson(_Count):
    """A count whose mean is `rate`."""

    rate: Parameter

    domains = {"rate": NON_NEGATIVE}
    weak_in = ("rate",)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return rng.poisson(self.rate, size(self, n)).astype(float)

    def scores(self, name: str, x: FloatArray) -> Entries:
        return x / self.rate - 1

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        return 1.0, x + 1, x


@dataclass(frozen=True, eq=False)
class Bernoulli(_Count):
    """1 with probability `p`, and otherwise 0."""

    p: Parameter

    domains = {"p": Domain(0.0, 1.0)}
    weak_in = ("p",)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return (rng.random(size(self, n)) < self.p).astype(float)

    def scores(self, name: str, x: FloatArray) -> Entries:
        return (x - self.p) / (self.p * (1 - self.p))

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        return 1.0, 1.0, 0.0

    def relaxed(self, rng: Generator, n: int, temperature: float) -> FloatArray:
        noise = rng.logistic(size=size(self, n))
        return special.expit((special.logit(self.p) + noise) / temperature)

    def pull_relaxed(self, y: FloatArray, slope: FloatArray, temperature: float) -> FloatArray:
        return slope * y * (1 - y) / (temperature * self.p * (1 - self.p))


@dataclass(frozen=True, eq=False)
class Categorical(Law):
    """A one-hot choice along the last axis, with probabilities `softmax(logits)`."""

    logits: Parameter

    discrete = True
    weak_in = ("logits",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not np.ndim(self.logits):
            raise InputError("logits", f"must be a sequence of numbers, not {shown(self.logits)}.")

    @property
    def sample_shape(self) -> tuple[int, ...]:
        return self.logits.shape

    @property
    def probabilities(self) -> FloatArray:
        return special.softmax(self.logits, axis=-1)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        chosen = (self.logits + rng.gumbel(size=size(self, n))).argmax(axis=-1)
        return (chosen[..., None] == np.arange(self.logits.shape[-1])).astype(float)

    def score(self, name: str, x: FloatArray) -> FloatArray:
        return x - self.probabilities

    def weak(
        self, name: str, f: Function, x: FloatArray, fx: FloatArray, rng: Generator
    ) -> FloatArray:
        values = np.empty(x.shape)
        for place in np.ndindex(self.sample_shape):
            forced = x.copy()
            forced[:, *place[:-1]] = 0.0
            forced[:, *place] = 1.0
            values[:, *place] = f(forced)
        return through_softmax(self.probabilities, values)

    def relaxed(self, rng: Generator, n: int, temperature: float) -> FloatArray:
        noisy = self.logits + rng.gumbel(size=size(self, n))
        return special.softmax(noisy / temperature, axis=-1)

    def pull_relaxed(self, y: FloatArray, slope: FloatArray, temperature: float) -> FloatArray:
        return through_softmax(y, slope) / temperature


#: The laws that have a Gumbel-softmax relaxation.
Relaxable = Bernoulli | Categorical


def through_softmax(shares: FloatArray, values: FloatArray) -> FloatArray:
    """The derivative of the sum of `shares * values` in the logits of the shares."""
    return shares * (values - (shares * values).sum(axis=-1, keepdims=True))

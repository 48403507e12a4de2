"""Distributions of positive numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from greeks.distributions.independent import Distribution, Phantoms, size
from greeks.distributions.law import Entries, Parameter
from sde.checks import POSITIVE, FloatArray


@dataclass(frozen=True, eq=False)
class Exponential(Distribution):
    """The waiting time whose mean is `1 / rate`."""

    rate: Parameter

    domains = {"rate": POSITIVE}
    weak_in = ("rate",)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return rng.standard_exponential(size(self, n)) / self.rate

    def scores(self, name: str, x: FloatArray) -> Entries:
        return 1 / self.rate - x

    def velocity(self, name: str, x: FloatArray) -> Entries:
        return -x / self.rate

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        return 1 / self.rate, x, x + self.sample(rng, len(x))


@dataclass(frozen=True, eq=False)
class Gamma(Distribution):
    """The gamma distribution whose mean is `shape / rate`."""

    shape: Parameter
    rate: Parameter

    domains = {"shape": POSITIVE, "rate": POSITIVE}
    weak_in = ("rate",)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return rng.standard_gamma(self.shape, size(self, n)) / self.rate

    def natural_step(self, name: str) -> Entries:
        return getattr(self, name) / np.sqrt(np.maximum(np.max(self.shape), 1.0))

    def scores(self, name: str, x: FloatArray) -> Entries:
        if name == "rate":
            return self.shape / self.rate - x
        return np.log(self.rate * x) - special.digamma(self.shape)

    def velocity(self, name: str, x: FloatArray) -> Entries:
        if name == "rate":
            return -x / self.rate
        y = self.rate * x
        # The lower tail alone would do, but for the digits that it loses near 1.
        upper = y > self.shape
        change = self.difference(
            name,
            lambda law: np.where(
                upper, special.gammaincc(law.shape, y), -special.gammainc(law.shape, y)
            ),
        )
        log_density = special.xlogy(self.shape - 1, y) - y - special.gammaln(self.shape)
        return change * np.exp(-log_density) / self.rate

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        return self.shape / self.rate, x, x + rng.standard_exponential(x.shape) / self.rate


@dataclass(frozen=True, eq=False)
class Weibull(Distribution):
    """The distribution with P(X > x) = exp(−rate · x^shape)."""

    shape: Parameter
    rate: Parameter

    domains = Gamma.domains
    weak_in = ("rate",)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return (rng.standard_exponential(size(self, n)) / self.rate) ** (1 / self.shape)

    def scores(self, name: str, x: FloatArray) -> Entries:
        if name == "rate":
            return 1 / self.rate - x**self.shape
        return 1 / self.shape + np.log(x) * (1 - self.rate * x**self.shape)

    def velocity(self, name: str, x: FloatArray) -> Entries:
        return -(x / self.rate if name == "rate" else special.xlogy(x, x)) / self.shape

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        longer = x**self.shape + rng.standard_exponential(x.shape) / self.rate
        return 1 / self.rate, x, longer ** (1 / self.shape)

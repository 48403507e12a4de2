"""Distributions on an interval."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from greeks.distributions.independent import Distribution, Phantoms, size
from greeks.distributions.law import Entries, Parameter
from sde.checks import POSITIVE, REAL, FloatArray, InputError, shown


class _Interval(Distribution):
    """Stretched from `low` to `high`."""

    edges = ("low", "high")

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.any(self._width <= 0):
            low, high = map(shown, self._ends)
            raise InputError("high", f"must be above low, which is {low}, not {high}.")

    @property
    def _ends(self) -> tuple[Entries, Entries]:
        return self.parameters.get("low", 0.0), self.parameters.get("high", 1.0)

    @property
    def _width(self) -> Entries:
        return self._ends[1] - self._ends[0]

    def _unit(self, x: FloatArray) -> FloatArray:
        return np.clip((x - self._ends[0]) / self._width, 0.0, 1.0)

    def natural_step(self, name: str) -> Entries:
        return np.min(self._width) if name in self.edges else super().natural_step(name)

    def velocity(self, name: str, x: FloatArray) -> Entries:
        return self._unit(x) if name == "high" else 1 - self._unit(x)


@dataclass(frozen=True, eq=False)
class Uniform(_Interval):
    """Uniform between `low` and `high`."""

    low: Parameter
    high: Parameter

    weak_in = ("low", "high")

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return self.low + self._width * rng.random(size(self, n))

    def mirror(self, x: FloatArray) -> FloatArray:
        return self.low + self.high - x

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        return (1 / self._width, self.high, x) if name == "high" else (1 / self._width, x, self.low)


@dataclass(frozen=True, eq=False)
class Beta(_Interval):
    """The beta distribution on (0, 1). `low` and `high` are parameters only if they are given."""

    a: Parameter
    b: Parameter
    low: Parameter = None
    high: Parameter = None

    domains = {"a": POSITIVE, "b": POSITIVE}

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return self._ends[0] + self._width * rng.beta(self.a, self.b, size(self, n))

    def scores(self, name: str, x: FloatArray) -> Entries:
        log = np.log(self._unit(x)) if name == "a" else np.log1p(-self._unit(x))
        return log + special.digamma(self.a + self.b) - special.digamma(getattr(self, name))

    def velocity(self, name: str, x: FloatArray) -> Entries:
        if name in self.edges:
            return super().velocity(name, x)
        u = self._unit(x)
        # Each sample uses its nearer tail, which keeps its digits.
        upper = u > self.a / (self.a + self.b)

        def tail(law: Beta) -> FloatArray:
            first, second = np.where(upper, law.b, law.a), np.where(upper, law.a, law.b)
            return special.betainc(first, second, np.where(upper, 1 - u, u))

        log_density = special.xlogy(self.a - 1, u) + special.xlog1py(self.b - 1, -u)
        inverse = np.exp(special.betaln(self.a, self.b) - log_density)
        return np.where(upper, 1, -1) * self.difference(name, tail) * inverse * self._width


@dataclass(frozen=True, eq=False)
class SymmetricBeta(Distribution):
    """`Beta(shape, shape)`, shifted and stretched to a given mean and deviation."""

    mean: Parameter
    std: Parameter
    shape: Parameter

    domains = {"mean": REAL, "std": POSITIVE, "shape": POSITIVE}
    edges = ("mean", "std", "shape")

    @property
    def _beta(self) -> Beta:
        half = self.std * np.sqrt(2 * self.shape + 1)
        return Beta(self.shape, self.shape, self.mean - half, self.mean + half)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return self._beta.sample(rng, n)

    def mirror(self, x: FloatArray) -> FloatArray:
        return 2 * self.mean - x

    def velocity(self, name: str, x: FloatArray) -> Entries:
        if name != "shape":
            return 1.0 if name == "mean" else (x - self.mean) / self.std
        stretch = (x - self.mean) / (2 * self.shape + 1)
        return stretch + self._beta.velocity("a", x) + self._beta.velocity("b", x)

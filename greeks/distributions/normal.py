"""The normal distribution, its exponential, and the normal vector."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from greeks.distributions.independent import Distribution, Phantoms, replaced, size
from greeks.distributions.law import Entries, Function, Law, Parameter
from greeks.estimators.coupling import maxwell, rayleigh
from sde.checks import POSITIVE, REAL, FloatArray, InputError, shown
from sde.graph.evaluate import evaluate
from sde.graph.nodes import var

#: The standard normal density at 0.
_PEAK = 1 / math.sqrt(2 * math.pi)
#: How far rounding may take a covariance from symmetric, as a share of its largest entry.
_ROUNDING = 1e-10


def _rayleigh(z: FloatArray) -> FloatArray:
    return evaluate([rayleigh(var("z"))], {"z": z})[0]


def _maxwell(z: FloatArray, rng: Generator) -> FloatArray:
    draws = {"z": z, "other": rng.standard_normal(z.shape)}
    return evaluate([maxwell(var("z"), var("other"))], draws)[0]


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    """Independent normal coordinates."""

    mean: Parameter
    std: Parameter

    domains = {"mean": REAL, "std": POSITIVE}
    weak_in = ("mean", "std")

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return self.mean + self.std * rng.standard_normal(size(self, n))

    def mirror(self, x: FloatArray) -> FloatArray:
        return 2 * self.mean - x

    def scores(self, name: str, x: FloatArray) -> Entries:
        z = (x - self.mean) / self.std
        return (z if name == "mean" else z * z - 1) / self.std

    def velocity(self, name: str, x: FloatArray) -> Entries:
        return 1.0 if name == "mean" else (x - self.mean) / self.std

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        z = (x - self.mean) / self.std
        if name == "std":
            return 1 / self.std, self.mean + self.std * _maxwell(z, rng), x
        reach = self.std * _rayleigh(z)
        return _PEAK / self.std, self.mean + reach, self.mean - reach


@dataclass(frozen=True, eq=False)
class LogNormal(Distribution):
    """The exponential of `Normal(mean, std)`."""

    mean: Parameter
    std: Parameter

    domains = Normal.domains
    weak_in = Normal.weak_in

    @property
    def _log(self) -> Normal:
        return Normal(self.mean, self.std)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return np.exp(self._log.sample(rng, n))

    def mirror(self, x: FloatArray) -> FloatArray:
        return np.exp(self._log.mirror(np.log(x)))

    def scores(self, name: str, x: FloatArray) -> Entries:
        return self._log.scores(name, np.log(x))

    def velocity(self, name: str, x: FloatArray) -> Entries:
        return x * self._log.velocity(name, np.log(x))

    def phantoms(self, name: str, x: FloatArray, rng: Generator) -> Phantoms:
        constant, more, less = self._log.phantoms(name, np.log(x), rng)
        return constant, np.exp(more), x if name == "std" else np.exp(less)


@dataclass(frozen=True, eq=False)
class MultivariateNormal(Law):
    """A normal vector with a full covariance matrix, in which its gradient is symmetric."""

    mean: Parameter
    cov: Parameter

    weak_in = ("mean", "cov")

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.ndim(self.mean) != 1:
            raise InputError("mean", f"must be a sequence of numbers, not {shown(self.mean)}.")
        if np.shape(self.cov) != (square := self.sample_shape * 2):
            raise InputError("cov", f"must have shape {square}, not {np.shape(self.cov)}.")
        if np.abs(self.cov - self.cov.T).max() > _ROUNDING * np.abs(self.cov).max():
            raise InputError("cov", f"must be symmetric, not {shown(self.cov)}.")
        try:
            np.linalg.cholesky(self.cov)
        except np.linalg.LinAlgError:
            raise InputError("cov", f"must be positive definite, not {shown(self.cov)}.") from None

    @property
    def sample_shape(self) -> tuple[int, ...]:
        return self.mean.shape

    def sample(self, rng: Generator, n: int) -> FloatArray:
        return self.mean + rng.standard_normal(size(self, n)) @ np.linalg.cholesky(self.cov).T

    def mirror(self, x: FloatArray) -> FloatArray:
        return 2 * self.mean - x

    def natural_step(self, name: str) -> Entries:
        return np.sqrt(np.diag(self.cov))

    def score(self, name: str, x: FloatArray) -> FloatArray:
        precision = np.linalg.inv(self.cov)
        a = (x - self.mean) @ precision
        return a if name == "mean" else (a[:, :, None] * a[:, None] - precision) / 2

    def pull(self, name: str, x: FloatArray, slope: FloatArray) -> FloatArray:
        if name == "mean":
            return slope
        # Samples that move by dC C⁻¹ (x − mean) / 2 change their covariance by dC.
        outer = slope[:, :, None] * self.score("mean", x)[:, None]
        return (outer + outer.transpose(0, 2, 1)) / 4

    def weak(
        self, name: str, f: Function, x: FloatArray, fx: FloatArray, rng: Generator
    ) -> FloatArray:
        root = np.linalg.cholesky(self.cov)
        inverse = np.linalg.inv(root)
        z = (x - self.mean) @ inverse.T
        reach = _rayleigh(z)

        def g(white: FloatArray) -> FloatArray:
            return f(self.mean + white @ root.T)

        if name == "mean":
            return _PEAK * (replaced(g, z, reach) - replaced(g, z, -reach)) @ inverse
        # E[g (Z Zᵀ − I)]: a Maxwell draw on the diagonal, and two Rayleigh draws off it.
        second = (replaced(g, z, _maxwell(z, rng)) - fx[:, None])[:, None] * np.eye(len(root))
        for i, j in itertools.combinations(range(len(root)), 2):
            for signs in itertools.product((1, -1), repeat=2):
                corner = z.copy()
                corner[:, [i, j]] = reach[:, [i, j]] * signs
                second[:, i, j] += math.prod(signs) * _PEAK**2 * g(corner)
            second[:, j, i] = second[:, i, j]
        return inverse.T @ second @ inverse / 2

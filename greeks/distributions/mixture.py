"""Mixtures of normals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from greeks.distributions.discrete import through_softmax
from greeks.distributions.independent import size
from greeks.distributions.law import PATHWISE, Function, Law, Parameter
from greeks.distributions.normal import Normal
from sde.checks import FloatArray, InputError

#: Neighbours further apart than this many of their deviations have a gap that few samples visit.
_GAP = 3.0


@dataclass(frozen=True, eq=False)
class GaussianMixture(Law):
    """`Normal(mean[k], std[k])`, with k chosen by `softmax(logits)`."""

    logits: Parameter
    mean: Parameter
    std: Parameter

    domains = Normal.domains
    weak_in = ("logits", "mean", "std")

    def __post_init__(self) -> None:
        super().__post_init__()
        logits, mean, std = map(np.shape, (self.logits, self.mean, self.std))
        if len(logits) != 1:
            raise InputError("logits", f"must have one axis, not shape {logits}.")
        if mean[:1] != logits:
            raise InputError("mean", f"must have a row for each of {logits[0]} logits, not {mean}.")
        if std != mean:
            raise InputError("std", f"must have the shape of mean, {mean}, not {std}.")

    @property
    def sample_shape(self) -> tuple[int, ...]:
        return self.mean.shape[1:]

    @property
    def _shares(self) -> FloatArray:
        return special.softmax(self.logits)

    def sample(self, rng: Generator, n: int) -> FloatArray:
        k = rng.choice(len(self.logits), n, p=self._shares)
        return self.mean[k] + self.std[k] * rng.standard_normal(size(self, n))

    def _joint(self, x: FloatArray) -> FloatArray:
        """The log density of each sample together with each component."""
        z = (x[:, None] - self.mean) / self.std
        logs = -(z * z + np.log(2 * np.pi)) / 2 - np.log(self.std)
        return special.log_softmax(self.logits) + logs.reshape(*z.shape[:2], -1).sum(axis=2)

    def _posterior(self, x: FloatArray) -> FloatArray:
        shares = special.softmax(self._joint(x), axis=1)
        return shares.reshape(*shares.shape, *[1] * len(self.sample_shape))

    def score(self, name: str, x: FloatArray) -> FloatArray:
        if name == "logits":
            return special.softmax(self._joint(x), axis=1) - self._shares
        return self._posterior(x) * Normal(self.mean, self.std).scores(name, x[:, None])

    def pull(self, name: str, x: FloatArray, slope: FloatArray) -> FloatArray:
        if name != "logits":
            velocity = Normal(self.mean, self.std).velocity(name, x[:, None])
            return slope[:, None] * self._posterior(x) * velocity
        tails = special.ndtr((self.mean - x[:, None]) / self.std)
        density = np.exp(self._joint(x)).sum(axis=1)
        return (slope / density)[:, None] * through_softmax(self._shares, tails)

    def weak(
        self, name: str, f: Function, x: FloatArray, fx: FloatArray, rng: Generator
    ) -> FloatArray:
        z = rng.standard_normal(x.shape)
        terms = []
        for share, mean, std in zip(self._shares, self.mean, self.std, strict=True):
            y = mean + std * z
            fy = f(y)
            terms.append(
                fy if name == "logits" else share * Normal(mean, std).weak(name, f, y, fy, rng)
            )
        stacked = np.stack(terms, axis=1)
        return through_softmax(self._shares, stacked) if name == "logits" else stacked

    def obstacle(self, name: str, method: str) -> str | None:
        if (name, method) != ("logits", PATHWISE):
            return super().obstacle(name, method)
        if self.sample_shape:
            return "the choice of a component is discrete"
        order = np.argsort(self.mean)
        reached = np.maximum.accumulate((self.mean + _GAP * self.std)[order])
        starts = np.minimum.accumulate((self.mean - _GAP * self.std)[order][::-1])[::-1]
        if np.any(starts[1:] > reached[:-1]):
            return "the gradient lies in a gap between components, where samples are too rare"
        return None

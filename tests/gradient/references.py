"""Expectations by quadrature or exact sums over SciPy's distributions, and their differences."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from greeks import distributions as d

# Tanh-sinh nodes on (0, 1), which crowd towards the ends, where quantiles are singular.
_T = np.linspace(-3.0, 3.0, 241)
_LEVELS = special.expit(np.pi * np.sinh(_T))
_WEIGHTS = (_T[1] - _T[0]) * np.pi * np.cosh(_T) * _LEVELS * (1 - _LEVELS)


@dataclass(frozen=True)
class Rayleigh(d.Distribution):
    """A user's own."""

    scale: float

    def sample(self, rng, n):
        return rng.rayleigh(self.scale, (n, *self.sample_shape))

    def log_density(self, x):
        return np.log(x / self.scale**2) - 0.5 * (x / self.scale) ** 2

    def cdf(self, x):
        return -np.expm1(-0.5 * (x / self.scale) ** 2)


def _symmetric_beta(mean, std, shape):
    width = std / stats.beta(shape, shape).std()
    return stats.beta(shape, shape, mean - width / 2, width)


SCIPY = {
    d.Normal: lambda mean, std: stats.norm(mean, std),
    d.LogNormal: lambda mean, std: stats.lognorm(std, scale=np.exp(mean)),
    d.Exponential: lambda rate: stats.expon(scale=1 / rate),
    d.Gamma: lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    d.Weibull: lambda shape, rate: stats.weibull_min(shape, scale=rate ** (-1 / shape)),
    d.Beta: lambda a, b, low=0, high=1: stats.beta(a, b, low, high - low),
    d.SymmetricBeta: _symmetric_beta,
    d.Uniform: lambda low, high: stats.uniform(low, high - low),
    d.Poisson: lambda rate: stats.poisson(rate),
    d.Bernoulli: lambda p: stats.bernoulli(p),
    Rayleigh: lambda scale: stats.rayleigh(scale=scale),
}


def _product(rules):
    points = np.stack(np.meshgrid(*(p for p, _ in rules), indexing="ij"), axis=-1)
    weights = np.prod(np.meshgrid(*(w for _, w in rules), indexing="ij"), axis=0)
    return points.reshape(-1, len(rules)), weights.ravel()


def rule(kind, values):
    """Points and weights that integrate against a distribution."""
    if kind is d.MultivariateNormal:
        z, weights = np.polynomial.hermite_e.hermegauss(24)
        points, weights = _product([(z, weights / weights.sum())] * len(values["mean"]))
        root = np.linalg.cholesky((values["cov"] + values["cov"].T) / 2)
        return values["mean"] + points @ root.T, weights
    if kind is d.Categorical:
        shares = np.atleast_2d(special.softmax(values["logits"], axis=-1))
        choices = np.array(list(itertools.product(*(range(len(row)) for row in shares))))
        points = np.eye(shares.shape[1])[choices]
        weights = (points * shares).sum(axis=2).prod(axis=1)
        return points.reshape(-1, *values["logits"].shape), weights
    if kind is d.GaussianMixture:
        pairs = zip(values["mean"], values["std"], strict=True)
        points, weights = zip(
            *(rule(d.Normal, {"mean": m, "std": s}) for m, s in pairs), strict=True
        )
        shares = special.softmax(values["logits"])
        return np.concatenate(points), (shares[:, None] * weights).ravel()
    arrays = np.broadcast_arrays(*values.values())
    rules = []
    for place in np.ndindex(arrays[0].shape):
        law = SCIPY[kind](*(array[place] for array in arrays))
        counts = np.arange(60.0)
        rules.append((counts, law.pmf(counts)) if kind.discrete else (law.ppf(_LEVELS), _WEIGHTS))
    points, weights = _product(rules)
    return points.reshape(-1, *arrays[0].shape), weights


def expectation(f, law, **changes):
    points, weights = rule(type(law), law.parameters | changes)
    return weights @ f(points)


def derivative(f, law, name, order=1, step=1e-3):
    value = np.asarray(law.parameters[name])
    found = np.empty(value.shape)
    for place in np.ndindex(value.shape):
        bump = np.zeros(value.shape)
        bump[place] = step
        up, down = (expectation(f, law, **{name: value + side}) for side in (bump, -bump))
        if order == 1:
            found[place] = (up - down) / (2 * step)
        else:
            found[place] = (up - 2 * expectation(f, law) + down) / step**2
    return found

"""Distributions for `greeks.gradient`. All are immutable, and take arrays as parameters."""

from greeks.distributions.bounded import Beta, SymmetricBeta, Uniform
from greeks.distributions.discrete import Bernoulli, Categorical, Poisson
from greeks.distributions.independent import Distribution
from greeks.distributions.mixture import GaussianMixture
from greeks.distributions.normal import LogNormal, MultivariateNormal, Normal
from greeks.distributions.positive import Exponential, Gamma, Weibull

__all__ = [
    "Bernoulli",
    "Beta",
    "Categorical",
    "Distribution",
    "Exponential",
    "Gamma",
    "GaussianMixture",
    "LogNormal",
    "MultivariateNormal",
    "Normal",
    "Poisson",
    "SymmetricBeta",
    "Uniform",
    "Weibull",
]

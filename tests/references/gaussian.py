"""Expected payoffs of a normal variable, and the laws of simple chains that end in one."""

import numpy as np
from scipy.stats import norm


def call(mean, deviation, strike):
    distance = (mean - strike) / deviation
    return deviation * (distance * norm.cdf(distance) + norm.pdf(distance))


def digital(mean, deviation, strike):
    return norm.cdf((mean - strike) / deviation)


def ornstein_uhlenbeck(x0, speed, level, noise, time):
    """The exact mean and deviation of dX = speed (level - X) dt + noise dW."""
    decay = np.exp(-speed * time)
    return level + (x0 - level) * decay, noise * np.sqrt((1 - decay**2) / (2 * speed))


def linear_euler_chain(x0, slope, diffusion, expiry, steps):
    """The exact mean and covariance after Euler steps of dX = slope X dt + diffusion dW."""
    dt = expiry / steps
    growth = np.eye(len(x0)) + dt * np.asarray(slope)
    added = dt * np.asarray(diffusion) @ np.transpose(diffusion)
    mean, covariance = np.asarray(x0), np.zeros_like(added)
    for _ in range(steps):
        mean, covariance = growth @ mean, growth @ covariance @ growth.T + added
    return mean, covariance


def euler_chain_expectation(expected, x0, drift, diffusion, expiry, steps, nodes=48):
    """The expected payoff after a few Euler steps of a scalar SDE.

    `expected(mean, deviation)` integrates the last step, which leaves a smooth function for
    Gauss–Hermite quadrature over the others.
    """
    draws, masses = np.polynomial.hermite_e.hermegauss(nodes)
    dt = expiry / steps

    def next_law(step, x):
        return x + drift(step * dt, x) * dt, diffusion(step * dt, x) * np.sqrt(dt)

    x, weights = np.array([x0]), np.ones(1)
    for step in range(steps - 1):
        mean, deviation = next_law(step, x)
        x = (mean[:, None] + np.outer(deviation, draws)).ravel()
        weights = np.outer(weights, masses / masses.sum()).ravel()
    return weights @ expected(*next_law(steps - 1, x))

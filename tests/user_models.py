"""Models as a user would write them."""

import numpy as np

import sde

MEAN_REVERTING = {"x0": 1.0, "speed": 2.0, "level": 0.5, "noise": 0.3}
NONLINEAR = {"x0": 0.8, "pull": 0.7, "vol": 0.4, "rate": 0.03}
COUPLED = {"first": 1.0, "second": 0.6, "pull": 0.8, "noise": 0.4, "angle": 0.5}


def mean_reverting(x0, **params):
    return sde.Model(
        x0=x0,
        params=params,
        drift=lambda t, x, p: p.speed * (p.level - x),
        diffusion=lambda t, x, p: p.noise,
    )


def nonlinear_drift(t, x, p):
    return p.rate * x + t - p.pull * np.tanh(x)


def nonlinear_diffusion(t, x, p):
    return p.vol * np.sqrt(1.0 + x**2) * np.exp(-0.5 * t)


def nonlinear(x0, rate, **params):
    """Both coefficients depend on the time and, not linearly, on the state."""
    return sde.Model(
        x0=x0, params=params, rate=rate, drift=nonlinear_drift, diffusion=nonlinear_diffusion
    )


def coupled_diffusion(t, x, p):
    return [[p.noise, 0.1], [0.3 * np.sin(p.angle), 0.3 * np.cos(p.angle)]]


def coupled(first, second, **params):
    """Two dimensions, linked by the drift and by a full diffusion matrix."""
    return sde.Model(
        x0=[first, second],
        params=params,
        drift=lambda t, x, p: [p.pull * (x[1] - x[0]), -0.2 * x[1]],
        diffusion=coupled_diffusion,
    )


def brownian_motion():
    return sde.Model(x0=0.0, params={}, drift=lambda t, x, p: 0.0, diffusion=lambda t, x, p: 1.0)

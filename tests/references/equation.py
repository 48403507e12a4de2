"""Expected payoffs under a scalar SDE, from its backward equation by Crank and Nicolson."""

import numpy as np
from scipy.interpolate import CubicSpline, RegularGridInterpolator
from scipy.linalg import solve_banded


def solve(payoff, drift, variance, x, times):
    """The values today on the even grid `x`, whose ends stay as they are paid.

    Each cell holds its mean payoff, and the last steps are implicit, which damps kinks and jumps.
    """
    dx = x[1] - x[0]
    v = payoff(x[:, None] + dx * (np.arange(16) - 7.5) / 16).mean(axis=1)
    for k, (end, start) in enumerate(zip(times[:0:-1], times[-2::-1], strict=True)):
        t, dt, implicit = (start + end) / 2, end - start, 1.0 if k < 4 else 0.5
        spread, pull = variance(t, x) / (2 * dx * dx) + 0 * x, drift(t, x) / (2 * dx)
        bands = dt * np.array([spread + pull, -2 * spread, spread - pull])
        bands[:, [0, -1]] = 0.0
        v = v + (1 - implicit) * (
            bands[0] * np.roll(v, -1) + bands[1] * v + bands[2] * np.roll(v, 1)
        )
        system = -implicit * np.array([np.roll(bands[0], 1), bands[1], np.roll(bands[2], -1)])
        system[1] += 1.0
        v = solve_banded((1, 1), system, v, check_finite=False)
    return CubicSpline(x, v)


def local_vol(model, payoff, expiry, nodes=2001, steps=600):
    """The price, delta, gamma and total vega of a payoff at expiry, at a flat rate."""
    centre = np.log(model.spot)
    x = centre + np.linspace(-3, 3, nodes) * max(expiry, 0.3) ** 0.5
    # Steps are short at both ends: the payoff has a kink, and short expiries the steepest smiles.
    times = expiry * np.sin(np.linspace(0, np.pi / 2, steps + 1)) ** 2
    rows = np.array([np.interp(np.exp(x), model.levels, row) for row in model.vols])
    vols = RegularGridInterpolator((np.r_[-1, model.times, 99],), rows[[0, *range(len(rows)), -1]])

    def solved(shift):
        def variance(t, _):
            return (vols([t])[0] + shift) ** 2

        def drift(t, y):
            return model.rate - model.dividend - variance(t, y) / 2

        return solve(
            lambda y: np.exp(-model.rate * expiry) * payoff(np.exp(y)), drift, variance, x, times
        )

    value, up, down = map(solved, (0.0, 1e-4, -1e-4))
    return {
        "price": float(value(centre)),
        "delta": float(value(centre, 1)) / model.spot,
        "gamma": float(value(centre, 2) - value(centre, 1)) / model.spot**2,
        "vega": float(up(centre) - down(centre)) / 2e-4,
    }

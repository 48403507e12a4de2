"""Numerical checks of what the user wrote and no trace can vouch for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.ndimage import median_filter

from greeks.distributions.law import Law
from greeks.expectations.function import Integrand
from sde.checks import FloatArray, InputError

_CELLS, _ZOOMS = 16, 6


def is_noisy(f: Integrand) -> bool:
    first, second = f(f.probe), f(f.probe)
    return not np.allclose(first, second, 1e-9, 0.0)


def check_slope(f: Integrand, name: str, x: FloatArray, rng: Generator) -> None:
    """Compare the user's derivative in one input with differences, along a random direction."""
    along: Callable[[float], FloatArray]
    if name == "x":
        # Between two samples, the function is sure to be defined.
        direction = np.roll(x, 1, axis=0) - x
        x = x + 0.37 * direction
        along = lambda step: f.unchecked(x + step * direction)  # noqa: E731
    else:
        value = f.params[name]
        sizes = np.abs(value) + (np.abs(value).mean() or 1.0)
        direction = sizes * rng.uniform(0.5, 1, sizes.shape) * rng.choice([-1, 1], sizes.shape)
        along = lambda step: f.unchecked(x, **{name: value + step * direction})  # noqa: E731
    claimed = (f.slopes(x, [name])[name] * direction).reshape(len(x), -1).sum(axis=1)
    agrees = np.zeros(len(x), dtype=bool)
    # A long step may cross a kink and a short one drown in rounding, so one that agrees is enough.
    for step in (1e-5, 1e-7, 1e-3, 1e-9):
        up, down = along(step), along(-step)
        measured = (up - down) / (2 * step)
        single = np.array_equal(up, up.astype(np.float32))
        rounding = (4e-4 if single else 1e-9) * np.abs(up) + 1e-6 * np.abs(claimed).max()
        agrees |= np.abs(measured - claimed) <= 1e-3 * np.abs(claimed) + rounding
        if agrees.all():
            return
    k = agrees.argmin()
    measured = (along(1e-5) - along(-1e-5)) / 2e-5
    raise InputError(
        "derivative",
        f'in "{name}" disagrees with the function: along one direction it gives {claimed[k]:.6g}, '
        f"and a difference gives {measured[k]:.6g}.",
    )


def find_jumps(f: Integrand, x: FloatArray, rng: Generator) -> set[str]:
    """The inputs in which `f` is seen to jump, by zooming in on lines between some samples."""
    values = f(x)
    flat = x.reshape(len(x), -1)
    extremes = [values.argmin(), values.argmax(), flat[:, 0].argmin(), flat[:, 0].argmax()]
    start = x[[*extremes, *range(4)]]
    end = np.roll(start, 1, axis=0)
    lines, sizes = np.arange(len(start)), []
    for _ in range(_ZOOMS):
        points = np.linspace(start, end, _CELLS + 1, axis=1)
        found = f.unchecked(points.reshape(-1, *x.shape[1:])).reshape(len(start), -1)
        rises = np.diff(found, axis=1)
        odd = np.abs(rises - median_filter(rises, size=(1, 5), mode="mirror"))
        cell = odd.argmax(axis=1)
        start, end = points[lines, cell], points[lines, cell + 1]
        sizes.append(odd[lines, cell])
    # Near a kink the odd rise shrinks with the cell. Across a jump it stays.
    jumping = (sizes[-1] > sizes[-3] / 2) & (sizes[-1] > 1e-6 * np.abs(values).max())
    if not jumping.any():
        return set()
    start, end, jumps = start[jumping], end[jumping], {"x"}
    for name, value in f.params.items():
        moved = {name: value + 1e-3 * (np.abs(value) + 1) * rng.uniform(0.5, 1, np.shape(value))}
        rise = np.abs(f.unchecked(end, **moved) - f.unchecked(start, **moved))
        if np.any(rise < sizes[-1][jumping] / 2):
            jumps.add(name)
    return jumps


def score_is_centred(law: Law, name: str, x: FloatArray) -> bool:
    """Whether the score's mean could be 0, as it is if the density is whole and stays in place."""
    with np.errstate(all="ignore"):
        score = law.score(name, x)
        allowed = 6 * score.std(axis=0) / np.sqrt(len(x))
        return bool(np.all(np.abs(score.mean(axis=0)) <= allowed))

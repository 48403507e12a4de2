"""Numerical checks of what the user wrote and no trace can vouch for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.ndimage import median_filter

from greeks.distributions.law import Law
from greeks.expectations.function import Integrand
from sde.checks import FloatArray, InputError

#: Two calls that differ by more than this share differ by more than the order of a sum.
_REPEATABLE = 1e-9
#: How far from one sample to the next a slope is checked. It is no round share, where kinks gather.
_BETWEEN = 0.37
#: A long step may cross a kink and a short one drown in rounding, so one that agrees is enough.
_STEPS = (1e-5, 1e-7, 1e-3, 1e-9)
#: The share by which a slope may miss a difference. A slip in a formula misses by far more.
_TOLERANCE = 1e-3
#: It may also miss by the rounding of the function's value, in single or in double precision.
_SINGLE_ROUNDING, _DOUBLE_ROUNDING = 4e-4, 1e-9
#: A slope or a jump this small, beside the largest slope or value, changes no gradient.
_NEGLIGIBLE = 1e-6
#: Each zoom keeps one of a line's cells, so the last is 6e-8 of the line, and well above rounding.
_CELLS, _ZOOMS = 16, 6
#: The share by which a parameter is moved, which takes any jump that follows it out of that cell.
_NUDGE = 1e-3
#: A centred score's mean is this many standard errors from 0 about twice in a billion.
_OFF_CENTRE = 6


def is_noisy(f: Integrand) -> bool:
    first, second = f(f.probe), f(f.probe)
    return not np.allclose(first, second, _REPEATABLE, 0.0)


def check_slope(f: Integrand, name: str, x: FloatArray, rng: Generator) -> None:
    """Compare the user's derivative in one input with differences, along a random direction."""
    along: Callable[[float], FloatArray]
    if name == "x":
        # Between two samples, the function is sure to be defined.
        direction = np.roll(x, 1, axis=0) - x
        x = x + _BETWEEN * direction
        along = lambda step: f.unchecked(x + step * direction)  # noqa: E731
    else:
        value = f.params[name]
        sizes = np.abs(value) + (np.abs(value).mean() or 1.0)
        direction = sizes * rng.uniform(0.5, 1, sizes.shape) * rng.choice([-1, 1], sizes.shape)
        along = lambda step: f.unchecked(x, **{name: value + step * direction})  # noqa: E731
    claimed = (f.slopes(x, [name])[name] * direction).reshape(len(x), -1).sum(axis=1)
    agrees = np.zeros(len(x), dtype=bool)
    for step in _STEPS:
        up, down = along(step), along(-step)
        measured = (up - down) / (2 * step)
        single = np.array_equal(up, up.astype(np.float32))
        precision = _SINGLE_ROUNDING if single else _DOUBLE_ROUNDING
        rounding = precision * np.abs(up) + _NEGLIGIBLE * np.abs(claimed).max()
        agrees |= np.abs(measured - claimed) <= _TOLERANCE * np.abs(claimed) + rounding
        if agrees.all():
            return
    k = agrees.argmin()
    measured = (along(_STEPS[0]) - along(-_STEPS[0])) / (2 * _STEPS[0])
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
    jumping = (sizes[-1] > sizes[-3] / 2) & (sizes[-1] > _NEGLIGIBLE * np.abs(values).max())
    if not jumping.any():
        return set()
    start, end, jumps = start[jumping], end[jumping], {"x"}
    for name, value in f.params.items():
        moved = {name: value + _NUDGE * (np.abs(value) + 1) * rng.uniform(0.5, 1, np.shape(value))}
        rise = np.abs(f.unchecked(end, **moved) - f.unchecked(start, **moved))
        if np.any(rise < sizes[-1][jumping] / 2):
            jumps.add(name)
    return jumps


def score_is_centred(law: Law, name: str, x: FloatArray) -> bool:
    """Whether the score's mean could be 0, as it is if the density is whole and stays in place."""
    with np.errstate(all="ignore"):
        score = law.score(name, x)
        allowed = _OFF_CENTRE * score.std(axis=0) / np.sqrt(len(x))
        return bool(np.all(np.abs(score.mean(axis=0)) <= allowed))

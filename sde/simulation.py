"""Simulated paths with their tangent processes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sde.checks import FloatArray, InputError, choice, increasing, shown, whole
from sde.graph.tangent import Direction
from sde.kernels.threads import checked_threads
from sde.models.base import Fitted, Process, plain_model
from sde.noise.sampler import DEFAULT_SEED, MAX_PATHS, Sampler
from sde.paths.dynamics import (
    recorded,
)
from sde.paths.simulation import Pass, Simulation


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths by times, and by dimensions if there are several.

    A tangent in an array argument has that argument's axes last.
    """

    times: FloatArray
    values: FloatArray
    tangents: Mapping[str, FloatArray]


def simulate(
    model: Process | Fitted,
    times: Sequence[float],
    *,
    paths: int = 1_000,
    steps: int | None = None,
    scheme: str | None = None,
    tangents: Sequence[str] = (),
    sampling: str = "pseudo",
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
) -> Paths:
    """The model's values at `times`, and their derivatives in the arguments named by `tangents`."""
    model = plain_model(model)
    dates = increasing("times", times)
    if not dates:
        raise InputError("times", f"must hold at least one time, not {shown(times)}.")
    simulation = Simulation(
        model, dates, model.scheme_name(scheme, dates[-1]), steps, Sampler.of(sampling, seed)
    )
    arguments = {name: a for name, a in model.arguments().items() if a.public}
    names = [tangents] if isinstance(tangents, str) else tangents
    wanted = {choice("tangents", name, arguments): arguments[name] for name in names}
    paths = whole("paths", paths, 1, MAX_PATHS)

    buffers = [recorded("value", i) for i in range(simulation.dynamics.dimension)]
    passes: list[Pass] = [(None, {})]
    for name, argument in wanted.items():
        argument.require_derivative(f"The tangent in {name}")
        direction = Direction(name, frozenset({f"model.{name}"}))
        scalar = isinstance(argument.value, float)
        seeds = [1.0] if scalar else np.eye(np.size(argument.value))
        passes += [(direction, {direction.name(f"model.{name}"): seed}) for seed in seeds]
    results = simulation.run(buffers, passes, paths, checked_threads(threads))

    shape = (paths, len(dates), *model.shape)
    derivatives, start = {}, 1
    for name, argument in wanted.items():
        entries = results[start : (start := start + np.size(argument.value))]
        entries = np.moveaxis(entries, 0, -1).reshape(*shape, *np.shape(argument.value))
        if argument.layout is not None:
            entries = np.where(argument.layout < 0, 0.0, entries[..., argument.layout])
        derivatives[name] = entries
    return Paths(np.array(dates), results[0].reshape(shape), derivatives)

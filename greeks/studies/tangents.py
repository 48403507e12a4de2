"""A few paths beside their tangents."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from greeks.studies.drawing import new_panels
from greeks.studies.trials import forbid
from sde.checks import POSITIVE, InputError, choice, is_sequence, shown, whole
from sde.models.base import Fitted, Process, plain_model
from sde.paths.grid import MAX_STEPS
from sde.simulation import simulate

#: Enough for a path to look like one, even where a single step would be exact.
_LEAST_STEPS = 128


def tangent_paths(
    model: Process | Fitted,
    horizon: float,
    *,
    parameter: str | None = None,
    paths: int = 8,
    steps: int | None = None,
    ax: Sequence[Axes] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Paths up to `horizon`, and their derivatives in a parameter, by default the starting value.

    The entries of an array move together. `ax` is a pair of axes, for the values and the tangents.
    `settings` are keywords of `sde.simulate`.
    """
    model = plain_model(model)
    forbid(settings, "times", "tangents")
    if ax is not None and not (is_sequence(ax) and [isinstance(a, Axes) for a in ax] == [True] * 2):
        raise InputError("ax", f"must be a pair of Matplotlib axes, not {shown(ax)}.")
    horizon = POSITIVE.number("horizon", horizon)
    arguments = {name: a for name, a in model.arguments().items() if a.public}
    name = choice("parameter", model.origin if parameter is None else parameter, arguments)
    if steps is None:
        scheme = model.scheme_name(settings.get("scheme"))
        steps = max(model.default_steps(scheme, horizon, continuous=False), _LEAST_STEPS)
    times = np.linspace(0.0, horizon, whole("steps", steps, 1, MAX_STEPS) + 1)
    made = simulate(model, times.tolist(), paths=paths, steps=steps, tangents=[name], **settings)

    values = made.values.reshape(*made.values.shape[:2], -1)
    tangents = made.tangents[name].reshape(*values.shape, -1)
    if (layout := arguments[name].layout) is not None:  # A symmetric matrix shows entries twice.
        tangents = tangents[..., np.unique(layout, return_index=True)[1]]
    tangents = tangents.sum(axis=-1)

    axes = new_panels(2) if ax is None else ax
    count, _, dimensions = values.shape
    for panel, data, label in zip(
        axes, (values, tangents), ("value", f"tangent in {name}"), strict=True
    ):
        for path, dimension in np.ndindex(count, dimensions):
            colour = f"C{dimension if dimensions > 1 else path}"
            legend = None if path else f"dimension {dimension}"
            panel.plot(times, data[path, :, dimension], color=colour, linewidth=0.9, label=legend)
        panel.set(xlabel="time", ylabel=label)
        panel.grid(True, alpha=0.25)
    if ax is None:
        axes[0].set_xlabel("")
    if dimensions > 1:
        axes[0].legend(fontsize="small", ncols=-(-dimensions // 6))
    index = pd.MultiIndex.from_product(
        [range(count), times, range(dimensions)], names=["path", "time", "dimension"]
    )
    return pd.DataFrame({"value": values.ravel(), "tangent": tangents.ravel()}, index).reset_index()

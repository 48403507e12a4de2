"""How the standard error falls with the paths."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from greeks.estimators.sensitivities import Quoted
from greeks.problems.settings import Settings
from greeks.products.base import Product
from greeks.studies.drawing import count_axis, finish, label_of, new_axes, require_axes
from greeks.studies.power_law import fit
from greeks.studies.trials import attempt, forbid, listed, require_some, tabulate
from sde.models.base import Process

#: From about a thousand paths to a quarter of a million, each count halving the error of the last.
_PATHS = tuple(2**k for k in range(10, 19, 2))


def path_convergence(
    model: Process | Quoted,
    product: Product,
    greek: str = "delta",
    *,
    paths: Iterable[int] = _PATHS,
    ax: Axes | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """A Greek and its standard error at each count of `paths`.

    The frame's `attrs["order"]` is the fitted p in stderr ∝ 1 / paths^p, which is ½ for independent
    paths. `settings` are keywords of `greeks.estimate`.
    """
    require_axes(ax)
    forbid(settings, "tolerance", "max_paths")
    runs = [Settings.of(paths=n, sampling=settings.get("sampling")) for n in listed("paths", paths)]
    counts = sorted({run.paths for run in runs})
    trials = [attempt(model, product, greek, {**settings, "paths": n}) for n in counts]
    require_some(trials)
    frame = tabulate("paths", counts, trials, (t.row(method=t.estimate.method) for t in trials))
    errors = frame["stderr"].where(frame["stderr"] > 0)
    # A doubted error may be only a guess.
    trusted = errors[frame["note"] == ""].dropna()
    law = fit(trusted.index, trusted, 1.0)
    frame.attrs["order"] = law.order

    ax = ax or new_axes()
    label = label_of(frame, runs[0].sampler.sampling)
    if not math.isnan(law.order):
        label += f": order {law.order:.2f}"
    elif errors.isna().all():
        label += ": no sampling error"
    (points,) = ax.plot(counts, errors if errors.any() else frame["stderr"], "o", label=label)
    ax.plot(counts, law.at(counts), color=points.get_color(), linewidth=1)
    count_axis(ax, counts, "paths")
    if errors.notna().any():
        ax.set_yscale("log")
    ax.set_ylabel(f"standard error of {greek}")
    finish(ax, frame, errors)
    return frame

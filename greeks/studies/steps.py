"""The error of the time step, and its weak order."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from greeks.estimators.sensitivities import Quoted
from greeks.problems.settings import Settings
from greeks.products.base import Product
from greeks.studies.drawing import count_axis, finish, new_axes, require_axes
from greeks.studies.power_law import PowerLaw, fit
from greeks.studies.trials import Trial, attempt, forbid, listed, require_some, tabulate
from sde.checks import whole
from sde.models.base import Process
from sde.paths.grid import MAX_STEPS

#: A bias nearer to 0 than this many standard errors has no logarithm to speak of.
_RESOLVED = 3.0
#: A bias below this share of the value is rounding error.
_ROUNDING = 1e-12
#: The default grids start where the bias is large enough to see, and double from there.
_COARSEST, _GRIDS = 4, 5


def step_bias(
    model: Process | Quoted,
    product: Product,
    greek: str = "delta",
    *,
    steps: Iterable[int] | None = None,
    ax: Axes | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """A Greek and the bias of its time step at each count of `steps`, by default five doublings.

    The frame's `attrs` hold the fitted `order` p in bias ∝ 1 / steps^p and its `order_stderr`, or
    NaN if fewer than two biases stand clear of their noise. `settings` are keywords of
    `greeks.estimate`.
    """
    require_axes(ax)
    forbid(settings, "step_bias")
    seed = Settings.of(**{name: settings[name] for name in settings.keys() & {"seed"}}).sampler.seed
    given = [] if steps is None else listed("steps", steps)
    wanted = sorted(whole("steps", count, 1, MAX_STEPS) for count in given)
    grids: dict[int, Trial] = {}
    for k in range(len(wanted) or _GRIDS):
        count = wanted[k] if wanted else min(max(2 * max(grids, default=0), _COARSEST), MAX_STEPS)
        # The fit takes the grids' errors to be independent, so each has a seed of its own.
        own = {"steps": count, "step_bias": True, "seed": (seed + k) % 2**64}
        trial = attempt(model, product, greek, settings | own)
        # A product's dates can turn several counts into one grid.
        grids.setdefault(count if trial.result is None else trial.result.steps, trial)
    counts, trials = zip(*sorted(grids.items()), strict=True)
    require_some(trials)
    frame = tabulate("steps", counts, trials, map(_row, trials))
    frame.insert(4, "fitted", _fitted(frame))
    used = frame[frame["fitted"]]
    sizes = used["step_bias"].abs()
    law = fit(used.index, sizes, used["step_bias_stderr"] / sizes)
    frame.attrs.update(order=law.order, order_stderr=law.stderr)
    scheme = next(trial.result.scheme for trial in trials if trial.result is not None)
    _draw(ax or new_axes(), frame, law, greek, scheme)
    return frame


def _row(trial: Trial) -> dict[str, object]:
    bias = trial.estimate.step_bias
    assert bias is not None
    return trial.row(
        step_bias=bias.value, step_bias_stderr=bias.stderr, method=trial.estimate.method
    )


def _fitted(frame: pd.DataFrame) -> pd.Series:
    """The biases that stand clear of noise and rounding, since the last change of sign."""
    bias = frame["step_bias"]
    clear = bias.abs() > _RESOLVED * frame["step_bias_stderr"] + _ROUNDING * frame["value"].abs()
    signs = np.sign(bias[clear])
    if signs.empty:
        return clear
    return clear & (frame.index > max(signs.index[signs != signs.iloc[-1]], default=0))


def _draw(ax: Axes, frame: pd.DataFrame, law: PowerLaw, greek: str, scheme: str) -> None:
    sizes, margins = frame["step_bias"].abs(), 2 * frame["step_bias_stderr"]
    used, visible = frame["fitted"], sizes + margins > 0
    if not visible.any():
        verdict = "no step bias"
    elif math.isnan(law.order):
        verdict = "too few clear biases to fit an order"
    else:
        verdict = f"order {law.order:.2f} ± {max(law.stderr, 0.01):.2f}"
    marked = sizes[used] if visible.any() else sizes
    (points,) = ax.plot(marked.index, marked, "o", label=f"{scheme}: {verdict}")
    colour = points.get_color()
    ax.vlines(frame.index[used], (sizes - margins)[used], (sizes + margins)[used], color=colour)
    ax.plot(frame.index, law.at(frame.index), color=colour, linewidth=1)
    bounds = (sizes + margins)[visible & ~used]
    if len(bounds):
        label = f"{scheme}: upper bound, not fitted"
        ax.plot(bounds.index, bounds, "v", color=colour, mfc="none", label=label)
    count_axis(ax, frame.index, "steps")
    if visible.any():
        ax.set_yscale("log")
    ax.set_ylabel(f"size of the step bias of {greek}")
    finish(ax, frame, sizes.where(used, bounds))

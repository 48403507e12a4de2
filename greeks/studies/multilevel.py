"""The levels of a multilevel run: how fast their means and their variances fall."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from greeks.engine.levels import Levels
from greeks.engine.portfolio import run_one
from greeks.estimators.sensitivities import Quoted
from greeks.problems.problem import Problem
from greeks.products.base import Product
from greeks.recipes.evidence import Evidence
from greeks.recipes.recipe import find_recipe, overflow
from greeks.results.error_bars import standard_errors
from greeks.runs.order import Routine
from greeks.studies.drawing import count_axis, new_panels, require_axes
from greeks.studies.power_law import PowerLaw, fit
from greeks.studies.trials import forbid, settings_for
from sde.checks import InputError, whole
from sde.models.base import Process
from sde.paths.grid import MAX_STEPS

#: A correction nearer to 0 than this many standard errors has no logarithm to speak of.
_RESOLVED = 3.0
#: A correction whose deviation is below this share of the estimator's is rounding error.
_ROUNDING = 1e-12


def level_convergence(
    model: Process | Quoted,
    product: Product,
    greek: str = "delta",
    *,
    steps: int = 4,
    levels: int = 6,
    ax: Axes | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """A Greek on a grid of `steps` and on `levels` halvings of it, and each halving's correction.

    The frame's `attrs` hold the fitted `order` of the corrections and `variance_order` of their
    variances, each with its `_stderr`. `settings` are keywords of `greeks.estimate`.
    """
    require_axes(ax)
    forbid(settings, "tolerance", "max_paths", "step_bias")
    levels = whole("levels", levels, 1, int(math.log2(MAX_STEPS)))

    def sampled(problem: Problem) -> Routine[Levels]:
        if not 0 < (finest := problem.trade.steps << levels) <= MAX_STEPS:
            raise InputError("levels", f"would take {finest:,} steps, not 1 to {MAX_STEPS:,}.")
        recipe = yield from find_recipe(problem, Evidence())
        start, paths = Levels(problem.settings.sampler, (recipe,)), problem.settings.paths
        return (yield from start.extended([paths] * (levels + 1), progress=1.0))

    own = settings_for(greek, {**settings, "steps": whole("steps", steps, 1, MAX_STEPS)})
    frame = _tabulated(run_one(model, product, [greek], own, sampled))
    later = frame.iloc[1:]
    later = later[later["correction_variance"] > _ROUNDING**2 * later["variance"]]
    clear = later[later["correction"].abs() > _RESOLVED * later["correction_stderr"]]
    sizes = clear["correction"].abs()
    means = fit(clear.index, sizes, clear["correction_stderr"] / sizes)
    variances = fit(later.index, later["correction_variance"], later["effective"] ** -0.5)
    frame.attrs.update(order=means.order, order_stderr=means.stderr)
    frame.attrs.update(variance_order=variances.order, variance_order_stderr=variances.stderr)
    upper, *lower = [ax] if ax else new_panels(2)
    _draw_variances(upper, frame, later, variances, greek)
    for panel in lower:
        _draw_means(panel, later, clear, means, greek)
    count_axis([upper, *lower][-1], frame.index, "steps")
    return frame.drop(columns="effective")


def _tabulated(levels: Levels) -> pd.DataFrame:
    rows = []
    for k, level in enumerate(levels.samples):
        row: dict[str, float] = {}
        parts = {("value", "stderr", "variance"): level.own}
        parts |= (
            {("correction", "correction_stderr", "correction_variance"): level.term} if k else {}
        )
        for names, sample in parts.items():
            # The last column is the Greek, or its total, or the price if that is all.
            moments, last = sample.moments, slice(-1, None)
            if not moments.finite.all():
                raise overflow(levels.recipes[0].problem)
            error = standard_errors(moments, levels.sampler.sampling, last)[0]
            row |= dict(zip(names, (moments.mean[-1], error, moments.variance[-1]), strict=True))
        rows.append({**row, "effective": level.term.moments.effective[-1]})
    steps = [recipe.problem.trade.steps for recipe in levels.recipes]
    return pd.DataFrame(rows, index=pd.Index(steps, name="steps"))


def _line(ax: Axes, values: pd.Series, law: PowerLaw, label: str) -> None:
    order = (
        "" if math.isnan(law.order) else f": order {law.order:.2f} ± {max(law.stderr, 0.01):.2f}"
    )
    (points,) = ax.plot(values.index, values, "o", label=label + order)
    ax.plot(values.index, law.at(values.index), color=points.get_color(), linewidth=1)


def _finish(ax: Axes, label: str) -> None:
    if any(np.any(np.asarray(line.get_ydata()) > 0) for line in ax.lines):
        ax.set_yscale("log")
    ax.set_ylabel(label)
    ax.grid(True, alpha=0.25)
    ax.legend(fontsize="small")


def _draw_variances(
    ax: Axes, frame: pd.DataFrame, later: pd.DataFrame, law: PowerLaw, greek: str
) -> None:
    _line(ax, later["correction_variance"], law, "correction")
    ax.plot(frame.index, frame["variance"], "s--", color="tab:gray", label=greek)
    _finish(ax, "variance of one path")


def _draw_means(
    ax: Axes, later: pd.DataFrame, clear: pd.DataFrame, law: PowerLaw, greek: str
) -> None:
    _line(ax, clear["correction"].abs(), law, "correction")
    if len(rest := later.drop(clear.index)):
        bounds = rest["correction"].abs() + 2 * rest["correction_stderr"]
        ax.plot(rest.index, bounds, "v", color="C0", mfc="none", label="upper bound, not fitted")
    _finish(ax, f"correction to {greek}")

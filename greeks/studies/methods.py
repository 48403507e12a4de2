"""Methods compared by variance and cost."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from greeks.estimators.methods import METHODS, UNBIASED, Method
from greeks.estimators.sensitivities import Quoted
from greeks.products.base import Product
from greeks.results.result import rounded
from greeks.studies.drawing import WARNING_COLOUR, new_axes, require_axes
from greeks.studies.trials import Trial, attempt, forbid, listed, tabulate
from sde.checks import choice
from sde.models.base import Process


def compare_methods(
    model: Process | Quoted,
    product: Product,
    greek: str = "delta",
    *,
    methods: Iterable[str] | None = None,
    ax: Axes | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """A Greek by each method, with the variance and the counted cost of one path.

    The least `variance_times_cost` reaches a given error with the least work. A refused method has
    NaN, and its reason in `note`. `settings` are keywords of `greeks.estimate`; `sampling` is
    "pseudo" unless it is given, and `bump` goes to the finite difference alone.
    """
    require_axes(ax)
    forbid(settings, "method")
    wanted = (
        (*UNBIASED, Method.FINITE_DIFFERENCE) if methods is None else listed("methods", methods)
    )
    names = list(dict.fromkeys(str(choice("methods", name, METHODS)) for name in wanted))
    trials = []
    for name in names:
        keywords = {"sampling": "pseudo", **settings, "method": name}
        if name != Method.FINITE_DIFFERENCE:
            keywords.pop("bump", None)
        trials.append(attempt(model, product, greek, keywords))
    frame = tabulate("method", names, trials, map(_row, trials), gaps_warn=False)
    _draw(ax or new_axes(), frame, greek)
    return frame


def _row(trial: Trial) -> dict[str, object]:
    variance = cost = math.nan
    if (result := trial.result) is not None:
        variance, cost = trial.estimate.stderr**2 * result.paths, result.cost / result.paths
    return trial.row(variance=variance, cost=cost, variance_times_cost=variance * cost)


def _draw(ax: Axes, frame: pd.DataFrame, greek: str) -> None:
    ranked = frame.sort_values("variance_times_cost", kind="stable")
    efforts = ranked["variance_times_cost"]
    positive = efforts[efforts > 0]
    ax.set_xscale("log")
    if len(positive):
        # The right third is left free for the labels.
        low, high = positive.min() / 3, positive.max()
        ax.set_xlim(low, high * max((high / low) ** 0.7, 10))
    else:
        ax.tick_params(axis="x", which="both", bottom=False, labelbottom=False)
    for place, row in enumerate(ranked.itertuples()):
        style: dict[str, Any] = {"va": "center", "fontsize": "small", "textcoords": "offset points"}
        if math.isnan(row.value):
            text = textwrap.fill(row.note.partition(". Use ")[0], 75)
            style |= {"color": "0.35", "style": "italic"}
        else:
            text = f"{greek} {' ± '.join(rounded(row.value, row.stderr))}"
            text += ", with a warning" * bool(row.note)
        if row.variance_times_cost > 0:
            colour = WARNING_COLOUR if row.note else "tab:blue"
            ax.hlines(place, low, row.variance_times_cost, color=colour, alpha=0.3)
            ax.plot(row.variance_times_cost, place, "o", color=colour)
            ax.annotate(text, (row.variance_times_cost, place), (8, 0), **style)
        else:
            ax.annotate(text, (0, place), (6, 0), xycoords=ax.get_yaxis_transform(), **style)
    ax.set_yticks(range(len(ranked)), ranked.index)
    ax.set_ylim(len(ranked) - 0.5, -0.5)
    ax.set_xlabel(f"variance × cost of {greek} (less is better)")

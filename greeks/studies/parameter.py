"""A Greek across the values of one parameter."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from greeks.estimators.sensitivities import Quoted
from greeks.products.base import Product
from greeks.studies.drawing import finish, label_of, new_axes, require_axes
from greeks.studies.trials import Trial, attempt, listed, require_some, tabulate
from greeks.studies.variation import varied
from sde.checks import REAL
from sde.models.base import Process


def sweep(
    model: Process | Quoted,
    product: Product,
    greek: str = "delta",
    *,
    parameter: str,
    values: Iterable[float],
    ax: Axes | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """A Greek at each of the `values` of a parameter, on common noise, with its 95% interval.

    `parameter` is a continuous argument of the model or the product, or a name in their `params`.
    One entry of an array or a curve is written "spot[0]". `settings` are keywords of
    `greeks.estimate`.
    """
    require_axes(ax)
    numbers = sorted({REAL.number("values", number) for number in listed("values", values)})
    trades = [varied(model, product, parameter, number) for number in numbers]
    trials = [attempt(*trade, greek, settings) for trade in trades]
    require_some(trials)
    frame = tabulate(parameter, numbers, trials, map(_row, trials))

    ax = ax or new_axes()
    (line,) = ax.plot(numbers, frame["value"], ".-", label=label_of(frame, "95% band"))
    ax.fill_between(numbers, frame["low"], frame["high"], color=line.get_color(), alpha=0.25, lw=0)
    ax.set(xlabel=parameter, ylabel=greek)
    finish(ax, frame, frame["value"])
    return frame


def _row(trial: Trial) -> dict[str, object]:
    low, high = trial.estimate.interval(0.95)
    return trial.row(low=low, high=high, method=trial.estimate.method)

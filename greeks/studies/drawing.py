"""What the studies' figures have in common."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes

from greeks.estimators.methods import Method
from sde.checks import InputError, shown

WARNING_COLOUR = "tab:red"
_WARNED = "with a warning"


def require_axes(ax: object) -> None:
    """Checked before the runs, so that a slip does not cost their time."""
    if not isinstance(ax, Axes | None):
        raise InputError("ax", f"must be Matplotlib axes, not {shown(ax)}.")


def new_panels(rows: int) -> list[Axes]:
    # Only here, so that a caller with a Figure of its own never starts a window system.
    import matplotlib.pyplot as plt

    figure, _ = plt.subplots(rows, sharex=True, figsize=(7.5, 3 + 1.3 * rows), layout="constrained")
    return figure.axes


def new_axes() -> Axes:
    return new_panels(1)[0]


def label_of(frame: pd.DataFrame, *more: str) -> str:
    """The methods behind a curve, unless it is of a price, and whatever else tells it apart."""
    methods = [method for method in frame["method"] if method not in ("", Method.SIMULATION)]
    return ", ".join(dict.fromkeys([*methods, *more]))


def count_axis(ax: Axes, counts: Iterable[int], label: str) -> None:
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xticks(list(counts))
    ax.set_xlabel(label)


def finish(ax: Axes, frame: pd.DataFrame, heights: pd.Series) -> None:
    """Ring the points that came with a warning, and add the grid and the legend."""
    doubted = heights[frame["note"] != ""].dropna()
    if len(doubted):
        label = None if _WARNED in ax.get_legend_handles_labels()[1] else _WARNED
        ax.plot(doubted.index, doubted, "o", ms=11, mfc="none", color=WARNING_COLOUR, label=label)
    ax.grid(True, alpha=0.25)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")

"""An array's estimate as a picture: bars along one axis, or a heat map over two."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from greeks.results.tenors import tenor
from sde.checks import RefusalError

if TYPE_CHECKING:
    from greeks.results.result import Estimate

#: Within this many standard errors of 0, an entry is drawn faintly: its sign is not known.
_NOISE = 2
#: Numbers fit into this many columns and rows of cells, and ticks onto this many places.
_MOST_COLUMNS, _MOST_ROWS, _MOST_TICKS = 16, 24, 24
#: From this share of the largest entry, a cell is too dark for black writing.
_DARK = 0.6
#: The opacity of a faint cell, and of its numbers.
_FAINT, _FAINT_INK = 0.25, 0.45
_FONT_SIZE = 8


def plot(estimate: Estimate, title: str, ax: Axes | None) -> Axes:
    frame = estimate.to_frame()
    labels = list(frame.columns[:-2])
    if len(labels) not in (1, 2):
        raise RefusalError(
            f"only an array of one or two axes can be plotted, and this has {len(labels)}."
        )
    if ax is None:
        # Only here, so that a caller with a Figure of its own never starts a window system.
        import matplotlib.pyplot as plt

        rows = min(frame[labels[0]].nunique(), _MOST_ROWS) if labels[1:] else 6
        _, ax = plt.subplots(figsize=(11, 1.5 + 0.42 * rows), layout="constrained")
    (_heat_map if labels[1:] else _bars)(ax, frame)
    ax.set_title(title)
    return ax


def _bars(ax: Axes, frame: pd.DataFrame) -> None:
    places = frame.iloc[:, 0]
    ax.bar(range(len(frame)), frame["value"], yerr=_NOISE * frame["stderr"], capsize=2)
    ax.axhline(0.0, color="black", linewidth=0.5)
    ax.set_xticks(*_ticks(pd.Index(places)))
    ax.set(xlabel=places.name, ylabel=f"value, with {_NOISE} standard errors")


def _heat_map(ax: Axes, frame: pd.DataFrame) -> None:
    down, across = frame.columns[:2]
    # An FX smile has other strikes at each expiry, so they are set out in their order.
    ragged = frame[down].nunique() > 1 and not frame[across].duplicated().any()
    columns = frame.groupby(down)[across].rank().rename(across) if ragged else frame[across]
    cells = frame.groupby([frame[down], columns])
    # Entries share a cell only if a file has one option twice. Their errors may then go together.
    values, errors = (cells[name].sum().unstack() for name in ("value", "stderr"))
    largest = float(np.nanmax(np.abs(values))) or 1.0
    clear = (values.abs() > _NOISE * errors).to_numpy()
    scale, opacity = CenteredNorm(halfrange=largest), np.where(clear, 1.0, _FAINT)
    image = ax.imshow(values, "RdBu", scale, alpha=opacity, aspect="auto")
    ax.figure.colorbar(image, ax=ax, pad=0.015)
    ax.set_yticks(*_ticks(values.index))
    ax.set_xticks(*(([], []) if ragged else _ticks(values.columns)))
    order = f", from the lowest at each {down}" if ragged else ""
    faint = "" if clear.all() else f" (faint: within {_NOISE} standard errors of 0)"
    ax.set(ylabel=down, xlabel=across + order + faint)
    if len(values) > _MOST_ROWS or len(values.columns) > _MOST_COLUMNS:
        return
    # Three digits of the largest entry.
    decimals = max(2 - int(np.floor(np.log10(largest))), 0)
    places = cells[across].first().unstack()
    for row, column in np.argwhere(values.notna().to_numpy()):
        value, error = values.iat[row, column], errors.iat[row, column]
        text = f"{value:z,.{decimals}f}\n± {error:,.{decimals}f}"
        if ragged:
            text = f"{places.iat[row, column]:.5g}:  " + text.replace("\n", " ")
        ink = "white" if abs(value) > _DARK * largest else "black"
        ink, alpha = (ink, 1.0) if clear[row, column] else ("black", _FAINT_INK)
        ax.text(column, row, text, ha="center", va="center", size=_FONT_SIZE, c=ink, alpha=alpha)


def _ticks(places: pd.Index) -> tuple[list[int], list[str]]:
    write = tenor if places.name in ("expiry", "time") else "{:g}".format
    shown = list(range(0, len(places), -(-len(places) // _MOST_TICKS)))
    return shown, [write(places[k]) for k in shown]

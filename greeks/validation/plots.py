"""The report's figures, as images that a page can hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from greeks.pages.images import address
from greeks.validation.cells import words
from greeks.validation.findings import Findings
from greeks.validation.rows import FAIL, INCONCLUSIVE, PASS, Row

#: Shapes differ as well as colours, for print and for colour-blind readers.
_MARKS = {PASS: ("#1a7f55", "o"), INCONCLUSIVE: ("#c48500", "D"), FAIL: ("#c62828", "X")}
#: Style is set on each artist: Matplotlib's `rc_context` would change it for every thread.
_FONT_SIZE = 9
#: In standard errors. Larger errors are drawn here.
_EDGE = 8.0
#: Steps of this size spread any number of points evenly across a strip.
_GOLDEN = 0.618


class Plot(NamedTuple):
    title: str
    caption: str
    address: str


Points = Sequence[tuple[Row, float]]


def plots(findings: Findings) -> list[Plot]:
    methods = list(dict.fromkeys(row.method for row in findings.rows if row.stderr))
    if not methods:
        return []
    return [_errors(findings, methods), _costs(findings, methods)]


def _errors(findings: Findings, methods: list[str]) -> Plot:
    errors = ((row, row.error_in_stderrs) for row in findings.rows)
    axes = _strips([(r, np.clip(e, -_EDGE, _EDGE)) for r, e in errors if e is not None], methods)
    axes.axvspan(-2, 2, color="#eef1f4", zorder=0)
    axes.set_xticks([-_EDGE, -4, -2, 0, 2, 4, _EDGE], ["≤ −8", "−4", "−2", "0", "2", "4", "≥ 8"])
    axes.set(xlim=(-_EDGE - 0.5, _EDGE + 0.5), xlabel="estimate − reference, in standard errors")
    caption = (
        "Noise alone leaves 95% of the checks in the band. A check far outside it can pass if its "
        "standard error is smaller than a known approximation."
    )
    return Plot("Errors", caption, address(axes.figure))


def _costs(findings: Findings, methods: list[str]) -> Plot:
    points = []
    for rows in findings.by_greek():
        costs = [(row, row.variance_times_cost) for row in rows if row.variance_times_cost]
        points += [(row, cost / min(c for _, c in costs)) for row, cost in costs if costs[1:]]
    axes = _strips(points, [m for m in methods if any(r.method == m for r, _ in points)] or methods)
    axes.set_xlim(0.6, 2 * max([10, *(ratio for _, ratio in points)]))
    axes.set(xscale="log", xlabel="variance × cost, over the least for that Greek")
    # Plain numbers, since Matplotlib's parser of formulas is shared between threads.
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    caption = "How many times the work of the best method each one needs for the same precision."
    return Plot("Efficiency", caption, address(axes.figure))


def _strips(points: Points, methods: list[str]) -> Axes:
    """A strip for each method, with its points spread out so that they hide each other less."""
    axes = Figure(figsize=(5.4, 2.9), layout="constrained").subplots()
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(labelsize=_FONT_SIZE, left=False)
    axes.xaxis.label.set_fontsize(_FONT_SIZE)
    spread = 0.6 * (np.arange(len(points)) * _GOLDEN % 1 - 0.5)
    for verdict, (colour, marker) in _MARKS.items():
        chosen = [
            (x, methods.index(row.method) + shift)
            for (row, x), shift in zip(points, spread, strict=True)
            if row.verdict == verdict
        ]
        if chosen:
            x, y = np.transpose(chosen)
            size = 44 if verdict == FAIL else 14
            axes.scatter(x, y, size, colour, marker=marker, alpha=0.75, lw=0, label=verdict)
    for line in range(1, len(methods)):
        axes.axhline(line - 0.5, color="#dde1e6", linewidth=0.5)
    axes.set_yticks(range(len(methods)), map(words, methods))
    axes.set_ylim(len(methods) - 0.5, -0.5)
    if points:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=3,
            fontsize=_FONT_SIZE,
            frameon=False,
            borderpad=0,
            handletextpad=0,
        )
    return axes

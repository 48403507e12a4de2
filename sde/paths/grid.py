"""Time grids, and the tables that tell a kernel where on them paths are recorded."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sde.caching import lazy
from sde.checks import FloatArray
from sde.graph.handover import Rule

MAX_STEPS = 100_000
#: Times closer than this, about 30 milliseconds, are the same time.
SAME_TIME = 1e-9
#: Keeps a length that is a whole number of steps from rounding up to one more.
_ROUNDING = 1e-6


class Grid:
    """Steps from time 0 through some fixed dates, even between each two of them."""

    def __init__(self, dates: Sequence[float], steps: int) -> None:
        """`steps` is the least number of them up to the last date."""
        knots = np.unique([0.0, *dates])
        #: Time 0 and the fixed dates.
        self.knots = knots = knots[np.diff(knots, prepend=-1.0) > SAME_TIME]
        shares = np.diff(knots) * (steps / (max(dates, default=0.0) or 1.0))
        ends = np.cumsum([0, *np.maximum(np.ceil(shares - _ROUNDING), 1)])
        self.steps = int(ends[-1])
        self.times: FloatArray = np.interp(np.arange(self.steps + 1), ends, knots)

    @lazy
    def longest_step(self) -> float:
        return float(np.diff(self.times).max(initial=0.0))

    def with_times(self, times: FloatArray) -> Grid:
        """Other steps through the same dates."""
        other = copy.copy(self)
        other.steps, other.times = len(times) - 1, times
        return other

    def halved(self) -> Grid:
        """The grid with each step cut in two."""
        places = np.arange(2 * self.steps + 1) / 2
        return self.with_times(np.interp(places, range(self.steps + 1), self.times))

    def index(self, dates: Sequence[float]) -> NDArray[np.intp]:
        """The place on the grid of dates that are on it."""
        return np.searchsorted((self.times[1:] + self.times[:-1]) / 2, dates)

    def follow(self, knot_speeds: FloatArray) -> FloatArray:
        """How fast each time moves when the knots move, with the steps between them kept even."""
        return np.interp(self.times, self.knots, knot_speeds)


class Recording:
    """The times of a grid at which paths are kept. Row 0 is always the start."""

    def __init__(self, grid: Grid, dates: Sequence[float] | None) -> None:
        self.grid = grid
        self.dates = dates
        times, steps = grid.times, grid.steps
        kept = np.full(steps + 1, dates is None)
        kept[grid.index([0.0, *(dates or ())])] = True
        #: For each time of the grid, the row that holds it, or the one before.
        self.rows = np.cumsum(kept) - 1.0
        #: The steps that end at a recorded time.
        self.steps = np.flatnonzero(kept[1:]).astype(float)
        targets = np.append(times[kept], np.inf)[self.rows[:-1].astype(int) + 1]
        self.values: dict[str, Any] = {
            "times": times,
            "steps": steps,
            "rows": len(self.steps) + 1,
            "row": self.rows[1:],
            "recorded": kept[1:].astype(float),
            Rule.LAST.table: kept[1:].astype(float),
            Rule.SPREAD.table: np.diff(times) / (targets - times[:-1]),
        }

    def halved(self) -> Recording:
        return Recording(self.grid.halved(), self.dates)


#: A calibration or a book asks for the same few again and again.
cached_grid = functools.lru_cache(maxsize=256)(Grid)
cached_recording = functools.lru_cache(maxsize=256)(Recording)

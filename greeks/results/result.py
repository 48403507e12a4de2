"""What users get back: estimates with their errors, by name."""

from __future__ import annotations

import html
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sde.checks import Domain, InputError
from sde.models.definition import Axis

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value and its standard error: floats, or arrays of the shape of the argument."""

    value: Any
    stderr: Any
    method: str
    #: For an array, the derivative when all the entries move together.
    total: Estimate | None = field(default=None, repr=False)
    #: The error that the time step causes, with its own sampling error, if it was measured.
    step_bias: Estimate | None = field(default=None, repr=False)
    #: For a combination, the share of each method in it.
    weights: Mapping[str, float] | None = field(default=None, repr=False)
    #: Whether the method was chosen in the knowledge that its mean is not the true value.
    biased: bool = field(default=False, repr=False)
    degrees_of_freedom: float = field(default=math.inf, repr=False)
    #: How the error falls on each group of paths, along a last axis. Sums of estimates need it.
    _scatter: Any = field(default=None, repr=False)
    #: The part of `stderr` that extrapolating in the time step leaves, with the sign of its trend.
    _remainder: Any = field(default=None, repr=False)
    #: For an array, where the entries lie along each axis, if they have more than their numbers.
    _axes: tuple[Axis, ...] = field(default=(), repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each entry: where it lies, such as its `time`, then `value` and `stderr`."""
        import pandas as pd

        shape, columns = np.shape(self.value), {}
        axes = self._axes or [{"index": range(length)} for length in shape]
        for axis, places in zip(axes, np.indices(shape), strict=True):
            for name, coordinates in axis.items():
                repeats = (f"{name}_{n}" for n in itertools.count(2))
                free = next(n for n in itertools.chain([name], repeats) if n not in columns)
                columns[free] = np.take(coordinates, places.ravel())
        return pd.DataFrame(
            columns | {"value": np.ravel(self.value), "stderr": np.ravel(self.stderr)}
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw an array with its errors: a heat map if it has two axes, as a fit's vega has."""
        from greeks.results.plots import plot

        total = self.total and " ± ".join(rounded(self.total.value, self.total.stderr))
        return plot(self, f"Total {total}" if total else "", ax)

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The confidence interval, by Student's t."""
        from scipy.special import stdtrit

        if not 0 < Domain().number("level", level) < 1:
            raise InputError("level", f"must be between 0 and 1, as in 0.95, not {level}.")
        half = float(stdtrit(min(self.degrees_of_freedom, 1e9), (1 + level) / 2)) * self.stderr
        return self.value - half, self.value + half

    def __float__(self) -> float:
        return float(self.value)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Estimate)
            and self.method == other.method
            and np.array_equal([self.value, self.stderr], [other.value, other.stderr])
        )


def rounded(value: float, stderr: float) -> tuple[str, str]:
    """A value and its error as text, to the digits that the error leaves meaningful."""
    if stderr == 0:
        return f"{value + 0.0:.10g}", "0"
    places = 1 - math.floor(math.log10(stderr))
    if -6 <= places <= 9 and abs(value) < 1e12:
        return f"{value:.{max(places, 0)}f}", f"{stderr:.{max(places, 0)}f}"
    digits = math.floor(math.log10(abs(value))) + places if value else 0
    return f"{value:.{min(max(digits, 0), 11)}e}", f"{stderr:.1e}"


class Estimates(Mapping[str, Estimate]):
    """Estimates by name, which print as a table. `warnings` repeats the doubts that were raised."""

    _label = "greek"

    def __init__(self, estimates: Mapping[str, Estimate], warnings: tuple[str, ...]) -> None:
        self._estimates = dict(estimates)
        self.warnings = warnings

    def __getitem__(self, name: str) -> Estimate:
        if name not in self._estimates:
            raise KeyError(f"{name!r} was not estimated. The result holds: {', '.join(self)}.")
        return self._estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def _rows(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for name, estimate in self.items():
            numbers = {"value": estimate.value, "stderr": estimate.stderr}
            extra: dict[str, Any] = {"biased": True} if estimate.biased else {}
            bias = estimate.step_bias
            biases = {"step_bias": bias.value, "step_bias_stderr": bias.stderr} if bias else {}
            for place in np.ndindex(np.shape(estimate.value)):
                first, last = (
                    {k: float(np.asarray(v)[place]) for k, v in p.items()}
                    for p in (numbers, biases)
                )
                label = f"{name}[{','.join(map(str, place))}]" if place else name
                yield label, {**first, "method": estimate.method, **last, **extra}

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimate, or for each entry of one that is an array, as `delta[0]`."""
        import pandas as pd

        frame = pd.DataFrame.from_dict(dict(self._rows()), orient="index").rename_axis(self._label)
        return frame.assign(biased=frame["biased"].notna()) if "biased" in frame else frame

    def _cells(self) -> list[list[str]]:
        measured = any(estimate.step_bias for estimate in self.values())
        table = [[self._label, "value", "stderr", *["step bias"] * measured, "method"]]
        for label, row in self._rows():
            bias = (
                [" ± ".join(rounded(row["step_bias"], row["step_bias_stderr"]))] if measured else []
            )
            method = row["method"] + " (biased)" * row.get("biased", False)
            table.append([label, *rounded(row["value"], row["stderr"]), *bias, method])
        return table

    def _notes(self) -> list[str]:
        return [f"Warning: {warning}" for warning in self.warnings]

    def __repr__(self) -> str:
        table = self._cells()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), method])
            for name, *numbers, method in table
        ]
        return "\n".join(lines + self._notes())

    def _repr_html_(self) -> str:
        header, *body = self._cells()
        rows = [
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for tag, row in [("th", header), *(("td", row) for row in body)]
        ]
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())
        return f"<table>{''.join(rows)}</table>{notes}"


class Result(Estimates):
    """The price and Greeks of a trade, and the settings that gave them."""

    def __init__(
        self,
        estimates: Mapping[str, Estimate],
        warnings: tuple[str, ...],
        *,
        paths: int,
        steps: Sequence[int],
        scheme: str,
        sampling: str,
        seed: int,
        cost: float,
    ) -> None:
        super().__init__(estimates, warnings)
        #: Where there are several grids, the paths of the coarsest and the steps of the finest.
        self.paths, self.steps, self.scheme = paths, steps[-1], scheme
        self._grids = steps
        self.sampling, self.seed = sampling, seed
        #: The counted work of all the paths, in additions. It repeats exactly, unlike a time.
        self.cost = cost

    def _notes(self) -> list[str]:
        coarsest = f"{self._grids[0]:,} to " * (len(self._grids) > 1)
        steps = f"{coarsest}{self.steps:,} {self.scheme} step{'s' * (self.steps != 1)}"
        return [
            f"{self.paths:,} {self.sampling} paths, {steps}, seed {self.seed}",
            *super()._notes(),
        ]

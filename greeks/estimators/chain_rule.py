"""Two ways for a Greek to reach inputs beyond its own argument, as those of a fit do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sde.caching import lazy
from sde.checks import FloatArray
from sde.graph.trace import Values
from sde.models.definition import Argument, Axis


@dataclass(frozen=True, eq=False)
class Tie:
    """Inputs that follow an argument that is a number. Derivatives are taken along their curve."""

    #: Their first and second derivatives in it, by key.
    slopes: Values
    bends: Values


@dataclass(frozen=True, eq=False)
class Chain:
    """An array Greek that is a linear map of the derivatives in every entry of some arguments.

    One sweep gives those. The map is applied to the mean of each group of paths, which costs
    nothing beside the paths, and keeps the correlations that the standard errors need.
    """

    sources: Mapping[str, Argument]
    #: Buckets by the entries of the sources, end to end.
    matrix: FloatArray
    axis: Axis

    @lazy
    def places(self) -> list[tuple[str, int]]:
        """The key and the entry of each column."""
        return [(key, k) for key, a in self.sources.items() for k in range(np.size(a.value))]

    @lazy
    def zeros(self) -> Values:
        """The seeds that move no source."""
        sizes = {key: argument.value for key, argument in self.sources.items()}
        return {k: 0.0 if isinstance(v, float) else np.zeros(np.size(v)) for k, v in sizes.items()}

    def applied(self, rows: FloatArray) -> FloatArray:
        """From a row for each column and then their total, to one for each bucket and the total."""
        return _times(self.matrix, rows)

    def errors(self, scatter: FloatArray, unseen: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The same for each group's share of the error, and the variance of what no path showed.

        Unseen paths are taken to cancel between the columns as far as those that were seen did.
        """
        mapped, squares = self.applied(scatter), np.square(self.matrix)
        together, apart = (
            np.square(mapped).sum(axis=1),
            _times(squares, np.square(scatter).sum(axis=1)),
        )
        left = np.divide(together, apart, out=np.ones_like(apart), where=apart > 0)
        return mapped, left * _times(squares, unseen)


def _times(matrix: FloatArray, rows: FloatArray) -> FloatArray:
    # BLAS's last bits would depend on its number of threads.
    return np.concatenate([np.einsum("bk,k...->b...", matrix, rows[:-1]), rows[-1:]])

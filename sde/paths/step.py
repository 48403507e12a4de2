"""What a scheme knows of the time step that it is taking, and how it draws noise."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np

from sde.graph.loadings import Loadings
from sde.graph.names import buffer_name
from sde.graph.nodes import INDEX, ZERO, Node, add, equal, load, lookup, make, var
from sde.graph.ops import Op
from sde.graph.program import Count, Gaussian
from sde.graph.tracing import Traced, as_node

#: The variable that names a step at which each path jumps once more than its noise says.
EXTRA_JUMP = "extra_jump"
#: The times between which a step runs.
START, END = lookup("times", INDEX), lookup("times", INDEX + 1.0)


class Noise(Enum):
    """What a factor stands for, which says how a finer grid's draws follow from a coarser one's."""

    BROWNIAN = "brownian"
    #: A Brownian motion that is drawn only for the steps that end at an observation date.
    OBSERVED = "observed"
    #: The number of jumps, and a size of those that the last count gave.
    COUNT = "count"
    MARK = "mark"


def noise_name(factor: int) -> str:
    return buffer_name("steps", f"noise{factor}")


class Step:
    def __init__(self) -> None:
        self.start = Traced(START)
        self.end = Traced(END)
        self.dt = self.end - self.start
        self.sqrt_dt = np.sqrt(self.dt)
        #: The factors drawn so far.
        self.factors: list[Noise] = []
        self.landing = False
        self.gaussian_draw: Gaussian | None = None
        self.count_draw: Count | None = None
        #: Set by the scheme, for continuous monitoring: the variance of each coordinate over the
        #: step, and the coordinates after the jumps at its start, if it has any.
        self.variances: list[Any] = []
        self.after_jumps: list[Any] = []

    def normal(self) -> Traced:
        """A new standard normal, along which derivatives are always pathwise."""
        return self._factor(Noise.OBSERVED if self.landing else Noise.BROWNIAN)

    def mark(self) -> Traced:
        """A new standard normal for the size of this step's jumps."""
        return self._factor(Noise.MARK)

    def _factor(self, kind: Noise) -> Traced:
        self.factors.append(kind)
        return Traced(load(noise_name(len(self.factors) - 1), INDEX))

    def gaussian(self, means: Sequence[Any], loadings: Sequence[Sequence[Any]]) -> list[Traced]:
        """`means + loadings @ Z` for new normals Z: the draw whose density estimators can move."""
        return self._draw(means, Loadings.of([list(map(as_node, row)) for row in loadings]))

    def diffuse(self, means: Sequence[Any], volatilities: Loadings) -> list[Traced]:
        """The same for Brownian motions over this step, whose variances it notes."""
        self.variances = [Traced(variance) * self.dt for variance in volatilities.variances()]
        return self._draw(means, volatilities.scaled(as_node(self.sqrt_dt)))

    def _draw(self, means: Sequence[Any], loadings: Loadings) -> list[Traced]:
        noises = tuple(self.normal().data for _ in loadings.matrix[0])
        centres = list(map(as_node, means))
        values = list(map(add, centres, loadings.applied_to(noises)))
        # No more coordinates can be held still than there are factors to move.
        held = [i for i, scale in enumerate(loadings.scales) if scale is not ZERO][: len(noises)]
        if held:
            self.gaussian_draw = Gaussian(
                values=tuple(values[i] for i in held),
                means=tuple(centres[i] for i in held),
                loadings=loadings.rows(held),
                noises=noises,
            )
        return list(map(Traced, values))

    def count(self, rate: Any) -> Traced:
        """The number of jumps in this step, at some rate a year."""
        mean: Node = as_node(rate * self.dt)
        draw = self._factor(Noise.COUNT).data
        value = make(Op.POISSON, mean, draw) + equal(INDEX, var(EXTRA_JUMP))
        self.count_draw = Count(value, mean)
        return Traced(value)

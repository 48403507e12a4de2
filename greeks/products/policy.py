"""An exercise policy: its tables, and how a traced path reads them.

On each date the asset's range is cut into cells. In each cell, what waiting gains is a polynomial
in the state, and the hedge is a number of shares. `regression.py` fits them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greeks.products.path import Date
from sde.checks import FloatArray
from sde.graph.nodes import OPTIMAL, Node, greater, lookup, make, total, var
from sde.graph.ops import Op
from sde.graph.trace import Values, current
from sde.graph.tracing import Traced, as_node
from sde.kernels.layout import GROUPS
from sde.models.definition import Expr, Operand
from sde.paths.inputs import GROUP

#: The most cells on a date. Each is then about a quarter of a standard deviation wide.
CELLS = 24
#: The groups of paths that each have a policy of their own, whose scatter shows the fit's noise.
RIVALS = 16
#: The total degree of the polynomials.
DEGREE = 3

_STRIDE, _GAINS = "policy.stride", "policy.gains"


def powers(others: int) -> list[tuple[int, int, int]]:
    """Each term of the basis: the asset's power, which other coordinate, and that one's power."""
    mixed = [(i, j) for j in range(1, DEGREE + 1) for i in range(DEGREE + 1 - j)]
    own = [(i, 0, 0) for i in range(DEGREE + 1)]
    return own + [(i, other, j) for other in range(others) for i, j in mixed]


def basis(x: Operand, others: Sequence[Operand]) -> list[Operand]:
    """The terms, from the asset's place in its cell and the other coordinates' squashed scores."""

    def ladder(value: Operand) -> list[Operand]:
        rungs = [1.0, value]
        while len(rungs) <= DEGREE:
            rungs.append(rungs[-1] * value)
        return rungs

    xs, ys = ladder(x), list(map(ladder, others))
    return [xs[i] * ys[other][j] if j else xs[i] for i, other, j in powers(len(others))]


def squashed(score: Operand) -> Operand:
    """A standard score, bent smoothly into (-1, 1) so that far paths do not rule a fit."""
    return score / np.sqrt(4.0 + score * score)


class Decision(NamedTuple):
    #: 1 where the holder exercises, and otherwise 0.
    stops: Traced
    #: The shares that hedge the option until the next date.
    shares: Traced


class Rivals(NamedTuple):
    """Other policies, as changes to a run's inputs."""

    #: In each group of paths, the policy that the same group of the fit's paths would give alone.
    groups: Values
    #: The same, but as far to the other side of the policy.
    mirrors: Values
    #: The policy, corrected by what its fit misses at the boundary.
    corrected: Values
    #: The policy that waits wherever exercise gains less than the fit's own noise.
    patient: Values


@dataclass(frozen=True, eq=False)
class Policy:
    """Every array has the dates along its first axis."""

    #: The paths that it was fitted on.
    paths: int
    #: The asset's two levels outside which the option is held, whatever the fit says.
    windows: FloatArray
    #: The asset's levels between the cells.
    edges: FloatArray
    #: By cell, the centre and the scale that map it onto [-1, 1].
    frames: FloatArray
    #: By other coordinate, the centre and the scale that give its standard score.
    scores: FloatArray
    #: By cell and term, what waiting gains.
    gains: FloatArray
    #: Likewise, what a fit to the paths nearest the boundary would add.
    corrections: FloatArray
    #: By cell, rival and term, how the fit to one group of paths differs.
    deviations: FloatArray
    #: By cell, the standard error of the mean of what waiting gains.
    margins: FloatArray
    #: By cell, the shares that hedge the option; and those from today to the first date.
    hedges: FloatArray
    first_hedge: float

    def decide(self, date: Date) -> Decision:
        trace, asset, today = current(), as_node(date.value), as_node(date.index)

        def columns(table: FloatArray, index: Node, name: str | None = None) -> list[Traced]:
            names = (name and f"{name}{k}" for k in range(table.shape[-1]))
            parts = zip(np.moveaxis(table, -1, 0), names, strict=True)
            return [Traced(lookup(trace.table(*part), index)) for part in parts]

        # At the best boundary the two choices are worth the same, and every hedge is worth nothing.
        # So moving a path across any of these comparisons changes nothing at first order.
        def above(a: Expr, b: Expr) -> Node:
            return greater(as_node(a), as_node(b), OPTIMAL)

        edges, cells = trace.table(self.edges), trace.number(self.frames.shape[1])
        levels = (lookup(edges, today * (CELLS - 1) + k) for k in range(CELLS - 1))
        cell = today * cells + total(greater(asset, level, OPTIMAL) for level in levels)
        centre, scale = columns(self.frames, cell)
        x = np.clip((date.value - centre) * scale, -1.0, 1.0)
        others = []
        for k, value in enumerate(date.others()):
            centre, scale = columns(self.scores[:, k], today)
            others.append(squashed((value - centre) * scale))

        rival = make(Op.FLOOR, var(GROUP) * (RIVALS / GROUPS), value=OPTIMAL)
        row = cell + rival * trace.number(0.0, _STRIDE)
        terms = zip(columns(self.gains, row, _GAINS), basis(x, others), strict=True)
        gain = sum(coefficient * term for coefficient, term in terms)
        low, high = columns(self.windows, today)
        stops = above(0.0, gain) * above(date.value, low) * above(high, date.value)
        return Decision(Traced(stops), Traced(lookup(trace.table(self.hedges), cell)))

    def rivals(self) -> Rivals:
        def inputs(gains: FloatArray, stride: int) -> Values:
            tables = enumerate(np.moveaxis(gains, -1, 0))
            named = {f"product.{_GAINS}{k}": table.ravel() for k, table in tables}
            return {**named, f"product.{_STRIDE}": float(stride)}

        deviations, stride = np.moveaxis(self.deviations, 2, 0), self.gains[..., 0].size
        # The dates' errors are independent. Moved all one way, each takes only its share.
        patient = self.gains.copy()
        patient[..., 0] += self.margins / (len(self.margins) - 1) ** 0.5
        return Rivals(
            inputs(self.gains + deviations, stride),
            inputs(self.gains - deviations, stride),
            inputs(self.gains + self.corrections, 0),
            inputs(patient, 0),
        )

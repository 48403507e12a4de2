"""Hands a share of a step's sensitivity from the path over to the probability measure.

A Gaussian step is X' = m + C Z. Shifting Z by -share * C^-1 (dm + dC Z) cancels that share of the
tangent of X'. The change in the density of Z is the weight that pays for the shift.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum

from sde.graph.derivative import tangents
from sde.graph.nodes import INDEX, ONE, Node, add, dot, lookup, mul, ratio, total
from sde.graph.program import Count, Gaussian


class Rule(Enum):
    """Which share each step hands over."""

    CARRY = "carry"  # none: pathwise
    COUNTS = "counts"  # none, but the score of any jump counts, which have no tangent
    EXTRA = "extra"  # the same, with a phantom path that jumps once more in place of the score
    EVERY = "every"  # all of it, at every step: likelihood ratio
    SPREAD = "spread"  # in even parts until the next observation: Malliavin weight
    LAST = "last"  # all of it just before an observation, for phantom paths: weak derivative

    @property
    def carries(self) -> bool:
        """Whether Gaussian steps hand nothing over."""
        return self in (Rule.CARRY, Rule.COUNTS, Rule.EXTRA)

    @property
    def phantoms(self) -> bool:
        return self in (Rule.LAST, Rule.EXTRA)

    @property
    def table(self) -> str:
        return f"share.{self.value}"

    @property
    def share(self) -> Node:
        return ONE if self is Rule.EVERY else lookup(self.table, INDEX)


@dataclass(frozen=True)
class Handover:
    """What one Gaussian step hands over.

    With the other factors fixed, the whole weight is `linear[i] * Z[i] + square[i] * (Z[i]**2 - 1)`
    in factor i. Those two coefficients are what a weak derivative needs.
    """

    tangents: dict[Node, Node]
    weight: Node
    linear: list[Node]
    square: list[Node]


def hand_over(step: Gaussian, seed: Callable[[Node], Node], share: Node) -> Handover:
    """The handover of `share`, given the tangents of the inputs."""
    z, scales, matrix = step.noises, step.loadings.scales, step.loadings.matrix
    d = tangents([*step.means, *scales, *(entry for row in matrix for entry in row)], seed)
    # With C = diag(scales) @ matrix, both sides are divided by the scales before they are solved.
    solver, rates = step.loadings.solver, [ratio(d[scale], scale) for scale in scales]
    slopes = [[d[entry] for entry in row] for row in matrix]
    mixed, turned = [dot(row, z) for row in matrix], [dot(row, z) for row in slopes]
    by_mean = solver.solve([ratio(d[m], s) for m, s in zip(step.means, scales, strict=True)])
    by_spread = solver.solve(list(map(add, map(mul, rates, mixed), turned)))
    square = solver.diagonal(rates, slopes)
    linear = [by_mean[i] + (by_spread[i] - square[i] * z[i]) for i in range(len(z))]
    shifts = list(map(add, by_mean, by_spread))
    moved = {noise: -share * shift for noise, shift in zip(z, shifts, strict=True)}
    for i, (value, mean) in enumerate(zip(step.values, step.means, strict=True)):
        carried = d[mean] + (d[scales[i]] * mixed[i] + scales[i] * turned[i])
        moved[value] = (1.0 - share) * carried
    return Handover(moved, share * (dot(shifts, z) - total(square)), linear, square)


def count_score(count: Count, d: Mapping[Node, Node]) -> Node:
    """The score of a Poisson count: NaN if its mean moves away from 0, where there is none."""
    return (count.value - count.mean) * ratio(d[count.mean], count.mean)

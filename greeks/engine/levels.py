"""Samples a recipe on a hierarchy of grids (Giles 2008, "Multilevel Monte Carlo path simulation").

Level 0 is the estimator on the coarsest grid, and each later level is a correction: the estimator
on its own grid less that on the one before. All levels take the first paths of one stream. So a
grid that serves two levels is run once, and its noise cancels as far as their paths overlap.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greeks.estimators.sensitivities import Sensitivity
from greeks.recipes.recipe import Recipe
from greeks.runs.order import Order, Routine, Sample
from sde.kernels.job import Job, Rows, Term
from sde.noise.sampler import Sampler
from sde.paths.coupling import FinerInputs

_FAIR_SHARE = 1 / 4

#: Names a list of columns: the level, whether they are its grid's own estimator, and the Greek.
_Key = tuple[int, bool, Sensitivity]


class Level(NamedTuple):
    """What some paths gave."""

    #: What the level adds to the estimate: a correction, unless it is level 0.
    term: Sample[Sensitivity]
    #: The estimator on its grid, which shows whether that is sound. Arrays may have only a total.
    own: Sample[Sensitivity]

    def followed_by(self, later: Level) -> Level:
        term = self.term.followed_by(later.term)
        return Level(term, term if self.own is self.term else self.own.followed_by(later.own))


@dataclass(frozen=True)
class Levels:
    sampler: Sampler
    #: The same recipe on each grid, the coarsest first.
    recipes: tuple[Recipe, ...]
    #: For each level that has been run, its paths and what they gave.
    paths: tuple[int, ...] = ()
    samples: tuple[Level, ...] = ()

    @property
    def cost(self) -> float:
        return sum(level.term.cost for level in self.samples)

    def well_sampled(self, paths: int) -> list[Sample[Sensitivity]]:
        """The estimators on the grids that have had a fair share of so many paths.

        Tails that are harmless in a run would look heavy in a much shorter one.
        """
        pairs = zip(self.samples, self.paths, strict=True)
        return [level.own for level, own in pairs if own >= _FAIR_SHARE * paths]

    def _up_to(self, level: int) -> list[Recipe]:
        recipes = list(self.recipes)
        while len(recipes) <= level:
            recipes.append(recipes[-1].on(recipes[-1].problem.trade.recording.halved()))
        return recipes

    def correction(self, paths: int) -> Routine[Sample[Sensitivity]]:
        """Level 1 alone."""
        columns = functools.partial(_columns, self._up_to(1), self.sampler, [1])
        (sample,) = yield [Order(columns, self.sampler, (0, paths))]
        return _of_level(sample, 1, 1).term

    def extended(self, paths: Sequence[int], progress: float = 0.0) -> Routine[Levels]:
        """With more paths, and perhaps more levels."""
        recipes = self._up_to(len(paths) - 1)
        done = [*self.paths, *[0] * (len(paths) - len(self.paths))]
        spans = {
            span: levels
            for span in itertools.pairwise(sorted({*done, *paths}))
            if (levels := [k for k, n in enumerate(paths) if done[k] <= span[0] < n])
        }
        work = {span: (span[1] - span[0]) << levels[-1] for span, levels in spans.items()}
        answers = yield [
            Order(
                functools.partial(_columns, recipes, self.sampler, levels),
                self.sampler,
                span,
                progress * work[span] / sum(work.values()),
            )
            for span, levels in spans.items()
        ]
        samples = dict(enumerate(self.samples))
        with np.errstate(all="ignore"):
            for levels, answer in zip(spans.values(), answers, strict=True):
                for level in levels:
                    own = _of_level(answer, level, len(levels))
                    samples[level] = samples[level].followed_by(own) if level in samples else own
        ordered = tuple(samples[level] for level in range(len(paths)))
        return Levels(self.sampler, tuple(recipes), tuple(paths), ordered)


def _columns(
    recipes: Sequence[Recipe], sampler: Sampler, levels: Sequence[int], job: Job
) -> dict[_Key, list[Rows]]:
    base, finer = recipes[0].problem.trade.inputs(job, sampler), list[FinerInputs]()
    for trade in (recipe.problem.trade for recipe in recipes[1 : levels[-1] + 1]):
        finer.append(FinerInputs(finer[-1] if finer else base, trade.recording, trade.values))

    made: dict[int, dict[Sensitivity, list[Rows]]] = {}

    def rows(grid: int) -> dict[Sensitivity, list[Rows]]:
        if grid not in made:
            made[grid] = recipes[grid].rows(finer[grid - 1] if grid else base)
        return made[grid]

    def beneath(level: int) -> dict[Sensitivity, list[Rows]]:
        if not recipes[0].problem.trade.halves:
            return rows(level - 1)
        recipe, inputs = recipes[level - 1].halved, finer[level - 1].halfway()
        inputs.update(recipe.problem.trade.values)
        return recipe.rows(inputs)

    columns: dict[_Key, list[Rows]] = {}
    for level in levels:
        own = rows(level)
        if not level:
            columns |= {(0, False, greek): entries for greek, entries in own.items()}
            continue
        for greek, less in beneath(level).items():
            pairs = zip(own[greek], less, strict=True)
            columns[level, False, greek] = [job.combine([Term(1.0, *pair)]) for pair in pairs]
        columns |= {(level, True, greek): entries[-1:] for greek, entries in own.items()}
    return columns


def _of_level(sample: Sample[_Key], level: int, levels: int) -> Level:
    def part(own: bool) -> Sample[Sensitivity]:
        places = {key[2]: place for key, place in sample.places.items() if key[:2] == (level, own)}
        start, stop = min(p.start for p in places.values()), max(p.stop for p in places.values())
        shifted = {greek: slice(p.start - start, p.stop - start) for greek, p in places.items()}
        moments = sample.moments[start:stop] if level or levels > 1 else sample.moments
        return Sample([moments], shifted, sample.cost / levels)

    term = part(False)
    return Level(term, part(True) if level else term)

"""Decides the paths of each level: the least error for a budget, or the least work for a tolerance.

For a given number of levels, the best paths go as the root of a level's variance over its cost
(Giles 2008). Every multiple of those is tried, with up to two more levels. They are rounded to 1 or
1.5 times a power of 2, which keeps Sobol's points in balance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greeks.estimators.sensitivities import PRICE
from greeks.problems.hierarchy import Hierarchy
from greeks.problems.problem import Problem
from greeks.problems.settings import FIRST_LOOK, Settings, Tolerance
from greeks.results.summary import Convergence, Summary
from sde.checks import FloatArray

#: A run may take this many times the steps of one on the usual grid. It may take the second figure
#: if its corrections are not falling, or if the step leaves more than the third of the price.
_BUDGET, _WILD_BUDGET, _ROUGH = 1.8, 16.0, 0.02
#: The fewest paths on a level. With fewer, the rare paths on which two grids differ are not met.
_LEAST_PATHS = 2**11
#: Paths grow by at most this factor at a time, since the variances of a first look are rough.
_MOST_GROWTH = 16
#: The same where there are levels, whose variances are rougher still.
_MOST_LEVEL_GROWTH = 4
_MORE_LEVELS = 2
#: A new level shrinks the remainder by the ratio, and by this much for showing that ratio again.
_SURER = 0.7
#: A level takes a stage of its own, so it must promise to cut the squared errors by this factor.
_LEVEL_HANDICAP = 1.3
#: From one level to the next, a correction's variance is taken to change as it last did, within
#: these factors: Milstein's falls to a quarter, and a likelihood ratio's doubles.
_FASTEST, _SLOWEST = 0.25, 2.0
#: The last correction's variance counts this many times, since it is extrapolated too.
_LAST_WEIGHT = 3.0
#: No value is worth knowing better than this share of itself.
_PRECISION = 1e-7
#: The share of a squared tolerance that is aimed at, or the last stage would often need another.
#: A stage that would not cut a squared error to this share is not worth running.
_AIM = 0.9
#: The multiples of the most paths that are tried: past it too, since only some levels are capped.
_MULTIPLES = 2.0 ** np.arange(-26, 8, 0.25)
#: Independent paths grow to a little more than should do, within these factors: a smaller stage is
#: not worth a look, and a larger would rest on a variance that is not known well enough.
_MARGIN, _LEAST_GROWTH, _MOST_INDEPENDENT_GROWTH = 1.05, 1.1, 64


class _Plans(NamedTuple):
    paths: list[tuple[int, ...]]
    #: The steps that each would add, in those of the coarsest grid.
    work: FloatArray
    #: The squared errors that each would leave: plans by the numbers that are watched.
    errors: FloatArray


def first_look(settings: Settings, hierarchy: Hierarchy | None) -> tuple[int, ...]:
    if hierarchy is None:
        return (settings.least_paths,)
    return (min(settings.least_paths, FIRST_LOOK),) * (1 + hierarchy.least)


def excesses(summary: Summary, targets: Tolerance) -> dict[str, float]:
    """How many times its target each standard error is."""
    return {n: float(np.max(summary.estimates[n].stderr)) / target for n, target in targets.items()}


def next_paths(
    problem: Problem, paths: tuple[int, ...], summary: Summary, targets: Tolerance
) -> tuple[int, ...]:
    """The paths of each level after one more stage, or the same again if the run is over."""
    settings, hierarchy = problem.settings, problem.hierarchy
    if settings.tolerance is None:
        return _within_budget(paths, summary, settings, hierarchy) if hierarchy else paths
    if (excess := max(excesses(summary, targets).values(), default=0.0)) <= 1:
        return paths
    if hierarchy:
        return _towards(targets, paths, summary, settings, hierarchy)
    return (_on_one_grid(paths[0], excess, settings),)


def _on_one_grid(paths: int, excess: float, settings: Settings) -> int:
    if settings.sampler.sobol:
        # Powers of 2 keep the points balanced, and errors fall at best as 1 / paths.
        wanted = paths * min(2 ** max(int(math.log2(excess)), 1), _MOST_GROWTH)
    else:
        growth = min(max(_MARGIN * excess * excess, _LEAST_GROWTH), _MOST_INDEPENDENT_GROWTH)
        wanted = math.ceil(paths * growth / FIRST_LOOK) * FIRST_LOOK
    return min(wanted, settings.max_paths)


class _Watched(NamedTuple):
    """Some entries of the Greeks, by which a run is steered."""

    #: Of one path: entries by levels.
    variances: FloatArray
    ratios: FloatArray
    #: What finer grids would remove of the standard errors, and the whole of those.
    remainders: FloatArray
    errors: FloatArray

    @staticmethod
    def of(entries: Sequence[tuple[Convergence, int]], paths: tuple[int, ...]) -> _Watched:
        parts = (
            (c.variances[:, k] * paths, c.ratio[k], c.sure[k], c.stderr[k]) for c, k in entries
        )
        return _Watched(*map(np.array, zip(*parts, strict=True)))


def _within_budget(
    paths: tuple[int, ...], summary: Summary, settings: Settings, hierarchy: Hierarchy
) -> tuple[int, ...]:
    """The stage that leaves the least sum of squared errors, each relative to its sampling's."""
    found = summary.convergence
    # An array is steered by its widest entry, and by its total.
    places = [(n, k) for n, c in found.items() for k in {int(c.stderr.argmax()), len(c.stderr) - 1}]
    watched = _Watched.of([(found[name], k) for name, k in places], paths)
    sizes = np.array([np.max(np.abs(summary.estimates[name].value)) for name, _ in places])
    scales = np.maximum(watched.variances.sum(axis=1) / settings.paths, (_PRECISION * sizes) ** 2)
    weights = np.divide(1.0, scales, out=np.zeros_like(scales), where=scales > 0)
    plans = _plans(paths, watched, weights, settings.paths, settings.paths, hierarchy.most)
    price, size = found[PRICE], abs(summary.estimates[PRICE].value)
    rough = price.sure[0] > _ROUGH * size + math.sqrt(price.variances.sum())
    share = _WILD_BUDGET if rough or any(c.stalled for c in found.values()) else _BUDGET
    spent = _work(np.zeros(len(paths)), np.array([paths]))[0]
    left = share * settings.paths * hierarchy.usual_work - spent
    scores = plans.errors @ weights * _LEVEL_HANDICAP ** np.array(list(map(len, plans.paths)))
    scores[plans.work > max(left, plans.work.min())] = np.inf
    return _after_a_look(paths, plans.paths[scores.argmin()])


def _towards(
    targets: Tolerance,
    paths: tuple[int, ...],
    summary: Summary,
    settings: Settings,
    hierarchy: Hierarchy,
) -> tuple[int, ...]:
    """The cheapest stage that should meet a tolerance, or else come near the best there is."""
    found = [summary.convergence[name] for name in targets]
    watched = _Watched.of([(c, int(c.stderr.argmax())) for c in found], paths)
    # Levels are correlated, and some of the remainder is noise. Both scale as the variances do.
    modelled = _weighted(watched.variances) @ np.reciprocal(paths, dtype=float)
    noise = np.maximum(watched.errors**2 - watched.remainders**2, 0.0)
    scales = np.divide(noise, modelled, out=np.zeros_like(noise), where=modelled > 0)
    watched = watched._replace(variances=watched.variances * scales[:, None])
    weights = np.array([target**-2 for target in targets.values()])
    plans = _plans(paths, watched, weights, paths[0], settings.max_paths, hierarchy.most)
    excess = (plans.errors * weights).max(axis=1)
    budget = _BUDGET * settings.max_paths * hierarchy.usual_work
    excess[(plans.work == 0) | (plans.work > budget)] = np.inf
    if excess.min() >= _AIM * (watched.errors**2 * weights).max():
        return paths
    good = excess <= max(_AIM, excess.min() / _AIM)
    best = _after_a_look(paths, plans.paths[np.where(good, plans.work, np.inf).argmin()])
    return tuple(
        min(n, _MOST_LEVEL_GROWTH * paths[min(k, len(paths) - 1)]) for k, n in enumerate(best)
    )


def _weighted(variances: FloatArray) -> FloatArray:
    return np.hstack([variances[:, :-1], _LAST_WEIGHT * variances[:, -1:]])


def _after_a_look(paths: tuple[int, ...], best: tuple[int, ...]) -> tuple[int, ...]:
    """New levels are looked at before more is spent, since they show whether others are needed."""
    if len(best) == len(paths):
        return best
    looks = [min(n, max(paths[-1], _LEAST_PATHS)) for n in best[len(paths) :]]
    return (*(max(n, looks[0]) for n in paths), *looks)


def _work(done: FloatArray, planned: FloatArray) -> FloatArray:
    """A grid is run once on the paths that its own level or the next one adds."""
    shared = np.minimum(planned[:, :-1], planned[:, 1:]) - np.maximum(done[:-1], done[1:])
    paths = planned - done
    paths[:, :-1] += paths[:, 1:] - np.maximum(shared, 0)
    return paths @ 2.0 ** np.arange(len(done))


def _plans(
    paths: tuple[int, ...],
    watched: _Watched,
    weights: FloatArray,
    least: int,
    most: int,
    levels: int,
) -> _Plans:
    """Level 0 has at least `least` paths, none has more than `most`, and `levels` may follow it."""
    variances = watched.variances
    with np.errstate(all="ignore"):
        trend = variances[:, -1] / variances[:, -2] if len(paths) > 2 else np.ones(len(variances))
    trend = np.clip(np.nan_to_num(trend, nan=1.0), _FASTEST, _SLOWEST)
    listed, work, errors = list[tuple[int, ...]](), [], []
    for more in range(min(_MORE_LEVELS, levels + 1 - len(paths)) + 1):
        later = variances[:, -1:] * trend[:, None] ** np.arange(1, more + 1)
        each, done = _weighted(np.hstack([variances, later])), np.array([*paths, *[0.0] * more])
        shares = np.sqrt(weights @ each / 2.0 ** np.arange(len(done)))
        # A level has no more paths than the one before, whose grid it would have to run as well.
        shares = np.maximum.accumulate(shares[::-1])[::-1] / (shares.max() or 1.0)
        wanted = np.maximum(np.outer(most * _MULTIPLES, shares), _LEAST_PATHS)
        octaves = 2 ** np.floor(np.log2(wanted))
        planned = np.where(wanted >= 1.5 * octaves, 1.5 * octaves, octaves)
        planned[:, 0] = np.maximum(planned[:, 0], least)
        planned = np.maximum(np.minimum(planned, most), done)
        listed += map(tuple, planned.astype(int).tolist())
        work.append(_work(done, planned))
        remainders = watched.remainders * (_SURER * watched.ratios) ** more
        errors.append((1 / planned) @ each.T + np.square(remainders))
    return _Plans(listed, np.concatenate(work), np.vstack(errors))

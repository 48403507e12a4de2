"""Decides the paths of each level: the least error for a budget, or the least work for a tolerance.

For a given number of levels, the best paths go as the root of a level's variance over its cost
(Giles 2008). Every multiple of those is tried, rounded to powers of 2, with up to two more levels.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from greeks.problems.hierarchy import Hierarchy
from greeks.problems.problem import Problem
from greeks.problems.settings import FIRST_LOOK, Settings, Tolerance
from greeks.results.summary import Convergence, Summary
from sde.checks import FloatArray

#: A run may take this many times the steps of one on the usual grid, or this many while its
#: corrections are not falling.
_BUDGET, _STALLED_BUDGET = 1.8, 16.0
#: The fewest paths on a level. With fewer, the rare paths on which two grids differ are not met.
_LEAST_PATHS = 2**11
#: Paths grow by at most this factor at a time, since the variances of a first look are rough.
_MOST_GROWTH = 16
_MORE_LEVELS = 2
#: A level takes a stage of its own, so it must promise to cut the squared errors by this factor.
_LEVEL_HANDICAP = 1.3
#: From one level to the next, a correction's variance is taken to change as it last did, within
#: these factors: Milstein's falls to a quarter, and a likelihood ratio's doubles.
_FASTEST, _SLOWEST = 0.25, 2.0
#: The last correction's variance counts this many times, since it is extrapolated too.
_LAST_WEIGHT = 3.0
#: No value is worth knowing better than this share of itself.
_PRECISION = 1e-7
#: A tolerance is aimed a little under, or the last stage would often need another.
_AIM = 0.9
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
        return _towards(targets, paths, summary.convergence, settings, hierarchy)
    return (_on_one_grid(paths[0], excess, settings),)


def _on_one_grid(paths: int, excess: float, settings: Settings) -> int:
    if (
        settings.sampler.sobol
    ):  # Powers of 2 keep the points balanced; errors fall at best as 1 / n.
        wanted = paths * min(2 ** max(int(math.log2(excess)), 1), _MOST_GROWTH)
    else:
        growth = min(max(_MARGIN * excess * excess, _LEAST_GROWTH), _MOST_INDEPENDENT_GROWTH)
        wanted = math.ceil(paths * growth / FIRST_LOOK) * FIRST_LOOK
    return min(wanted, settings.max_paths)


def _within_budget(
    paths: tuple[int, ...], summary: Summary, settings: Settings, hierarchy: Hierarchy
) -> tuple[int, ...]:
    """The stage that leaves the least sum of squared errors, each relative to its sampling's."""
    found = [
        (np.max(np.abs(summary.estimates[n].value)), c) for n, c in summary.convergence.items()
    ]
    watched = [
        (size, c, k) for size, c in found for k in {int(c.stderr.argmax()), -1 % len(c.stderr)}
    ]
    variances = np.array([c.variances[:, k] for _, c, k in watched]) * paths
    # Each error is weighed against the least that the run could have had on its coarsest grid.
    floors = np.square([_PRECISION * size for size, _, _ in watched])
    scales = np.maximum(variances.sum(axis=1) / settings.paths, floors)
    weights = np.divide(1.0, scales, out=np.zeros_like(scales), where=scales > 0)
    sure, ratios = (np.array([getattr(c, n)[k] for _, c, k in watched]) for n in ("sure", "ratio"))
    plans = _plans(paths, variances, sure, ratios, weights, (settings.paths,) * 2, hierarchy.most)
    share = _STALLED_BUDGET if any(c.stalled for _, c in found) else _BUDGET
    budget = share * settings.paths * hierarchy.usual_steps / hierarchy.coarsest.steps
    left = budget - _work(np.zeros(len(paths)), np.array([paths]))[0]
    affordable = plans.work <= max(left, plans.work.min())
    levels = np.array(list(map(len, plans.paths)))
    scores = plans.errors @ weights * _LEVEL_HANDICAP**levels
    best = plans.paths[np.where(affordable, scores, np.inf).argmin()]
    return _after_a_look(paths, best)


def _towards(
    targets: Mapping[str, float],
    paths: tuple[int, ...],
    found: Mapping[str, Convergence],
    settings: Settings,
    hierarchy: Hierarchy,
) -> tuple[int, ...]:
    """The next stage of a run that has not met its tolerance; `paths` if there can be none."""
    watched = [(found[name], int(found[name].stderr.argmax())) for name in targets]
    means = np.array([c.variances[:, k] for c, k in watched])
    sure, ratios, remainders, errors = (
        np.array([getattr(c, name)[k] for c, k in watched])
        for name in ("sure", "ratio", "remainder", "stderr")
    )
    # Levels are correlated, and some of the remainder is noise. Both scale as the variances do.
    sure = np.maximum(sure, np.where(means.any(axis=1), 0.0, remainders))
    modelled = means.sum(axis=1) + (_LAST_WEIGHT - 1) * means[:, -1]
    scales = np.maximum(errors**2 - sure**2, 0.0) / np.where(modelled > 0, modelled, 1.0)
    weights = np.array([(_AIM * target) ** -2 for target in targets.values()])
    limits = paths[0], settings.max_paths
    plans = _plans(
        paths, means * paths * scales[:, None], sure, ratios, weights, limits, hierarchy.most
    )
    # No level may cost more than max_paths would on the usual grid.
    most = _STALLED_BUDGET * settings.max_paths * hierarchy.usual_steps / hierarchy.coarsest.steps
    excess = np.where(
        (plans.work > 0) & (plans.work <= most), (plans.errors * weights).max(axis=1), np.inf
    )
    if not np.isfinite(excess.min()):
        return paths
    if (
        excess.min() > 1
        and paths[0] == settings.max_paths
        and excess.min() > _AIM**2 * (errors**2 * weights).max()
    ):
        return paths
    good = excess <= max(excess.min() / _AIM**2, 1.0) if excess.min() > 1 else excess <= 1
    best = _after_a_look(paths, plans.paths[np.where(good, plans.work, np.inf).argmin()])
    return (
        tuple(min(n, _MOST_GROWTH * old) for n, old in zip(best, paths, strict=False))
        + best[len(paths) :]
    )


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
    variances: FloatArray,
    remainders: FloatArray,
    ratios: FloatArray,
    weights: FloatArray,
    limits: tuple[int, int],
    most_levels: int,
) -> _Plans:
    """`variances` are of one path, for each watched number by level. `limits` bound level 0."""
    with np.errstate(all="ignore"):
        trend = variances[:, -1] / variances[:, -2] if len(paths) > 2 else np.ones(len(variances))
    trend = np.clip(np.nan_to_num(trend, nan=1.0), _FASTEST, _SLOWEST)
    listed, work, errors = list[tuple[int, ...]](), [], []
    for more in range(min(_MORE_LEVELS, most_levels + 1 - len(paths)) + 1):
        later = variances[:, -1:] * trend[:, None] ** np.arange(1, more + 1)
        each = np.hstack([variances, later])
        each[:, -1] *= _LAST_WEIGHT
        done = np.array([*paths, *[0] * more], dtype=float)
        shares = np.sqrt(weights @ each / 2.0 ** np.arange(len(done)))
        shares = np.maximum.accumulate(shares[::-1])[::-1] / (shares.max() or 1.0)
        sizes = 2.0 ** np.arange(0.0, math.log2(limits[1]) + 8, 0.25)
        planned = 2 ** np.floor(np.log2(np.maximum(np.outer(sizes, shares), _LEAST_PATHS)))
        planned[:, 0] = np.maximum(planned[:, 0], limits[0])
        planned = np.maximum(np.minimum(planned, limits[1]), done)
        listed += map(tuple, planned.astype(int).tolist())
        work.append(_work(done, planned))
        errors.append((1 / planned) @ each.T + np.square(remainders * ratios**more))
    return _Plans(listed, np.concatenate(work), np.vstack(errors))

"""Values any number of trades. Each gets the very numbers that it would get alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from greeks.engine.valuation import valuation
from greeks.estimators.sensitivities import Quoted
from greeks.problems.problem import Problem, pose
from greeks.problems.settings import Settings
from greeks.products.base import Product
from greeks.results.result import Result
from greeks.runs import progress
from greeks.runs.loop import run
from greeks.runs.order import Outcome, Routine
from greeks.runs.workers import Workers, hired
from sde.checks import RefusalError
from sde.models.base import Process

T = TypeVar("T")

#: Trades whose orders share batches. More would share a little more noise, but their running sums
#: would outgrow the processor's cache, and a small book's Python would not overlap its paths.
_COHORT = 16


def value_all(problems: Sequence[Problem], workers: Workers) -> list[Outcome[Result]]:
    """Each problem's result, or the refusal that stopped it. Results on one seed can be netted."""
    ranks = _most_alike(problems)
    cohorts = (
        [valuation(problems[k]) for k in ranks[start : start + _COHORT]]
        for start in range(0, len(ranks), _COHORT)
    )
    with progress.tracking(len(problems)) as tracker:
        outcomes = dict(zip(ranks, run(cohorts, workers, tracker), strict=True))
    return [outcomes[k] for k in range(len(problems))]


def value_one(
    model: Process | Quoted, product: Product, names: object, settings: Settings
) -> Result:
    """A portfolio of one. Doubts are listed in the result, not raised."""
    return run_one(model, product, names, settings, valuation)


def run_one(
    model: Process | Quoted,
    product: Product,
    names: object,
    settings: Settings,
    routine: Callable[[Problem], Routine[T]],
) -> T:
    with hired(settings.threads, settings.client) as workers, progress.tracking(1) as tracker:
        (outcome,) = run([[routine(pose(model, product, names, settings))]], workers, tracker)
    if isinstance(outcome, RefusalError):
        raise outcome
    return outcome


def _most_alike(problems: Sequence[Problem]) -> list[int]:
    """An order in which neighbours have most work in common.

    The noise of a longer grid serves a shorter one. Equal grids share their Brownian bridge too,
    and equal models on them their paths.
    """
    models: dict[Process, int] = {}
    trades = [problem.trade for problem in problems]
    keys = [(-t.steps, t.dates, models.setdefault(t.model, len(models))) for t in trades]
    return sorted(range(len(keys)), key=keys.__getitem__)

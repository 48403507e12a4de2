"""Runs a book's trades until the standard errors of its rows are small enough."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from greeks.books.totals import by_underlying, summed, terms_of
from greeks.books.trade import Trade
from greeks.engine.portfolio import value_all
from greeks.problems.problem import Problem
from greeks.problems.settings import Tolerance
from greeks.results.result import Estimate, Result
from greeks.runs import progress
from greeks.runs.order import Outcome
from greeks.runs.workers import Workers

#: Which rows must meet a tolerance.
Scope = Literal["trades", "totals"]

#: Trades whose errors could not add up to this share of a total's tolerance are left as they are.
_NEGLIGIBLE = 0.25
#: The others aim this much lower than should do, since a total's error is itself an estimate.
_MARGIN = 0.9
#: Netting one trade rounds its error, which must not count as a miss.
_ROUNDING = 1 + 1e-9


def value_to_tolerance(
    posed: Sequence[tuple[Trade, Problem]], tolerance: Tolerance, scope: Scope, workers: Workers
) -> tuple[dict[str, Outcome[Result]], list[str]]:
    """Each trade's outcome by id, and a doubt for each row that `max_paths` left short.

    How errors net in a total is known only once it has been run. So each round asks the trades of
    a row that is too wide to shrink their own errors by the same factor.
    """
    problems = {trade.id: problem for trade, problem in posed}
    trades = [trade for trade, _ in posed]
    rows = by_underlying(trades) if scope == "totals" else {t.id: [t] for t in trades}
    targets = {
        t.id: _own(t, problems[t.id], tolerance) if scope == "trades" else {} for t in trades
    }
    outcomes: dict[str, Outcome[Result]] = {}
    waiting, doubts, share = list(problems), list[str](), 1.0
    with progress.tracking(1) as tracker:
        while waiting:
            share /= 2  # The number of rounds is not known, so each stands for half of the rest.
            with tracker.portion(share):
                aimed = [_aimed(problems[key], targets[key]) for key in waiting]
                outcomes.update(zip(waiting, value_all(aimed, workers), strict=True))
            tighter: dict[str, dict[str, float]] = {}
            doubts = []
            for label, members in rows.items():
                for name, excess, terms in _too_wide(members, outcomes, tolerance):
                    least = _NEGLIGIBLE * tolerance[name] / len(terms)
                    able = [
                        (trade, result[name])
                        for trade, result in terms
                        if abs(trade.quantity) * _widest(result[name]) > least
                        and result.paths < problems[trade.id].settings.max_paths
                    ]
                    for trade, estimate in able:
                        target = _MARGIN * float(np.max(estimate.stderr)) / excess
                        tighter.setdefault(trade.id, {})[name] = target
                    # The engine speaks for one trade's own numbers, though not for an array's sum.
                    if not able and (scope == "totals" or terms[0][1][name].total):
                        doubts.append(_unmet(label or "the total", name, excess))
            for key, own in tighter.items():
                targets[key] |= own
            waiting = list(tighter)
    return outcomes, doubts


def _own(trade: Trade, problem: Problem, tolerance: Tolerance) -> dict[str, float]:
    """The tolerance of one unit of a trade."""
    names = (problem.settings.tolerance or {}) if trade.quantity else {}
    return {name: tolerance[name] / abs(trade.quantity) for name in names}


def _aimed(problem: Problem, tolerance: Tolerance) -> Problem:
    return replace(problem, settings=replace(problem.settings, tolerance=dict(tolerance)))


def _widest(estimate: Estimate) -> float:
    """An array's sum has a row too."""
    return max(float(np.max(estimate.stderr)), estimate.total.stderr if estimate.total else 0.0)


def _too_wide(
    trades: Sequence[Trade], outcomes: Mapping[str, Outcome[Result]], tolerance: Tolerance
) -> Iterator[tuple[str, float, list[tuple[Trade, Result]]]]:
    """Each Greek whose sum misses its tolerance, by what factor, and the trades that have it."""
    priced = [(trade, found) for trade in trades if isinstance(found := outcomes[trade.id], Result)]
    for name, target in tolerance.items():
        if terms := [(trade, result) for trade, result in priced if name in result]:
            excess = _widest(summed(terms_of(terms, name))) / target
            if excess > _ROUNDING:
                yield name, excess, terms


def _unmet(label: str, name: str, excess: float) -> str:
    return (
        f"{label}: {name}: the tolerance was not met. After max_paths the standard error is "
        f"{excess:.3g} times the target."
    )

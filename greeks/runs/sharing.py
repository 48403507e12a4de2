"""Puts trades under one model on one time grid, so that a job simulates their paths only once."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from greeks.estimators.sensitivities import EXPIRY
from greeks.runs.valuation import Valuation
from sde.paths.grid import SAME_TIME, Grid, Recording

#: A weight is as noisy as the time to the first date is short. Trades share a grid only if those
#: times are within this factor of each other.
_FIRST_DATE_RATIO = 16
#: Trades in one job. With more, the job's running sums would outgrow the processor's cache.
MOST_TRADES = 128


def _family(valuation: Valuation) -> Any:
    """Equal for trades that may share a grid, and None for one that gains nothing by it."""
    trade = valuation.trade
    if trade.grid.steps <= 1 or any(EXPIRY in greek.keys for greek in valuation.greeks):
        return None
    months = 12 * float(trade.grid.knots[1])
    bracket = math.floor(math.log(months / 0.85, _FIRST_DATE_RATIO))
    return trade.model, trade.scheme, trade.continuous, bracket


def _clusters(family: list[Valuation]) -> Iterator[list[Valuation]]:
    """Cuts a family wherever the shared dates would far outnumber any one trade's steps."""
    cluster: list[Valuation] = []
    dates: set[int] = set()
    room = 0
    for valuation in sorted(family, key=lambda v: (v.trade.horizon, v.trade.fixed_dates)):
        own = {round(date / SAME_TIME) for date in valuation.trade.fixed_dates}
        room = max(room, 2 * len(own), 64)
        if len(cluster) == MOST_TRADES or len(dates | own) > room:
            yield cluster
            cluster, dates, room = [], set(), max(2 * len(own), 64)
        cluster.append(valuation)
        dates |= own
    yield cluster


def batches(valuations: Sequence[Valuation]) -> list[list[Valuation]]:
    """Lay trades on shared grids, and sort them into jobs."""
    families: dict[Any, list[Valuation]] = {}
    for valuation in valuations:
        families.setdefault(_family(valuation), []).append(valuation)
    apart = sorted(families.pop(None, []), key=lambda v: v.trade.horizon)
    jobs = [apart[start : start + MOST_TRADES] for start in range(0, len(apart), MOST_TRADES)]
    for cluster in (cluster for family in families.values() for cluster in _clusters(family)):
        if len(cluster) > 1:
            trades = [valuation.trade for valuation in cluster]
            dates = tuple({date for trade in trades for date in trade.fixed_dates})
            grid = Grid(dates, {(trade.horizon, trade.least_steps) for trade in trades})
            recording = Recording(grid, None if trades[0].continuous else dates)
            for valuation in cluster:
                valuation.use(valuation.trade.on(recording))
        jobs.append(cluster)
    return jobs

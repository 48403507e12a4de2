"""Totals by underlying."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from greeks.books.problems import Failure
from greeks.books.rows import RiskRow, rows_of
from greeks.books.spelling import folded
from greeks.books.trade import Trade
from greeks.results.netting import net
from greeks.results.result import Estimate

Priced = tuple[Trade, Mapping[str, Estimate]]


def by_underlying(trades: Iterable[Trade]) -> dict[str, list[Trade]]:
    groups: dict[str, list[Trade]] = defaultdict(list)
    for trade in trades:
        groups[trade.underlying].append(trade)
    return groups


def totals(priced: Iterable[Priced], failures: Iterable[Failure]) -> Iterator[RiskRow]:
    groups: dict[str, list[Priced]] = defaultdict(list)
    for trade, estimates in priced:
        groups[trade.underlying].append((trade, estimates))
    spoilt = {folded(failure.underlying) for failure in failures}
    # A failed trade that matches no total may have a misspelt underlying, and belong to any.
    astray = "" in spoilt or not spoilt <= set(map(folded, groups))
    for underlying, group in groups.items():
        complete = not astray and folded(underlying) not in spoilt
        names = dict.fromkeys(name for _, estimates in group for name in estimates)
        sums = {name: summed([(t, e[name]) for t, e in group if name in e]) for name in names}
        for row in rows_of("", underlying, sums):
            yield row._replace(complete=complete)


def unlike(trades: Iterable[Trade]) -> Iterator[str]:
    """Warnings about totals that add Greeks which do not measure the same thing."""
    for underlying, group in by_underlying(trades).items():
        own = {trade.model for trade in group}
        if not underlying and len({model.start for model in own}) > 1:
            yield "trades with no underlying have different spots, but one total. Name each one's."
        elif underlying and len(kinds := sorted({type(model).__name__ for model in own})) > 1:
            yield f"the totals of {underlying} mix {' and '.join(kinds)}, whose vegas differ."


def summed(terms: Sequence[tuple[Trade, Estimate]]) -> Estimate:
    """Arrays add entry by entry only if their entries mean the same. Their sums always add."""
    layouts = {
        (np.shape(e.value), trade.model.pillars()) if e.total else None for trade, e in terms
    }
    return net((t.quantity, e if len(layouts) == 1 else e.total or e) for t, e in terms)

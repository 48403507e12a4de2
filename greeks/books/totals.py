"""Totals by underlying."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greeks.books.buckets import Layout, layout_of, names_of
from greeks.books.problems import Failure
from greeks.books.rows import RiskRow, rows_of
from greeks.books.spelling import folded
from greeks.books.trade import Trade
from greeks.results.netting import net
from greeks.results.result import Estimate
from sde.models.base import plain_model

Priced = tuple[Trade, Mapping[str, Estimate]]

#: The most trades that a warning names.
_NAMED = 5


class Term(NamedTuple):
    """One trade's part in the total of a Greek."""

    trade: Trade
    estimate: Estimate
    layout: Layout


Terms = Sequence[Term]


def by_underlying(trades: Iterable[Trade]) -> dict[str, list[Trade]]:
    groups: dict[str, list[Trade]] = defaultdict(list)
    for trade in trades:
        groups[trade.underlying].append(trade)
    return groups


def totals(
    priced: Iterable[Priced], failures: Iterable[Failure], notes: list[str]
) -> Iterator[RiskRow]:
    """What deserves a warning is added to `notes`."""
    groups: dict[str, list[Priced]] = defaultdict(list)
    for trade, estimates in priced:
        groups[trade.underlying].append((trade, estimates))
    spoilt = {folded(failure.underlying) for failure in failures}
    # A failed trade that matches no total may have a misspelt underlying, and belong to any.
    astray = "" in spoilt or not spoilt <= set(map(folded, groups))
    for underlying, group in groups.items():
        complete = not astray and folded(underlying) not in spoilt
        names = dict.fromkeys(name for _, estimates in group for name in estimates)
        sums, buckets = {}, {}
        for name in names:
            sums[name] = summed(terms := terms_of(group, name))
            if bucketed := _bucketed(terms):
                buckets[name] = names_of(bucketed[0].layout, bucketed[0].trade.today)
                if len(bucketed) < len(terms):
                    notes.append(_left_out(underlying, name, terms, bucketed))
        for row in rows_of("", underlying, sums, buckets):
            yield row._replace(complete=complete)


def unlike(trades: Iterable[Trade]) -> Iterator[str]:
    """Warnings about totals that add Greeks which do not measure the same thing."""
    for underlying, group in by_underlying(trades).items():
        own = {plain_model(trade.model) for trade in group}
        if not underlying and len({model.start for model in own}) > 1:
            yield "trades with no underlying have different spots, but one total. Name each one's."
        elif underlying and len(kinds := sorted({type(model).__name__ for model in own})) > 1:
            yield f"the totals of {underlying} mix {' and '.join(kinds)}, whose vegas differ."


def summed(terms: Terms) -> Estimate:
    """Arrays add entry by entry only if their entries mean the same. Their sums always add."""
    bucketed = _bucketed(terms)
    if len(bucketed) == len(terms):
        return net((trade.quantity, estimate) for trade, estimate, _ in terms)
    whole = net((trade.quantity, estimate.total or estimate) for trade, estimate, _ in terms)
    return replace(summed(bucketed), total=whole) if bucketed else whole


def terms_of(priced: Iterable[Priced], greek: str) -> Terms:
    return [
        Term(trade, found[greek], layout_of(trade, greek) if found[greek].total else ())
        for trade, found in priced
        if greek in found
    ]


def _bucketed(terms: Terms) -> Terms:
    """The terms whose buckets the total has: the only kind that there is, or else the market's."""
    kinds: dict[Hashable, list[Term]] = defaultdict(list)
    for term in terms:
        if term.estimate.total:
            kinds[np.shape(term.estimate.value), term.layout].append(term)
    found = list(kinds.values())
    if len(found) > 1:
        found = [alike for alike in found if not all(term.trade.overrides for term in alike)]
    return found[0] if len(found) == 1 else []


def _left_out(underlying: str, greek: str, terms: Terms, bucketed: Terms) -> str:
    counted = {term.trade.id for term in bucketed}
    ids = [term.trade.id for term in terms if term.trade.id not in counted]
    more = f" and {len(ids) - _NAMED:,} more" if len(ids) > _NAMED else ""
    return (
        f"the buckets of {underlying or 'the total'}'s {greek} leave out {', '.join(ids[:_NAMED])}"
        f"{more}, whose {greek} does not have them. The row {greek} itself counts every trade."
    )

"""Runs the engine over the trades of a book, once for each scenario."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from greeks.books.book import Book
from greeks.books.problems import CellError, Failure
from greeks.books.rows import CHANGE, PRICE, RiskRow, rows_of
from greeks.books.scenarios import BASE, Scenario
from greeks.books.spelling import choose
from greeks.books.totals import Priced, totals
from greeks.books.trade import Trade
from greeks.estimators.sensitivities import available
from greeks.products.base import Product
from greeks.results.netting import net
from greeks.results.result import Estimate, Result
from greeks.runs import progress
from greeks.runs.portfolio import Outcome, Position, value_all
from greeks.runs.settings import Settings
from sde.checks import InputError, shown
from sde.models.base import Process


@dataclass(frozen=True)
class Pricing:
    """Rows in raw units, the trades that have none, and the engine's doubts about the others."""

    rows: list[RiskRow] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def price(
    book: Book, names: Sequence[str] | None, settings: Settings, ladder: Sequence[Scenario]
) -> Pricing:
    """Each trade's price and those of the Greeks `names` that it has, and their totals."""
    pricing = Pricing(failures=list(book.failures))
    with settings.connected() as settings, progress.tracking(1 + len(ladder)) as tracker:

        def run(scenario: Scenario, trades: Sequence[Trade]) -> list[tuple[Trade, Outcome]]:
            with tracker.portion(1):
                return _value(scenario, trades, names, settings)

        priced = _add(pricing, BASE, run(BASE, book.trades), {}, book.failures)
        base = {trade.id: estimates[PRICE] for trade, estimates in priced}
        trades, missing = [trade for trade, _ in priced], list(pricing.failures)
        for scenario in ladder:
            _add(pricing, scenario, run(scenario, trades), base, missing)
    return pricing


def known_greeks(names: Iterable[str], trades: Iterable[tuple[Process, Product]]) -> list[str]:
    """The names as the engine spells them. Each must be a Greek of some trade."""
    if not isinstance(names, Iterable):
        raise InputError("greeks", f"must be a list of names, not {shown(names)}.")
    known = dict.fromkeys(name for trade in trades for name in available(*trade))
    try:
        chosen = dict.fromkeys(choose(str(name), [PRICE, *known]) for name in names)
    except CellError as error:
        raise InputError("greeks", f"must name Greeks that these trades have: {error}") from None
    return [name for name in chosen if name != PRICE]


def _value(
    scenario: Scenario, trades: Sequence[Trade], names: Sequence[str] | None, settings: Settings
) -> list[tuple[Trade, Outcome]]:
    positions: dict[str, Position] = {}
    outcomes: dict[str, Outcome] = {}
    for trade in trades:
        has = available(trade.model, trade.product) if names else ()
        own = None if names is None else [name for name in names if name in has]
        try:
            positions[trade.id] = (*scenario.applied(trade), own)
        except ValueError as error:
            outcomes[trade.id] = error
    outcomes.update(zip(positions, value_all(list(positions.values()), settings), strict=True))
    return [(trade, outcomes[trade.id]) for trade in trades]


def _add(
    pricing: Pricing,
    scenario: Scenario,
    outcomes: Iterable[tuple[Trade, Outcome]],
    base: dict[str, Estimate],
    missing: Sequence[Failure],
) -> list[Priced]:
    """Add one scenario's rows. Its totals lack the `missing` trades and those that fail now."""
    where = "" if scenario == BASE else f"at {scenario}, "
    rows: list[RiskRow] = []
    priced: list[Priced] = []
    failures = []
    for trade, outcome in outcomes:
        try:
            if not isinstance(outcome, Result):
                raise outcome
            estimates = _with_change(outcome, base.get(trade.id))
            rows += list(rows_of(trade.id, trade.underlying, estimates, trade.quantity))
        except (ValueError, OverflowError) as error:
            reason = trade.place.say(f"{where}{error}")
            failures.append(Failure(trade.id, reason, trade.underlying))
        else:
            priced.append((trade, estimates))
            pricing.doubts.extend(f"{trade.id}: {where}{doubt}" for doubt in outcome.warnings)
    rows += totals(priced, [*missing, *failures])
    spot_shift, vol_shift = scenario
    pricing.rows.extend(row._replace(spot_shift=spot_shift, vol_shift=vol_shift) for row in rows)
    pricing.failures.extend(failures)
    return priced


def _with_change(result: Result, base: Estimate | None) -> dict[str, Estimate]:
    if base is None:
        return dict(result)
    change = net([(1.0, result[PRICE]), (-1.0, base)], "difference")
    return {PRICE: result[PRICE], CHANGE: change, **result}

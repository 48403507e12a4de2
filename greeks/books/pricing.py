"""Runs the engine over the trades of a book, once for each scenario."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from greeks.books.book import Book
from greeks.books.buckets import layout_of, names_of
from greeks.books.problems import CellError, Failure
from greeks.books.rows import CHANGE, PRICE, RiskRow, rows_of
from greeks.books.scenarios import BASE, Scenario
from greeks.books.spelling import choose
from greeks.books.tolerance import Scope, value_to_tolerance
from greeks.books.totals import Priced, totals
from greeks.books.trade import Trade
from greeks.engine.portfolio import value_all
from greeks.estimators.sensitivities import Quoted, available
from greeks.problems.problem import Problem, pose
from greeks.problems.settings import Settings, Tolerance
from greeks.products.base import Product
from greeks.results.netting import net
from greeks.results.result import Estimate, Result
from greeks.runs import progress
from greeks.runs.order import Outcome
from greeks.runs.workers import hired
from sde.checks import InputError, RefusalError, shown
from sde.models.base import Process, plain_model
from sde.models.percentages import slip_messages


@dataclass(frozen=True)
class Pricing:
    """Rows in raw units, the trades that have none, and the engine's doubts about the others."""

    rows: list[RiskRow] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Warnings about what the totals hold."""


def price(
    book: Book,
    names: Sequence[str] | None,
    settings: Settings,
    ladder: Sequence[Scenario],
    scope: Scope = "trades",
) -> Pricing:
    """Each trade's price and those of the Greeks `names` that it has, and their totals."""
    pricing = Pricing(failures=list(book.failures))
    with (
        hired(settings.threads, settings.client) as workers,
        progress.tracking(1 + len(ladder)) as tracker,
    ):

        def run(scenario: Scenario, trades: Sequence[Trade]) -> list[tuple[Trade, Outcome[Result]]]:
            with tracker.portion(1):
                found = [(trade, _posed(scenario, trade, names, settings)) for trade in trades]
                posed = [(trade, p) for trade, p in found if isinstance(p, Problem)]
                if settings.tolerance is None:
                    results = value_all([problem for _, problem in posed], workers)
                    valued = {t.id: result for (t, _), result in zip(posed, results, strict=True)}
                else:
                    valued, doubts = value_to_tolerance(posed, settings.tolerance, scope, workers)
                    pricing.doubts.extend(_where(scenario) + doubt for doubt in doubts)
            return [(t, valued[t.id] if isinstance(p, Problem) else p) for t, p in found]

        priced = _add(pricing, BASE, run(BASE, book.trades), {}, book.failures)
        base = {trade.id: estimates[PRICE] for trade, estimates in priced}
        trades, missing = [trade for trade, _ in priced], list(pricing.failures)
        for scenario in ladder:
            _add(pricing, scenario, run(scenario, trades), base, missing)
    return pricing


def known_tolerance(
    tolerance: Tolerance, names: Sequence[str] | None, trades: Iterable[Trade]
) -> dict[str, float]:
    """The same by the engine's names. Each must be among `names`, or else be some trade's."""
    if names is None:
        names = list(dict.fromkeys(n for t in trades for n in available(t.model, t.product)))
    try:
        return {choose(str(name), [PRICE, *names]): target for name, target in tolerance.items()}
    except CellError as error:
        raise InputError("tolerance", f"must name Greeks that are estimated: {error}") from None


def known_greeks(
    names: Iterable[str], trades: Iterable[tuple[Process | Quoted, Product]]
) -> list[str]:
    """The names as the engine spells them. Each must be a Greek of some trade."""
    if not isinstance(names, Iterable):
        raise InputError("greeks", f"must be a list of names, not {shown(names)}.")
    known = dict.fromkeys(name for trade in trades for name in available(*trade))
    try:
        chosen = dict.fromkeys(choose(str(name), [PRICE, *known]) for name in names)
    except CellError as error:
        raise InputError("greeks", f"must name Greeks that these trades have: {error}") from None
    return [name for name in chosen if name != PRICE]


def _posed(
    scenario: Scenario, trade: Trade, names: Sequence[str] | None, settings: Settings
) -> Outcome[Problem]:
    """A trade's problem, for those of the Greeks and of the tolerances that it has."""
    if names or settings.tolerance:
        has = {PRICE, *available(trade.model, trade.product)}
        names = names and [name for name in names if name in has]
        if settings.tolerance:
            own = {name: target for name, target in settings.tolerance.items() if name in has}
            settings = replace(settings, tolerance=own)
    try:
        return pose(*scenario.applied(trade), names, settings)
    except RefusalError as error:
        return error


def _where(scenario: Scenario) -> str:
    return "" if scenario == BASE else f"at {scenario}, "


def _add(
    pricing: Pricing,
    scenario: Scenario,
    outcomes: Iterable[tuple[Trade, Outcome[Result]]],
    base: dict[str, Estimate],
    missing: Sequence[Failure],
) -> list[Priced]:
    """Add one scenario's rows. Its totals lack the `missing` trades and those that fail now."""
    where = _where(scenario)
    rows: list[RiskRow] = []
    priced: list[Priced] = []
    failures = []
    for trade, outcome in outcomes:
        try:
            if not isinstance(outcome, Result):
                raise outcome
            estimates = _with_change(outcome, base.get(trade.id))
            arrays = (name for name, estimate in estimates.items() if estimate.total)
            buckets = {name: names_of(layout_of(trade, name), trade.today) for name in arrays}
            rows += list(rows_of(trade.id, trade.underlying, estimates, buckets, trade.quantity))
        except RefusalError as error:
            reason = trade.place.say(f"{where}{error}")
            failures.append(Failure(trade.id, reason, trade.underlying))
        else:
            priced.append((trade, estimates))
            pricing.doubts.extend(_doubts(trade, scenario, outcome))
    rows += totals(priced, [*missing, *failures], pricing.notes)
    spot_shift, vol_shift = scenario
    pricing.rows.extend(row._replace(spot_shift=spot_shift, vol_shift=vol_shift) for row in rows)
    pricing.failures.extend(failures)
    return priced


def _doubts(trade: Trade, scenario: Scenario, result: Result) -> Iterator[str]:
    """The engine's doubts about a trade, and any that a fit has only in this scenario."""
    if isinstance(trade.model, Process) and not result.warnings:
        return
    (model, product), where = scenario.applied(trade), _where(scenario)
    # A cell that could be a percentage without its sign is refused, so any large one is meant.
    said = slip_messages(plain_model(model).percentage_slips(product.expiry))
    if not isinstance(model, Process) and not isinstance(trade.model, Process):
        new = (doubt for doubt in model.warnings if doubt not in trade.model.warnings)
        yield from (f"{trade.underlying}: {where}{doubt}" for doubt in new)
        said += model.warnings
    yield from (f"{trade.id}: {where}{doubt}" for doubt in result.warnings if doubt not in said)


def _with_change(result: Result, base: Estimate | None) -> dict[str, Estimate]:
    if base is None:
        return dict(result)
    change = net([(1.0, result[PRICE]), (-1.0, base)], "difference")
    return {PRICE: result[PRICE], CHANGE: change, **result}

"""The entry point for books: `greeks.risk`."""

from __future__ import annotations

import datetime
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

from greeks.books.book import Book, read_book
from greeks.books.cells.dates import read_date
from greeks.books.files.source import load
from greeks.books.output.units import Units, in_raw_units, in_units
from greeks.books.pricing import known_greeks, known_tolerance, price
from greeks.books.problems import CellError, UnusableInputError
from greeks.books.record import describe
from greeks.books.result import Risk
from greeks.books.scenarios import Scenario, rungs
from greeks.books.spelling import printable
from greeks.books.tolerance import Scope
from greeks.books.totals import unlike
from greeks.errors import AccuracyWarning
from greeks.problems.settings import Settings
from sde.checks import InputError, choice, shown
from sde.noise.sampler import DEFAULT_SEED

if TYPE_CHECKING:
    import pandas as pd

#: The failures that an error lists when a book has no good row.
_LISTED = 20


def risk(
    book: str | os.PathLike[str] | pd.DataFrame,
    market: str | os.PathLike[str] | pd.DataFrame | None = None,
    *,
    date: datetime.date | str | None = None,
    greeks: Iterable[str] | str | None = None,
    method: str = "auto",
    paths: int | None = None,
    tolerance: Mapping[str, float] | None = None,
    tolerance_for: Scope = "trades",
    max_paths: int | None = None,
    steps: int | None = None,
    step_bias: bool = False,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    units: Units = "raw",
    spot_ladder: Iterable[float] | None = None,
    vol_ladder: Iterable[float] | None = None,
    client: object = None,
) -> Risk:
    """The price and Greeks of each trade in a book, and their totals by underlying.

    `book` and `market` are CSV, TSV or xlsx files, or DataFrames with the same columns. `date` is
    the valuation date. `units="desk"` gives vega per point, theta per day and rho per basis point.
    `spot_ladder=[-0.1, 0.1]` prices the book again with spots 10% lower and higher, and
    `vol_ladder=[0.01]` with volatilities a point higher. `tolerance` gives the standard errors to
    reach, quantity and units included: by each trade, or with `tolerance_for="totals"` by the total
    of each underlying. The rest is as in `greeks.estimate`.

    A bad trade does not stop the others: see the result's `failures`. Input that is unusable as a
    whole raises a `ValueError`.
    """
    settings = Settings.of(
        method=method,
        paths=paths,
        tolerance=tolerance,
        max_paths=max_paths,
        steps=steps,
        step_bias=step_bias,
        seed=seed,
        threads=threads,
        client=client,
    )
    result, concerns = assess(
        book, market, settings, date, greeks, units, spot_ladder, vol_ladder, tolerance_for
    )
    for message in concerns:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def assess(
    book: str | os.PathLike[str] | pd.DataFrame,
    market: str | os.PathLike[str] | pd.DataFrame | None,
    settings: Settings,
    date: datetime.date | str | None,
    greeks: Iterable[str] | str | None,
    units: Units,
    spot_ladder: Iterable[float] | None,
    vol_ladder: Iterable[float] | None,
    scope: Scope,
) -> tuple[Risk, list[str]]:
    """The result, and a summary of its failures and doubts. No warning is raised."""
    choice("units", units, get_args(Units))
    if choice("tolerance_for", scope, get_args(Scope)) != "trades" and not settings.tolerance:
        raise InputError("tolerance_for", "has no meaning without a tolerance.")
    today = valuation_date(date)
    spots, vols = rungs("spot_ladder", spot_ladder), rungs("vol_ladder", vol_ladder)
    trades, prices = load(book, "book"), None if market is None else load(market, "market")
    read = read_book(trades, prices, today)
    require_trades(read, trades.name)
    asked = [greeks] if isinstance(greeks, str) else greeks
    pairs = ((trade.model, trade.product) for trade in read.trades)
    names = None if asked is None else known_greeks(asked, pairs)

    ladder = [*(Scenario(spot_shift=s) for s in spots), *(Scenario(vol_shift=s) for s in vols)]
    extent: dict[str, object] = {"paths": settings.paths}
    if settings.tolerance:
        targets = known_tolerance(settings.tolerance, names, read.trades)
        extent = {"tolerance": targets, "tolerance_for": scope, "max_paths": settings.max_paths}
        raw = {name: in_raw_units(name, target, units) for name, target in targets.items()}
        settings = replace(settings, tolerance=raw)
    pricing = price(read, names, settings, ladder, scope)

    keywords = {
        "date": today.isoformat() if today else None,
        "greeks": names,
        "method": settings.method.value,
        **extent,
        "steps": settings.steps,
        **({"step_bias": True} if settings.step_bias else {}),
        "seed": settings.sampler.seed,
        "units": units,
        "spot_ladder": spots,
        "vol_ladder": vols,
    }
    count, failed = len(read.trades) + len(read.failures), len({f.id for f in pricing.failures})
    concerns = []
    if failed:
        message = f"{failed:,} of {count:,} trades failed, so totals are incomplete: see .failures."
        concerns.append(message)
    if doubts := list(dict.fromkeys([*read.doubts, *pricing.doubts])):
        more = f" See .warnings for {len(doubts) - 1:,} more." if doubts[1:] else ""
        concerns.append(doubts[0] + more)
    result = Risk(
        [in_units(row, units) for row in pricing.rows],
        pricing.failures,
        [*read.notes, *unlike(read.trades), *dict.fromkeys(pricing.notes), *doubts],
        {**describe(trades, prices, keywords, read.quotes), "trades": count, "failed": failed},
        [*(each.path for each in (trades, prices) if each and each.path), *read.quote_files],
    )
    return result, concerns


def valuation_date(date: Any) -> datetime.date | None:
    if date is None:
        return None
    try:
        if day := read_date(date.strip() if isinstance(date, str) else str(date)[:10]):
            return day
    except CellError as error:
        raise InputError("date", str(error)) from None
    raise InputError("date", f"must be a date, written as YYYY-MM-DD, not {shown(date)}.")


def require_trades(book: Book, name: str) -> None:
    if not book.trades:
        lines = [f"{name}: no trade could be read."]
        lines += [f"warning: {note}" for note in book.notes[:_LISTED]]
        lines += [f"failed {each.id}: {each.reason}" for each in book.failures[:_LISTED]]
        raise UnusableInputError("\n".join(map(printable, lines)))

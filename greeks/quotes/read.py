"""From a file of quotes, in any layout, to `Quotes`."""

from __future__ import annotations

import datetime
import os
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

from greeks.books.files.source import Source, load
from greeks.books.problems import CellError
from greeks.quotes.chain import read_chain
from greeks.quotes.columns import is_label
from greeks.quotes.deltas import Conventions
from greeks.quotes.expiries import read_day
from greeks.quotes.grid import read_grid
from greeks.quotes.listing import with_implied_terms
from greeks.quotes.matrix import read_matrix
from greeks.quotes.quotes import EXERCISES, Quotes
from greeks.quotes.smile import read_smile
from greeks.quotes.terms import Terms
from sde import BlackScholes
from sde.checks import POSITIVE, InputError, choice, shown
from sde.models.base import CashDividends
from sde.models.curve import Curve

if TYPE_CHECKING:
    import pandas as pd


def read_quotes(
    quotes: str | os.PathLike[str] | pd.DataFrame | Source,
    *,
    spot: float | None = None,
    date: str | datetime.date | None = None,
    rate: float | Curve | None = None,
    dividend: float | Curve | None = None,
    cash_dividends: CashDividends = (),
    exercise: str | None = None,
    delta: str = "spot",
    premium_adjusted: bool = False,
    atm: str = "delta_neutral",
    strangle: str = "broker",
) -> Quotes:
    """Read an option chain, a matrix of volatilities or an FX smile, from a file or a DataFrame.

    `spot` and `date` win over the file's own. `rate`, `dividend` and `cash_dividends` are as for a
    model; a chain's calls and puts give those that are left out. `exercise` is "european" or
    "american", and is told from the quotes if it is left out.

    An FX smile's `delta` is "spot" or "forward", its `atm` "delta_neutral", "forward" or "spot",
    and its `strangle` "broker" or "smile".

    Quotes that cannot be used are kept, each with its `reason`. What was assumed is in `warnings`.
    """
    # A model checks these, so that they mean here just what they mean there.
    model = BlackScholes(
        spot=1.0,
        vol=0.0,
        rate=0.0 if rate is None else rate,
        dividend=0.0 if dividend is None else dividend,
        cash_dividends=cash_dividends,
    )
    given = Terms(
        spot=None if spot is None else POSITIVE.number("spot", spot),
        today=None if date is None else read_today(date),
        rate=None if rate is None else model.rate,
        dividend=None if dividend is None else model.dividend,
        cash_dividends=model.cash_dividends,
        exercise=None if exercise is None else choice("exercise", exercise, EXERCISES),
    )
    conventions = Conventions(delta, premium_adjusted, atm, strangle)
    source = load(_with_labels(quotes), "quotes")
    grid = read_grid(source)
    terms = given.completed(grid)
    if grid.is_matrix:
        read = read_matrix(grid, terms)
    elif grid.find("atm"):
        read = read_smile(grid, terms, conventions)
    else:
        terms = with_implied_terms(grid, terms)
        read = read_chain(grid, terms)
    if not read.used.any():
        raise grid.refusal(f"has no quote that can be used: {read.set_aside()}.")
    notes = tuple(dict.fromkeys(grid.notes))
    # A caller who loaded the file itself, as a book does, also reports on it.
    for note in () if isinstance(quotes, Source) else notes:
        warnings.warn(note, stacklevel=2)
    return replace(
        read,
        date=terms.today,
        file=source.name,
        sha256=source.sha256(),
        warnings=notes,
    )


def read_today(given: object) -> datetime.date:
    try:
        day = read_day(str(given).strip())
    except CellError as error:
        raise InputError("date", str(error)) from None
    if day is None:
        raise InputError("date", f"must be a date such as 2026-01-30, not {shown(given)}.")
    return day


def _with_labels(quotes: str | os.PathLike[str] | pd.DataFrame | Source) -> object:
    """The index of a DataFrame holds a matrix's or a smile's labels, even if it has no name."""
    if not hasattr(quotes, "columns"):
        return quotes
    frame: pd.DataFrame = quotes
    if frame.empty or list(frame.index.names) != [None]:
        return frame
    counts_rows = frame.index.dtype.kind in "iu" and not is_label(str(frame.columns[0]))
    return frame if counts_rows else frame.rename_axis("index")

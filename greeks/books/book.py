"""A book: the trades that can be read, with the rows that cannot."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from greeks.books import catalogue
from greeks.books.files.header import Columns
from greeks.books.files.source import Source, load
from greeks.books.files.table import Row, read_rows
from greeks.books.fitting import CONVENTIONS
from greeks.books.market import Market
from greeks.books.problems import Failure, RowError
from greeks.books.spelling import key
from greeks.books.trade import Trade, TradeReader

_TOTALS = {"total", "totals", "subtotal", "grandtotal", "sum"}
_NEVER_SUMMED = ("product", "option_type")


@dataclass(frozen=True)
class Book:
    trades: list[Trade] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """The warnings of quotes and of fits, which bear on every number of their underlying."""
    quotes: dict[str, Source] = field(default_factory=dict)
    """The files of quotes that were read, by underlying."""
    quote_files: list[Path] = field(default_factory=list)
    """Those that the market file names, which no result may replace."""


def read_book(
    source: Path | Source, prices: Path | Source | None = None, today: date | None = None
) -> Book:
    book = Book()
    models, products = catalogue.models(), catalogue.products()
    shared = ["underlying", "model", "calendar", "day_count", "discount", "sticky"]
    shared += catalogue.columns_of(models)
    own = ["id", "product", "quantity", *catalogue.columns_of(products)]
    rows = read_rows(load(source, "book"), Columns([*own, *shared], required="product"), book.notes)
    quoting = ["quotes", *CONVENTIONS]
    market = Market(load(prices, "market"), [*shared, *quoting], book.notes) if prices else None
    reader = TradeReader(models, products, market, today, book.notes)

    first_rows: dict[str, int | None] = {}
    for row in rows:
        if _is_total(row):
            book.notes.append(row.place.say("skipped as a row of totals."))
            continue
        cell = row.cell("id")
        trade_id = str(cell.text) if cell else f"row {row.place.row}"
        try:
            if (first := first_rows.setdefault(trade_id, row.place.row)) != row.place.row:
                message = f"row {first} has the same id. Give each trade its own."
                raise RowError(row.place_of("id").say(message))
            book.trades.append(reader.read(row, trade_id))
        except RowError as error:
            underlying = "" if row.overruns else str(row.text("underlying"))
            book.failures.append(Failure(trade_id, str(error), underlying))
    if market:
        book.notes.extend(market.unread(reader.used_models, models))
        book.doubts.extend(dict.fromkeys(reader.fitter.doubts))
        book.quotes.update(reader.fitter.sources)
        book.quote_files.extend(market.quote_files())
    # Each trade on an underlying reads that row of the market, and has the same doubts about it.
    return replace(book, notes=list(dict.fromkeys(book.notes)))


def _is_total(row: Row) -> bool:
    label = key(next(filter(None, row.cells)))
    return label in _TOTALS and all(key(row.text(c)) in ("", label) for c in _NEVER_SUMMED)

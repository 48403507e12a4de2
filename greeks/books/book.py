"""A book: the trades that can be read, with the rows that cannot."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from greeks.books import catalogue
from greeks.books.files.header import Columns
from greeks.books.files.source import Source, load
from greeks.books.files.table import Row, read_rows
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


def read_book(
    source: Path | Source, quotes: Path | Source | None = None, today: date | None = None
) -> Book:
    book = Book()
    models, products = catalogue.models(), catalogue.products()
    shared = ["underlying", "model", "calendar", "day_count", "discount"]
    shared += catalogue.columns_of(models)
    own = ["id", "product", "quantity", *catalogue.columns_of(products)]
    rows = read_rows(load(source, "book"), Columns([*own, *shared], required="product"), book.notes)
    market = Market(load(quotes, "market"), shared, book.notes) if quotes else None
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
    book.notes.extend(reader.unread())
    # Each trade on an underlying reads that row of the market, and has the same doubts about it.
    return replace(book, notes=list(dict.fromkeys(book.notes)))


def _is_total(row: Row) -> bool:
    label = key(next(filter(None, row.cells)))
    return label in _TOTALS and all(key(row.text(c)) in ("", label) for c in _NEVER_SUMMED)

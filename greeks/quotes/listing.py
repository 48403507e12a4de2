"""The options of a table, one by one, whether it has a row for each or calls beside puts."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from greeks.books.problems import CellError, UnusableInputError, quoted
from greeks.books.spelling import key
from greeks.quotes.columns import TIMES, name_of
from greeks.quotes.expiries import DAYS_A_YEAR, read_day, read_days, read_expiries
from greeks.quotes.grid import Column, Grid
from greeks.quotes.quotes import EXERCISES
from greeks.quotes.reasons import Mask, Reasons
from greeks.quotes.symbols import EUROPEAN_ROOTS, MORNING_ROOTS, Contract, read_symbol
from greeks.quotes.terms import Terms
from sde.checks import FloatArray

_SIDES = {
    **dict.fromkeys(("call", "calls", "c", "ce"), "call"),
    **dict.fromkeys(("put", "puts", "p", "pe"), "put"),
}
#: From the open to the close, in years. It takes 6.5 hours, but has about two thirds of a day's
#: variance: by the clock, a fit would need a spike of volatility between the two series.
_SESSION = 2 / 3 / DAYS_A_YEAR
#: Prices are from the close of their day at the latest, so a weekend does not make them stale.
_STALE_DAYS = 4


@dataclass(frozen=True, kw_only=True)
class Listing:
    """An entry for each option. A number that the table lacks is NaN."""

    expiry: FloatArray
    strike: FloatArray
    is_call: Mask
    has_type: Mask
    bid: FloatArray
    ask: FloatArray
    #: The middle of bid and ask, or else the one price. None if the table has volatilities alone.
    price: FloatArray | None
    vol: FloatArray
    #: Whether it last traded days ago.
    is_idle: Mask
    #: Whether its symbols are those of options listed in the United States.
    is_listed: bool
    reasons: Reasons


def with_implied_terms(grid: Grid, terms: Terms) -> Terms:
    """With the date, the spot and the exercise that the table's other columns give away."""
    spot = terms.spot
    if spot is None and (away := grid.named("from_spot")) and (strike := grid.named("strike")):
        shares = away.numbers()
        with np.errstate(all="ignore"):
            spots = strike.numbers() / (1 + shares)
        if not away.bare().all() and np.any(spots > 0):
            spot = float(f"{np.median(spots[spots > 0]):.6g}")
    return replace(
        terms,
        spot=spot,
        today=terms.today or _implied_date(grid),
        exercise=terms.exercise or _stated_exercise(grid),
    )


def read_listing(grid: Grid, terms: Terms) -> Listing:
    table = _Table(grid)
    symbols = table.column("symbol")
    contracts = list(map(read_symbol, symbols.texts if symbols else [""] * table.size))
    expiry, strike = _expiries(table, contracts, terms.today), _strikes(table, contracts)
    roots = table.column("root")
    root = np.array(roots.texts if roots else [c.root if c else "" for c in contracts])
    reasons = Reasons(table.size)
    reasons.add_unlisted(expiry, strike)
    reasons.add(_other_series(grid, root), "adjusted series")
    present = set(map(str, root))
    for morning in (r for r in present if r in MORNING_ROOTS or f"{r}W" in present):
        shared = np.isin(expiry, expiry[(root != morning) & reasons.open])
        expiry = expiry - _SESSION * (shared & (root == morning))

    side = np.array(_sides(table, contracts), dtype=str)
    is_idle = np.zeros(table.size, dtype=bool)
    if (traded := table.column("traded")) and terms.today:
        days = _traded_days(traded)
        recent = terms.today - timedelta(_STALE_DAYS)
        is_idle = np.array([days.get(text, recent) < recent for text in traded.texts])
    bid, ask = table.numbers("bid"), table.numbers("ask")
    price = _prices(table, bid, ask, is_idle, reasons)
    vols = table.column("vol") if price is None else None
    if price is not None:
        if not any(side):
            raise grid.refusal(
                "has prices, but does not say which are calls and which puts. "
                "Add a column type, of call or put."
            )
        reasons.add(side == "", "no type")
    two_sided = np.any((bid > 0) & (ask > 0))
    return Listing(
        expiry=expiry,
        strike=strike,
        is_call=side == "call",
        has_type=side != "",
        bid=bid if two_sided else np.full(table.size, np.nan),
        ask=ask if two_sided else np.full(table.size, np.nan),
        price=price,
        vol=vols.vols() if vols else np.full(table.size, np.nan),
        is_idle=is_idle,
        is_listed=any(contracts),
        reasons=reasons,
    )


class _Table:
    """A grid whose puts, if they stand beside its calls, are moved below them."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        names = [name_of(title) or "" for title in grid.header]
        titled = any(name.startswith(("call ", "put ")) for name in names)
        titled |= not grid.find("bid") and {"call", "put"} <= set(map(_side_of, grid.header))
        repeated = any(len(grid.find(name)) == 2 for name in ("bid", "price", "last", "vol"))
        self.is_paired = titled or repeated
        self.size = len(grid.rows) * (2 if self.is_paired else 1)

    def column(self, *names: str) -> Column | None:
        grid = self.grid
        if not self.is_paired:
            return grid.named(*names)
        for name in names:
            calls, puts = self._indices(name)
            if found := calls + puts:
                empty = [""] * len(grid.rows)
                halves = [grid.column(at[0]).texts if at else empty for at in (calls, puts)]
                if any(texts := [*halves[0], *halves[1]]):
                    return Column(grid, grid.header[found[0]], texts, grid.rows * 2)
        return None

    def numbers(self, name: str) -> FloatArray:
        column = self.column(name)
        return column.numbers() if column else np.full(self.size, np.nan)

    def _indices(self, name: str) -> tuple[list[int], list[int]]:
        """The columns of the calls and of the puts."""
        grid = self.grid
        calls, puts = grid.find(f"call {name}"), grid.find(f"put {name}")
        if calls or puts:
            return calls, puts
        if name in ("symbol", "price"):
            # Under Calls and Puts stand symbols if there are other prices, and otherwise prices.
            sides = [_side_of(title) for title in grid.header]
            priced = any(grid.find(other) for other in ("bid", "last", "price"))
            if "call" in sides and "put" in sides and priced == (name == "symbol"):
                return [sides.index("call")], [sides.index("put")]
        found = grid.find(name)
        if len(found) != 2:
            return found, found
        # Calls are on the left, unless the titles name the puts first.
        named = [_side_of(cell) for cells in (*grid.titles, grid.header) for cell in cells]
        left, right = found[:1], found[1:]
        return (right, left) if next(filter(None, named), "") == "put" else (left, right)


def _side_of(text: str) -> str:
    return _SIDES.get(key(text), "")


def _sides(table: _Table, contracts: list[Contract | None]) -> list[str]:
    if table.is_paired:
        return ["call"] * (table.size // 2) + ["put"] * (table.size // 2)
    column = table.column("type")
    texts = column.texts if column else [""] * table.size
    sides = [_side_of(t) or (c.side if c else "") for t, c in zip(texts, contracts, strict=True)]
    unknown = [text for text, side in zip(texts, sides, strict=True) if text and not side]
    if column and unknown and not {"call", "put"} <= set(sides):
        message = f"{quoted(unknown[0])} is not a type. Write call or put."
        raise UnusableInputError(column.place(unknown[0]).say(message))
    return sides


def _expiries(table: _Table, contracts: list[Contract | None], today: date | None) -> FloatArray:
    grid = table.grid
    column = table.column(*TIMES, "index")
    if column and name_of(column.title) == "index" and any(contracts):
        column = None
    if column:
        try:
            return read_expiries(column, today)
        except UnusableInputError:
            # Symbols settle what a date such as 03/04/21 leaves open.
            if not any(contracts) and not (column := table.column("years", "days")):
                raise
    if any(contracts):
        texts = [str(contract.expiry) if contract else "" for contract in contracts]
        column = Column(grid, "symbol", texts, grid.rows * 2)
    if not column:
        raise grid.refusal("has no column expiry. Add one, of dates, tenors or years.")
    return read_expiries(column, today)


def _strikes(table: _Table, contracts: list[Contract | None]) -> FloatArray:
    if column := table.column("strike"):
        if not column.bare().all():
            raise table.grid.refusal("has strikes in percent. Write the amounts themselves.")
        return column.numbers()
    if not any(contracts):
        raise table.grid.refusal("has no column strike. Add one.")
    return np.array([contract.strike if contract else np.nan for contract in contracts])


def _prices(
    table: _Table, bid: FloatArray, ask: FloatArray, is_idle: Mask, reasons: Reasons
) -> FloatArray | None:
    grid = table.grid
    if np.any((bid > 0) & (ask > 0)):
        reasons.add(~(bid > 0), "no bid")
        reasons.add(~(ask > 0), "no ask")
        reasons.add(bid > ask, "crossed")
        return np.where((ask > 0) & (ask >= bid) & (bid >= 0), (bid + ask) / 2, np.nan)
    # A vendor's volatilities are of its bids and asks, and worth nothing when those are empty.
    is_closed = bool(grid.find("bid") and grid.find("ask"))
    column = table.column("price", "last", "vol") if is_closed else None
    column = column or table.column("price", "vol", "last")
    if column is None:
        lacks = "no bid and ask above 0" if is_closed else "no columns bid and ask"
        raise grid.refusal(f"has {lacks}, and no column price or vol. Add one of them.")
    if is_closed:
        grid.note(f"has no bid and ask above 0, so column {column.title} is read.")
    name = (name_of(column.title) or "").split()[-1]
    if name == "vol":
        return None
    price = column.numbers()
    reasons.add(~(price > 0), "no price")
    if name == "last":
        reasons.add(is_idle, "stale")
    return price


def _other_series(grid: Grid, root: np.ndarray) -> Mask:
    """After a split or a merger, a root with a digit delivers something else."""
    column = grid.named("underlying")
    roots = set(map(str, root)) - {""}
    stems = {r for r in roots if not any(r != other and r.startswith(other) for other in roots)}
    plain = (column or grid.named("symbol")) if not roots else column
    if plain and len(names := set(plain.texts) - {""}) < len(plain.texts) / 2:
        stems = names
    if len({stem.rstrip("0123456789") or stem for stem in stems}) > 1:
        listed = ", ".join(map(quoted, sorted(stems)[:5]))
        raise grid.refusal(f"has options on several underlyings: {listed}. Keep the rows of one.")
    adjusted = [r for r in roots if r[-1].isdigit()]
    return np.isin(root, adjusted if len(adjusted) < len(roots) else [])


def _stated_exercise(grid: Grid) -> str | None:
    for index, title in enumerate(grid.header):
        if name_of(title) in ("exercise", "type"):
            said = {key(text) for text in set(grid.column(index).texts)} - {""}
            for exercise in EXERCISES:
                if said and said <= {exercise, exercise[0]}:
                    return exercise
    for index in grid.find("symbol")[:1]:
        contracts = filter(None, map(read_symbol, grid.column(index).texts))
        if (first := next(contracts, None)) and first.root in EUROPEAN_ROOTS:
            return "european"
    return None


def _implied_date(grid: Grid) -> date | None:
    expiries, left = grid.named("expiry"), grid.named("days")
    symbols = grid.named("symbol") if len(grid.find("symbol")) == 1 else None
    if left:
        days = {t: c.expiry for t in symbols.texts if (c := read_symbol(t))} if symbols else {}
        if column := symbols if days else expiries:
            with suppress(UnusableInputError):
                days = days or read_days(column)
            pairs = zip(column.texts, left.numbers(), strict=True)
            counts = Counter(days[t] - timedelta(n) for t, n in pairs if t in days and 0 <= n < 1e5)
            if counts:
                return counts.most_common(1)[0][0]
    if (traded := grid.named("traded")) and (
        latest := max(_traded_days(traded).values(), default=None)
    ):
        grid.note(f"has no date, so that of its latest trade is taken, {latest}. Give date if not.")
        return latest
    return None


def _traded_days(column: Column) -> dict[str, date]:
    """Vendors who give these write the month first. A cell may hold a time of day alone."""
    days = {}
    starts = {text: text[:10] if text[4:5] == "-" else text for text in column.texts}
    for start in set(starts.values()):
        with suppress(CellError):
            if day := read_day(start, month_first=True):
                days[start] = day
    return {text: days[start] for text, start in starts.items() if start in days}

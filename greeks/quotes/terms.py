"""What the caller says of the market, and what a file's titles say where the caller does not."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from greeks.books.cells.numbers import POINT, is_number, read_number
from greeks.books.problems import CellError
from greeks.quotes.carry import Carry
from greeks.quotes.columns import TIMES
from greeks.quotes.expiries import read_day, read_days
from greeks.quotes.grid import Grid
from sde.models.base import CashDividends
from sde.models.curve import Curve

_SPOT = re.compile(r"(?i)\b(?:last|spot)(?: price)?\s*[:=\s]\s*([$€£¥]?\d[\d.,']*\d|\d)")
_DAY = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    r"|[A-Za-z]{3,9}\.? \d\d?,? \d{4}|\d\d?[ -][A-Za-z]{3,9},?[ -]\d{4}"
)
#: Cboe writes its stamp in the language of the browser. These begin the months' names in English,
#: German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|f[eé]v", "m[aä]r|maa|mrt", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]"),
)
_FOREIGN_DAY = re.compile(r"(\d\d?)\.? (?:de )?([^\W\d]+)\.? (?:de )?(\d{4})")
_EASTERN_DAY = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)")


@dataclass(frozen=True, kw_only=True)
class Terms:
    """None is what nobody has said."""

    spot: float | None = None
    today: date | None = None
    rate: float | Curve | None = None
    dividend: float | Curve | None = None
    cash_dividends: CashDividends = ()
    exercise: str | None = None

    def carry(self, grid: Grid) -> Carry:
        """For quotes that say nothing of forwards. What is left out is 0, as in a model."""
        if self.spot is None:
            raise grid.refusal("does not have the underlying's price. Give spot.")
        return Carry(self.spot, self.rate or 0.0, self.dividend or 0.0, self.cash_dividends)

    def completed(self, grid: Grid) -> Terms:
        """With the file's own spot and date, where the caller gave none."""
        titles = "\n".join("\t".join(cells) for cells in grid.titles)
        terms = replace(self, spot=self.spot or _spot(grid, titles))
        if not grid.is_matrix and (column := grid.named("date")) and grid.named(*TIMES, "symbol"):
            days = sorted(set(read_days(column).values()))
            if len(days) > 1:
                raise grid.refusal(
                    f"has quotes of {len(days)} dates, from {days[0]} to {days[-1]}, in column "
                    f"{column.title}. Keep the rows of one."
                )
            if days:
                return replace(terms, today=self.today or days[0])
        return replace(terms, today=self.today or _stamp(titles))


def _spot(grid: Grid, titles: str) -> float | None:
    if not grid.is_matrix and (column := grid.named("spot")):
        spots = column.numbers()
        if np.any(spots > 0):
            return float(np.median(spots[spots > 0]))
    texts = _SPOT.findall(titles)
    # Cboe's old first line: SPX (S&P 500 INDEX),2684.79,+2.17
    texts += [c[1] for c in grid.titles if c[0].endswith(")") and len(c) > 2 and is_number(c[1])]
    for text in texts:
        with suppress(CellError):
            return read_number(text, grid.marks or POINT).value or None
    return None


def _stamp(titles: str) -> date | None:
    titles = " ".join(titles.split())
    texts = _DAY.findall(titles) + ["-".join(parts) for parts in _EASTERN_DAY.findall(titles)]
    for day, name, year in _FOREIGN_DAY.findall(titles.lower()):
        texts += [
            f"{year}-{n}-{day}" for n, month in enumerate(_MONTHS, 1) if re.match(month, name)
        ]
    for text in texts:
        with suppress(CellError):
            if stamp := read_day(text):
                return stamp
    return None

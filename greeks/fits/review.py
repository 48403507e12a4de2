"""How closely a fit follows its quotes, in the figures that its table, plots and page show."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from greeks.quotes.black import implied_vol
from greeks.results.tenors import tenor
from sde.caching import lazy

if TYPE_CHECKING:
    from greeks.fits.fit import Fit

#: Rounding must not put an expiry at the close on the day after.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Review:
    fit: Fit

    @lazy
    def quotes(self) -> pd.DataFrame:
        """The fit's frame, with each miss and the volatilities of the bid and the ask, if any."""
        quotes, frame = self.fit.quotes, self.fit.to_frame()
        half = np.where(quotes.ask > quotes.bid, quotes.half_spread, np.nan)
        terms = (quotes.forward, quotes.strike, quotes.expiry, quotes.is_call, quotes.discount)
        bid, ask = (implied_vol(quotes.price + side * half, *terms) for side in (-1, 1))
        # A bid below the option's least value has no volatility, and any is above it.
        bid = np.where(np.isnan(bid) & ~np.isnan(ask), 0.0, bid)
        miss = frame["model_vol"] - frame["market_vol"]
        return frame.assign(bid_vol=bid, ask_vol=ask, miss=miss)

    @lazy
    def used(self) -> pd.DataFrame:
        return self.quotes[self.quotes["used"]]

    @property
    def model_name(self) -> str:
        return "Local volatility" if self.is_local else type(self.fit.model).__name__

    @property
    def is_local(self) -> bool:
        return hasattr(self.fit.model, "local_vol")

    def expiry_name(self, years: float) -> str:
        if not (today := self.fit.quotes.date):
            return tenor(years)
        day = today + datetime.timedelta(math.ceil(365 * years - _ROUNDING))
        return f"{day} ({tenor(years)})"

    def headline(self) -> str:
        misses, inside = self.used["miss"].abs(), _inside(self.used)
        worst = self.used.loc[misses.idxmax()]
        where = f"{tenor(worst['expiry'])} {worst['strike']:g}"
        sizes = f"{_bp(misses.mean())} bp of volatility, worst {_bp(misses.max())} bp"
        return f"Mean miss {sizes} at {where}." + f" {inside} inside bid and ask." * bool(inside)

    def facts(self) -> dict[str, str]:
        quotes, model = self.fit.quotes, self.fit.model
        day = f" on {quotes.date}" if quotes.date else ""
        aside = f"; set aside: {quotes.set_aside()}" if not quotes.used.all() else ""
        held = self.fit._family.fixed
        arguments = (
            f"{name} {model.given(name):.4g}{' (held)' * (name in held)}"
            for name in model.domains
            if name in held or (name in self.fit._family.names and not self.is_local)
        )
        return {
            "Market": f"{quotes.exercise.title()} {quotes.layout.value}, spot {quotes.spot:g}{day}",
            "Quotes": f"{len(self.used):,} used of {len(self.quotes):,}{aside}",
            "Model": ": ".join(filter(None, [self.model_name, ", ".join(arguments)])),
        }

    def table(self) -> list[list[str]]:
        """The titles, and a row for each expiry."""
        smiles = dict(list(self.used.groupby("expiry")))
        expiries = np.array(list(smiles))
        forwards = np.asarray(self.fit.forward(expiries))
        columns = {
            "expiry": map(self.expiry_name, expiries),
            "quotes": (f"{len(smile):,}" for smile in smiles.values()),
            "forward": (f"{forward:#.6g}".rstrip(".") for forward in forwards),
            "rate": map("{:.2%}".format, -np.log(self.fit.discount(expiries)) / expiries + 0.0),
            "ATM vol": map("{:.2%}".format, np.asarray(self.fit.vol(expiries, forwards))),
            "mean miss, bp": (_bp(smile["miss"].abs().mean()) for smile in smiles.values()),
            "worst, bp": (_bp(smile["miss"].abs().max()) for smile in smiles.values()),
        }
        if _inside(self.used):
            columns["inside"] = map(_inside, smiles.values())
        return [list(columns), *map(list, zip(*columns.values(), strict=True))]

    def summary(self) -> list[str]:
        facts = (f"{name + ':':<8}{text}" for name, text in self.facts().items())
        return [*facts, f"{'Fit:':<8}{self.headline()}"]

    def as_text(self) -> str:
        """The summary comes last, where a long table cannot push it off the screen."""
        table = self.table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        titles, *rows = (
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
            for name, *cells in table
        )
        lines = [titles, "-" * len(titles), *rows, "", *self.summary()]
        return "".join(f"{line.rstrip()}\n" for line in lines)


def _bp(vol: float) -> str:
    return f"{1e4 * vol:,.1f}"


def _inside(quotes: pd.DataFrame) -> str:
    """The share of those with a bid and an ask that the model lies between, if there are any."""
    spread = quotes[quotes["ask_vol"].notna()]
    if spread.empty:
        return ""
    inside = spread["model_vol"].between(spread["bid_vol"], spread["ask_vol"])
    # Rounded down, so that 100% means all.
    return f"{1000 * inside.sum() // len(inside) / 1000:.1%}"

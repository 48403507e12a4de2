"""The rungs of spot and volatility ladders, and what each does to a trade."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from greeks.books.trade import Trade
from greeks.products.base import Product
from sde.checks import REAL, InputError
from sde.models.base import Process, plain_model

if TYPE_CHECKING:
    from greeks.fits.fit import Fit


class Scenario(NamedTuple):
    """`spot_shift` is a share of the spot. `vol_shift` is added to the volatility."""

    spot_shift: float = 0.0
    vol_shift: float = 0.0

    def __str__(self) -> str:
        if self.vol_shift:
            return f"vol {100 * self.vol_shift:+g} pt"
        return f"spot {100 * self.spot_shift:+g}%" if self.spot_shift else "base"

    def applied(self, trade: Trade) -> tuple[Process | Fit, Product]:
        model, product = trade.model, trade.product
        if self.spot_shift:
            model, product = model.spot_shifted(self.spot_shift), product.struck(plain_model(model))
        if self.vol_shift:
            model = model.vol_shifted(self.vol_shift)
        return model, product


BASE = Scenario()


def rungs(argument: str, shifts: Iterable[float] | None) -> list[float]:
    """A ladder's shifts in order, each once, and without 0, which is the base."""
    checked = REAL.numbers(argument, () if shifts is None else shifts)
    for shift in checked:
        if abs(shift) >= 1:
            problem = f"must hold shifts between -1 and 1, not {shift:g}. Write 0.05 for 5%."
            raise InputError(argument, problem)
    return sorted(set(checked) - {0.0})

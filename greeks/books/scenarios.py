"""The rungs of spot and volatility ladders, and what each does to a trade."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import sde
from greeks.books.trade import Trade
from greeks.products.autocallable import Autocallable
from greeks.products.base import Product
from greeks.products.lookback import Lookback
from sde.checks import REAL, InputError, RefusalError
from sde.models.base import Process

#: The models whose volatility is that of the logarithm, so that a point means the same in each.
_LOGNORMAL = (sde.BlackScholes, sde.Merton, sde.MultiBlackScholes, sde.LocalVol)


class Scenario(NamedTuple):
    """`spot_shift` is a share of the spot. `vol_shift` is added to the volatility."""

    spot_shift: float = 0.0
    vol_shift: float = 0.0

    def __str__(self) -> str:
        if self.vol_shift:
            return f"vol {100 * self.vol_shift:+g} pt"
        return f"spot {100 * self.spot_shift:+g}%" if self.spot_shift else "base"

    def applied(self, trade: Trade) -> tuple[Process, Product]:
        model, product = trade.model, trade.product
        if self.spot_shift:
            product = _struck(product, model)
            start = np.multiply(model.start, 1 + self.spot_shift).tolist()
            model = _changed(model, model.origin, start)
        if self.vol_shift:
            model = _with_more_vol(model, self.vol_shift)
        return model, product


BASE = Scenario()


def rungs(argument: str, shifts: Iterable[float] | None) -> list[float]:
    """A ladder's shifts in order, each once, and without 0, which is the base."""
    checked: Any = REAL.numbers(argument, () if shifts is None else shifts)
    for shift in checked:
        if abs(shift) >= 1:
            problem = f"must hold shifts between -1 and 1, not {shift:g}. Write 0.05 for 5%."
            raise InputError(argument, problem)
    return sorted(set(checked) - {0.0})


def _changed(definition: Any, name: str, value: Any) -> Any:
    return replace(definition, **{name: value})


def _struck(product: Product, model: Process) -> Product:
    """The product with the terms that default to the spot written out, so that they stay put."""
    if isinstance(product, Autocallable) and product.initial is None:
        return replace(product, initial=model.start)
    if isinstance(product, Lookback) and (product.extreme is None or product.continuous):
        seen = [model.asset_spot, *([] if product.extreme is None else [product.extreme])]
        return replace(product, extreme=max(seen) if product.side > 0 else min(seen))
    return product


def _with_more_vol(model: Process, shift: float) -> Process:
    def moved(vols: Any) -> Any:
        if (lowest := float(np.min(vols))) + shift < 0:
            raise RefusalError(
                f"a volatility of {lowest:g} would be negative. Take a smaller shift."
            )
        return np.add(vols, shift).tolist()

    if isinstance(model, sde.Heston):
        return replace(model, v0=moved(math.sqrt(model.v0)) ** 2)
    if not isinstance(model, _LOGNORMAL):
        raise RefusalError(
            f"the vol of {type(model).__name__} is not a percentage of the spot, so it cannot be "
            "shifted by points. Change it in the market file instead."
        )
    vol = getattr(model, model.volatility)
    shifted = replace(vol, values=moved(vol.values)) if isinstance(vol, sde.Curve) else moved(vol)
    return _changed(model, model.volatility, shifted)

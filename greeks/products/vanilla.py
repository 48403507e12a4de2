"""Options on the value at expiry."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from greeks.products.base import Option, OptionType
from greeks.products.path import Path
from sde.checks import NON_NEGATIVE, InputError, choice
from sde.models.definition import Expr


@dataclass(frozen=True)
class European(Option):
    """Pays the amount by which the option is in the money at expiry."""

    option_type: OptionType
    strike: float
    expiry: float

    def payoff(self, path: Path) -> Expr:
        return self.intrinsic(path[-1], self.strike)


@dataclass(frozen=True)
class Digital(Option):
    """Pays `cash`, or one unit of the asset, if it ends strictly in the money."""

    option_type: OptionType
    strike: float
    expiry: float
    pays: Literal["cash", "asset"] = "cash"
    cash: float = 1.0

    domains = {**Option.domains, "cash": NON_NEGATIVE}

    def __post_init__(self) -> None:
        super().__post_init__()
        if choice("pays", self.pays, ("cash", "asset")) == "asset" and self.cash != 1:
            raise InputError("cash", f'of {self.cash:g} has no meaning with pays="asset".')

    def payoff(self, path: Path) -> Expr:
        final = path[-1]
        amount = self.cash if self.pays == "cash" else final
        return np.where(self.sign * (final - self.strike) > 0, amount, 0.0)

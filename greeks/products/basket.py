"""Options on several assets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from greeks.products.base import Context, Option, OptionType, require_one_each
from greeks.products.path import Path
from sde.checks import REAL, Domain, Numbers, choice
from sde.graph.series import Series
from sde.graph.tracing import Traced
from sde.models.base import Process
from sde.models.definition import Expr


@dataclass(frozen=True)
class Basket(Option):
    """An option on the sum, the best or the worst of the weighted assets. Weights default to 1.

    A negative weight makes a spread, whose strike may be negative too.
    """

    option_type: OptionType
    strike: float
    expiry: float
    on: Literal["sum", "best", "worst"] = "sum"
    weights: Sequence[float] | None = None

    domains = {"weights": REAL, **Option.domains}
    optional = ("weights",)
    many_assets = True

    def __post_init__(self) -> None:
        choice("on", self.on, ("sum", "best", "worst"))
        super().__post_init__()

    def checked(self, name: str, value: object, domain: Domain) -> Numbers:
        if name == "weights":
            return domain.numbers(name, value)
        spread = name == "strike" and min(self.weights or [0]) < 0
        return (REAL if spread else domain).number(name, value)

    def under(self, model: Process, context: Context) -> Self:
        require_one_each("weights", self.weights, model)
        return self

    def _weighted(self, values: Traced) -> Traced:
        return values if self.weights is None else values * self.weights

    def payoff(self, path: Path) -> Expr:
        values = self._weighted(path[-1])
        level = {"sum": values.sum, "best": values.max, "worst": values.min}[self.on]()
        return self.intrinsic(level, self.strike)

    def control(self, values: Series) -> Expr:
        return self._weighted(values[-1]).sum()

"""Options and payments that depend on whether a barrier is touched."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Self

from greeks.products.base import Context, Option, OptionType
from greeks.products.monitoring import Knocked, Monitoring
from greeks.products.path import Path
from sde.checks import NON_NEGATIVE, POSITIVE, InputError, choice
from sde.models.base import Process
from sde.models.definition import Expr


@dataclass(frozen=True)
class Barrier(Knocked, Option):
    """A European option that dies, or comes alive, when the path touches `barrier`.

    The `rebate` of a knock-out is paid at the hit; that of a knock-in, at expiry if there was none.
    `breached` says that the barrier was touched before today, and any rebate has been paid.
    """

    option_type: OptionType
    strike: float
    expiry: float
    barrier: float
    knock: Literal["down_out", "down_in", "up_out", "up_in"]
    monitoring: Monitoring = "continuous"
    rebate: float = 0.0
    breached: bool = False

    domains = {**Option.domains, "barrier": POSITIVE, "rebate": NON_NEGATIVE}

    def __post_init__(self) -> None:
        choice("knock", self.knock, ("down_out", "down_in", "up_out", "up_in"))
        super().__post_init__()

    @property
    def side(self) -> float:
        return 1.0 if self.knock.startswith("down") else -1.0

    def under(self, model: Process, context: Context) -> Self:
        timed = self.knock.endswith("out") and (self.rebate > 0 or "rebate" in context.moving)
        return super().under(model, context).replaced({"_timed": timed})

    def value(self, path: Path) -> Expr:
        survival, paid_at_hit = self.passage(path)
        option, discount = self.intrinsic(path[-1], self.strike), path.discount(self.expiry)
        if self.knock.endswith("out"):
            return discount * survival * option + self.rebate * paid_at_hit
        return discount * ((1.0 - survival) * option + survival * self.rebate)


@dataclass(frozen=True)
class Touch(Knocked):
    """Pays `cash` if the path touches `barrier` (one-touch), or if it never does (no-touch).

    `direction` is the way that the path must go to reach the barrier. `breached` says that it got
    there before today, and that anything due at the hit has been paid.
    """

    option_type: Literal["one_touch", "no_touch"]
    barrier: float
    expiry: float
    direction: Literal["up", "down"]
    cash: float = 1.0
    paid_at: Literal["expiry", "hit"] = "expiry"
    monitoring: Monitoring = "continuous"
    breached: bool = False

    domains = {"barrier": POSITIVE, "expiry": NON_NEGATIVE, "cash": NON_NEGATIVE}

    def __post_init__(self) -> None:
        choice("option_type", self.option_type, ("one_touch", "no_touch"))
        choice("direction", self.direction, ("up", "down"))
        if choice("paid_at", self.paid_at, ("expiry", "hit")) == "hit":
            if self.option_type == "no_touch":
                raise InputError("paid_at", 'cannot be "hit" for a no-touch, which pays at expiry.')
            self._set("_timed", True)
        super().__post_init__()

    @property
    def side(self) -> float:
        return 1.0 if self.direction == "down" else -1.0

    def value(self, path: Path) -> Expr:
        survival, paid_at_hit = self.passage(path)
        if self.paid_at == "hit":
            return self.cash * paid_at_hit
        chance = survival if self.option_type == "no_touch" else 1.0 - survival
        return self.cash * path.discount(self.expiry) * chance

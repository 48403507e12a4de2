"""The worst-of autocallable note."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from greeks.products.base import (
    Context,
    Product,
    Schedule,
    checked_schedule,
    require_one_each,
    schedule_times,
    with_expiry,
)
from greeks.products.path import Date, Path, State, Update
from sde.checks import (
    NON_NEGATIVE,
    POSITIVE,
    Domain,
    InputError,
    Numbers,
    choice,
    flag,
    is_sequence,
    whole,
)
from sde.graph.tracing import Traced, constant
from sde.models.base import Process
from sde.models.definition import Expr, Operand
from sde.paths.grid import SAME_TIME

#: Far more coupons than any note has, so a count past it is a slip.
_MOST_MISSED = 10**6


@dataclass(frozen=True, kw_only=True)
class Autocallable(Product):
    """A note on the worst performance, value over `initial`, of one or more assets.

    On each observation date, and at expiry, it pays `coupon * notional` if the performance is at or
    above `coupon_level`; with `memory`, missed coupons are paid with it. At or above
    `autocall_level` it repays the notional and ends. At expiry it repays the notional, less
    `notional / put_strike` puts on the performance if that was ever seen below `knock_in_level`.
    `initial` defaults to today's spots, and stays fixed when they move.
    """

    expiry: float
    observations: Schedule
    coupon: float
    knock_in_level: float
    autocall_level: float | Sequence[float] = 1.0
    coupon_level: float = 0.0
    put_strike: float = 1.0
    notional: float = 1.0
    initial: float | Sequence[float] | None = None
    knock_in_at: Literal["expiry", "observations"] = "expiry"
    memory: bool = False
    missed_coupons: int = 0
    breached: bool = False

    domains = {
        **dict.fromkeys(("expiry", "coupon", "notional"), NON_NEGATIVE),
        **dict.fromkeys(("knock_in_level", "autocall_level", "coupon_level"), NON_NEGATIVE),
        **dict.fromkeys(("put_strike", "initial"), POSITIVE),
    }
    optional = ("initial",)
    many_assets = True
    walks = True
    #: Whether today's spots call the note. `under` sets it.
    _called_today = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("observations", checked_schedule("observations", self.observations, self.expiry))
        choice("knock_in_at", self.knock_in_at, ("expiry", "observations"))
        flag("breached", self.breached)
        self._set("missed_coupons", whole("missed_coupons", self.missed_coupons, 0, _MOST_MISSED))
        if not flag("memory", self.memory) and self.missed_coupons:
            raise InputError("missed_coupons", "has no meaning without memory=True.")
        if is_sequence(self.autocall_level) and np.size(self.autocall_level) != len(self.dates()):
            raise InputError(
                "autocall_level",
                f"must be one number, or one for each of the {len(self.dates())} dates, expiry "
                f"included, not {np.size(self.autocall_level)}.",
            )

    def checked(self, name: str, value: object, domain: Domain) -> Numbers:
        several = name in ("autocall_level", "initial") and is_sequence(value)
        return domain.numbers(name, value) if several else domain.number(name, value)

    def dates(self) -> tuple[float, ...]:
        dates = with_expiry(schedule_times(self.observations, self.expiry), self.expiry)
        return dates[:1] if self._called_today else dates

    def struck(self, model: Process) -> Self:
        return self.changed("initial", model.start) if self.initial is None else self

    def under(self, model: Process, context: Context) -> Self:
        require_one_each("initial", self.initial, model)
        initial = self.checked("initial", self.initial or model.start, POSITIVE)
        level = float(np.ravel(self.autocall_level)[0])
        called = self.dates()[0] <= SAME_TIME and np.min(np.divide(model.start, initial)) >= level
        return self.replaced({"initial": initial, "_called_today": called})

    def _level(self, date: Date) -> Traced:
        levels: Operand = self.autocall_level
        if not levels.shape:
            return levels
        return levels[0] if self._called_today else date.entry(levels)

    def value(self, path: Path) -> Expr:
        def on_date(date: Date, state: State) -> Update:
            worst = (date.value / self.initial).min()
            watched = date.is_last if self.knock_in_at == "expiry" else 1.0
            knocked = np.maximum(state["knocked"], watched * (worst < self.knock_in_level))
            earns, called = worst >= self.coupon_level, worst >= self._level(date)
            put = knocked * np.maximum(1.0 - worst / self.put_strike, 0.0)
            cash = earns * self.coupon * state["due"] + np.where(
                called, 1.0, date.is_last * (1.0 - put)
            )
            return {
                "value": state["value"] + state["alive"] * cash * path.discount(date.time),
                "alive": state["alive"] * ~called,
                "knocked": knocked,
                "due": np.where(earns, 1.0, state["due"] + 1.0) if self.memory else 1.0,
            }

        due, knocked = constant(1 + self.missed_coupons), constant(self.breached)
        start: Update = {"value": 0.0, "alive": 1.0, "knocked": knocked, "due": due}
        return self.notional * path.walk(start, on_date)["value"]

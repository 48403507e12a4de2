"""Options that may be exercised on several dates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from greeks.products.base import (
    Context,
    Option,
    OptionType,
    Schedule,
    checked_schedule,
    schedule_times,
    with_expiry,
)
from greeks.products.path import Date, Path, State, Update
from greeks.products.policy import Policy, fit_policy, policy_paths, time_value
from sde.graph.nodes import OPTIMAL, greater
from sde.graph.tracing import apply
from sde.models.base import Process
from sde.models.definition import Expr
from sde.paths.grid import SAME_TIME


@dataclass(frozen=True)
class Bermudan(Option):
    """An option that may be exercised on any of the `exercises` dates, and at expiry.

    The exercise policy is fitted on separate paths, and then held fixed for all Greeks.
    """

    option_type: OptionType
    strike: float
    expiry: float
    exercises: Schedule

    #: The dates that are left once any decision that is due today has been made.
    _open = slice(None)
    #: When to exercise on those dates. `under` fits it.
    _policy = Policy((), (), ())

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("exercises", checked_schedule("exercises", self.exercises, self.expiry))

    def dates(self) -> tuple[float, ...]:
        return with_expiry(schedule_times(self.exercises, self.expiry), self.expiry)[self._open]

    def under(self, model: Process, context: Context) -> Self:
        dates = self.dates()
        states, shocks = context.simulate(dates, policy_paths(len(dates)))
        sign = 1.0 if self.option_type == "call" else -1.0
        discounts = model.discount_factors(dates)
        policy = fit_policy(states, shocks, model.single_asset or 0, sign, self.strike, discounts)
        if len(dates) == 1 or dates[0] > SAME_TIME:
            return self.replaced({"_policy": policy})
        others = np.delete(states[0, 0], model.single_asset or 0)
        if time_value(policy.on(0), model.asset_spot, list(others)) < 0:
            return self.replaced({"_policy": policy.on(slice(-1, None)), "_open": slice(1)})
        return self.replaced({"_policy": policy.on(slice(1, None)), "_open": slice(1, None)})

    def outline(self) -> None:
        return None  # The policy is fitted anew each time.

    def value(self, path: Path) -> Expr:
        def on_date(date: Date, state: State) -> Update:
            today = Policy(*([date.entry(column) for column in part] for part in self._policy))
            payment = self.intrinsic(date.value, self.strike)
            gain = np.maximum(time_value(today, date.value, date.others()), -payment)
            # At the best boundary the two choices are worth the same, so moving a path across it
            # changes nothing at first order.
            stops = state["alive"] * apply(lambda g: greater(0.0, g, OPTIMAL), gain)
            value = state["value"] + stops * payment * path.discount(date.time)
            return {"value": value, "alive": state["alive"] - stops}

        return path.walk({"value": 0.0, "alive": 1.0}, on_date)["value"]

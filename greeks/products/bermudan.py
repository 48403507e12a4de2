"""Options that may be exercised on several dates."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar, Self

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
from greeks.products.carry import Receipts, exercise_windows, receipts, share_profits
from greeks.products.path import Date, Path, State, Update
from greeks.products.regression import Fit, Market, fit_policy, policy_paths
from sde.graph.tracing import constant
from sde.models.base import Process
from sde.models.definition import Expr
from sde.paths.grid import SAME_TIME

#: Today's decision is in doubt if its two sides are within this many standard errors.
_CLOSE = 3
_CLOSE_CALL = (
    "exercising today and holding are worth the same, within the error of the exercise policy. The "
    "Greeks jump there, and those shown are for {}. Use more paths, or drop today's date."
)


@dataclass(frozen=True)
class Bermudan(Option):
    """An option that may be exercised on any of the `exercises` dates, and at expiry.

    The exercise policy is fitted on separate paths, and then held fixed for all Greeks.
    """

    exercised_early = True

    option_type: OptionType
    strike: float
    expiry: float
    exercises: Schedule

    #: The places of the dates on which exercise is ruled out, by the forwards or by today's choice.
    _closed = frozenset[int]()
    #: The cash dividends of the policy's hedge, if that is taken from the payments to steady them.
    _hedge: ClassVar[tuple[Receipts, ...] | None] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("exercises", checked_schedule("exercises", self.exercises, self.expiry))

    def dates(self) -> tuple[float, ...]:
        dates = with_expiry(schedule_times(self.exercises, self.expiry), self.expiry)
        return tuple(date for k, date in enumerate(dates) if k not in self._closed)

    def under(self, model: Process, context: Context) -> Self:
        dates, sign = self.dates(), 1.0 if self.option_type == "call" else -1.0
        windows, spot = exercise_windows(model, dates, sign, self.strike), model.asset_spot
        closed, today = windows[:, 0] >= windows[:, 1], np.less_equal(dates, SAME_TIME)
        today[-1] = False
        may_stop = today[0] and windows[0, 0] < spot < windows[0, 1]
        held = self.replaced({"_closed": frozenset(np.flatnonzero(closed | today).tolist())})
        if len(held.dates()) == 1 and not may_stop:
            return held

        fit = held._fit(model, context, sign)
        if len(held.dates()) > 1:
            hedged = context.true_dynamics and model.dividend_factors(dates) is not None
            hedge = receipts(model, held.dates()) if hedged else None
            held = held.replaced({"policy": fit.policy, "_hedge": hedge})
        if not may_stop:
            return held
        gain = fit.value - sign * (spot - self.strike)
        chosen = held if gain >= 0 else self.replaced({"_closed": frozenset(range(1, len(dates)))})
        doubt = _CLOSE_CALL.format("holding" if gain >= 0 else "exercising")
        return chosen.replaced({"doubts": (doubt,) * (abs(gain) < _CLOSE * fit.stderr)})

    def _fit(self, model: Process, context: Context, sign: float) -> Fit:
        dates, asset = self.dates(), model.single_asset or 0
        states, shocks = context.simulate(dates, policy_paths(len(dates), context.effort))
        order = [asset, *(k for k in range(states.shape[1]) if k != asset)]
        assets, discounts = states[:, asset], model.discount_factors(dates)
        market = Market(
            states[:, order] if asset else states,
            shocks,
            share_profits(model, dates, assets),
            lambda k: (assets[k] - self.strike) * (sign * discounts[k]),
            exercise_windows(model, dates, sign, self.strike),
        )
        return fit_policy(market)

    def outline(self) -> Hashable | None:
        return None if self.policy else super().outline()  # A policy is fitted anew each time.

    def value(self, path: Path) -> Expr:
        policy, hedge = self.policy, self._hedge

        def on_date(date: Date, state: State) -> Update:
            discount = path.discount(date.time)
            payment = self.intrinsic(date.value, self.strike) * discount
            if policy is None:
                return {"value": payment}
            stops, shares = policy.decide(date)
            stops *= state["alive"]
            after = {"value": state["value"] + stops * payment, "alive": state["alive"] - stops}
            if hedge is None:
                return after
            worth, kept = date.value * discount, path.model.dividend_discount(path.now, date.time)
            cost = state["cost"] - sum(each.worth(path, date) for each in hedge)
            after["value"] -= state["shares"] * (worth - cost * kept)
            return after | {"shares": after["alive"] * shares, "cost": worth / kept}

        shares = constant(policy.first_hedge if policy else 0.0)
        start: Update = {"value": 0.0, "alive": 1.0, "shares": shares, "cost": path.spot}
        return path.walk(start, on_date)["value"]

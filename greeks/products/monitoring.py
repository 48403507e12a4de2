"""Products that watch the path, all the time or on a schedule, and its first passage of a level."""

from __future__ import annotations

from typing import Literal, NamedTuple, Self

import numpy as np

from greeks.products.base import (
    Context,
    Product,
    Schedule,
    checked_schedule,
    schedule_times,
    with_expiry,
)
from greeks.products.path import Bridge, Date, Path, State, Update
from sde.checks import choice, flag
from sde.graph.tracing import Traced, constant
from sde.models.base import Process
from sde.models.definition import Expr
from sde.paths.grid import SAME_TIME

Monitoring = Literal["continuous"] | Schedule

#: Added to a step's variance, so that a step without noise divides by no zero.
_TINY = 1e-60


class Monitored(Product):
    monitoring: Monitoring

    #: How many times the path is looked at, and whether it is watched between them. `under` sets
    #: these, since the traced copy, whose expiry is not a number, cannot work them out.
    _looks: int
    _bridged: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.monitoring, str):
            choice("monitoring", self.monitoring, ("continuous",))
        else:
            self._set("monitoring", checked_schedule("monitoring", self.monitoring, self.expiry))

    @property
    def continuous(self) -> bool:
        return self.monitoring == "continuous" and self.expiry > SAME_TIME

    def watched(self) -> tuple[float, ...]:
        """The times at which the path is looked at, if that is not all the time."""
        if isinstance(self.monitoring, str):
            return (self.expiry,)
        return schedule_times(self.monitoring, self.expiry)

    def dates(self) -> tuple[float, ...]:
        return with_expiry(self.watched(), self.expiry)

    def under(self, model: Process, context: Context) -> Self:
        return self.replaced({"_looks": len(self.watched()), "_bridged": self.continuous})


class Passage(NamedTuple):
    #: The probability, given the simulated path, that the level was not touched.
    survival: Expr
    #: The value of 1 paid at the moment that it was.
    paid_at_hit: Expr


class Knocked(Monitored):
    """A product that changes when the path touches a `barrier`."""

    barrier: float
    #: Whether the barrier was touched before today.
    breached: bool

    #: Whether it has been touched by now, today included.
    _touched = False
    #: Whether anything is paid at the hit, or its derivative is asked for.
    _timed = False
    #: Whether a cash dividend is due at expiry, where no later step would see its drop.
    _drops_at_expiry = False

    def __post_init__(self) -> None:
        super().__post_init__()
        flag("breached", self.breached)

    @property
    def side(self) -> float:
        """+1 if the path starts above the barrier, and -1 if below."""
        raise NotImplementedError

    def watched(self) -> tuple[float, ...]:
        """Those after today, whose own look `under` has taken."""
        return () if self._touched else tuple(t for t in super().watched() if t > SAME_TIME)

    @property
    def continuous(self) -> bool:
        return super().continuous and not self._touched

    def _looks_today(self) -> bool:
        return self.monitoring == "continuous" or Monitored.watched(self)[0] <= SAME_TIME

    def under(self, model: Process, context: Context) -> Self:
        past = self._looks_today() and self.side * (model.asset_spot - self.barrier) <= 0
        late = any(abs(time - self.expiry) <= SAME_TIME for time, _ in model.cash_dividends)
        state = {"_touched": self.breached or past, "_drops_at_expiry": late}
        return Monitored.under(self.replaced(state), model, context)

    def edges(self, model: Process) -> dict[str, float]:
        if self.breached or not self._looks_today():
            return {}
        return {"barrier": -self.side if self._touched else self.side}

    def passage(self, path: Path) -> Passage:
        if self._touched:
            return Passage(0.0, 0.0 if self.breached else 1.0)
        side = constant(self.side)
        if self._bridged:
            survival, paid = _bridged_passage(path, self.barrier, side, self._timed)
            hit = (
                survival * (side * (path[-1] - self.barrier) <= 0) if self._drops_at_expiry else 0.0
            )
            return Passage(survival - hit, paid + hit * path.discount(self.expiry))
        looks = constant(self._looks)

        def on_date(date: Date, state: State) -> Update:
            hit = state["alive"] * (
                (side * (date.value - self.barrier) <= 0) & (date.index < looks)
            )
            paid = state["paid"] + hit * path.discount(date.time)
            return {"alive": state["alive"] - hit, "paid": paid if self._timed else 0.0}

        return Passage(*path.walk({"alive": 1.0, "paid": 0.0}, on_date).values())


def _bridged_passage(path: Path, barrier: Expr, side: Traced, timed: bool) -> Passage:
    """Weighs each step by its chance of missing the barrier, which keeps the payoff continuous."""
    bridge = Bridge(path)
    level = bridge.scale(barrier)

    def gap(coordinate: Expr) -> Expr:
        return np.maximum(side * (coordinate - level), 0.0)

    def standing(value: Expr) -> Update:
        return {"last": bridge.scale(value), "gap": gap(bridge.scale(value))}

    def on_date(date: Date, state: State) -> Update:
        alive, paid = state["alive"], state["paid"]
        for span in bridge.spans(state["last"]):
            # Today's gap is found outside the loop, where it is seen to be certain.
            before = state["gap"] if span.start is state["last"] else gap(span.start)
            variance = span.variance + _TINY
            hit = alive * np.exp(before * gap(span.end) * (-2.0 / variance))
            alive = alive - hit
            if timed:
                first, last = path.discount(span.start_time), path.discount(span.end_time)
                times = _hitting_times(before, np.abs(span.end - level), variance * span.draw**2)
                discount = sum(odds * np.exp(share * np.log(last / first)) for share, odds in times)
                paid = paid + hit * first * discount
        return {"alive": alive, "paid": paid, **standing(date.value)}

    final = path.walk({"alive": 1.0, "paid": 0.0, **standing(path.spot)}, on_date)
    return Passage(final["alive"], final["paid"])


def _hitting_times(a: Expr, b: Expr, shock: Expr) -> list[tuple[Expr, Expr]]:
    """When a bridge from distance `a` to distance `b` hits, as shares of the step with chances.

    The share u has u / (1 - u) inverse Gaussian. Both roots of the sampler of Michael, Schucany
    and Haas (1976) are kept, with their probabilities, since choosing one would be a jump.
    """
    root = a * b + 0.5 * shock + np.sqrt(shock * (a * b + 0.25 * shock)) + _TINY
    early = root / (root + a * b)
    return [(a * a / (a * a + root), early), (root / (root + b * b), 1.0 - early)]

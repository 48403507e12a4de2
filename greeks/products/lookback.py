"""Options on the highest or lowest value."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from greeks.products.base import Option, OptionType
from greeks.products.monitoring import Monitored, Monitoring
from greeks.products.path import Bridge, Date, Path, State, Update
from sde.checks import NON_NEGATIVE
from sde.graph import functions as fn
from sde.graph.tracing import Traced, apply, constant
from sde.models.base import Process
from sde.models.definition import Expr
from sde.paths.grid import SAME_TIME


@dataclass(frozen=True)
class Lookback(Monitored, Option):
    """An option on the best value reached, or with `strike=None`, struck at the best value.

    `extreme` is the highest or lowest value so far. Left out, it is the spot, and moves with it.
    """

    option_type: OptionType
    strike: float | None
    expiry: float
    extreme: float | None = None
    monitoring: Monitoring = "continuous"

    domains = {**Option.domains, "extreme": NON_NEGATIVE}
    optional = ("strike", "extreme")

    @property
    def side(self) -> float:
        """+1 if the maximum counts, and -1 if the minimum does."""
        return 1.0 if (self.option_type == "call") == (self.strike is not None) else -1.0

    def struck(self, model: Process) -> Self:
        if self.extreme is not None and not self.continuous:
            return self
        seen = [model.asset_spot, *([] if self.extreme is None else [self.extreme])]
        return self.changed("extreme", max(seen) if self.side > 0 else min(seen))

    def edges(self, model: Process) -> dict[str, float]:
        # The spot is itself a candidate for the extreme, so the price bends where it passes these.
        counts = self.continuous or self.extreme is None or self.watched()[0] <= SAME_TIME
        strike, extreme = self.strike, self.extreme
        levels = {"strike": strike, "extreme": extreme} if counts else {}
        if strike is not None and extreme is not None and self.side * (extreme - strike) > 0:
            levels.pop("strike", None)  # The extreme is past it already.
        return {
            name: self.side if self.side * (model.asset_spot - level) > 0 else -self.side
            for name, level in levels.items()
            if level is not None
        }

    def payoff(self, path: Path) -> Expr:
        side = constant(self.side)
        reached = _bridged_best(path, side) if self._bridged else (side * path[: self._looks]).max()
        best = side * np.maximum(
            reached, side * (path.spot if self.extreme is None else self.extreme)
        )
        if self.strike is None:
            return self.intrinsic(path[-1], best)
        return self.intrinsic(best, self.strike)


def _bridged_best(path: Path, side: Traced) -> Expr:
    """The greatest `side * value`, with the extreme of each step drawn from its Brownian bridge."""
    bridge = Bridge(path)

    def on_date(date: Date, state: State) -> Update:
        best = state["best"]
        for start, end, variance, _, _, draw in bridge.spans(state["last"]):
            excess = -2.0 * variance * np.log(apply(fn.normal_cdf, draw))
            peak = 0.5 * (side * (start + end) + np.sqrt((end - start) ** 2 + excess))
            best = np.maximum(best, peak)
        return {"best": best, "last": bridge.scale(date.value)}

    best = path.walk({"best": -math.inf, "last": bridge.scale(path.spot)}, on_date)["best"]
    reached = side * path.model.observe(bridge.level(side * best))
    return np.maximum(reached, side * path[-1]) if path.dynamics.drops else reached

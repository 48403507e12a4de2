"""Options on an average."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from greeks.products.base import (
    Option,
    OptionType,
    Schedule,
    checked_schedule,
    schedule_times,
)
from greeks.products.path import Path, series_of
from sde.checks import NON_NEGATIVE, POSITIVE, Domain, Numbers, choice
from sde.graph.series import Series
from sde.graph.tracing import constant
from sde.models.definition import Expr


@dataclass(frozen=True)
class Asian(Option):
    """An option on the average of some fixings, or with `strike=None`, struck at that average.

    `fixings` are the times still to come, and `past_fixings` the values already fixed. A fixing at
    time 0 is today's spot, and moves with it.
    """

    option_type: OptionType
    strike: float | None
    expiry: float
    fixings: Schedule
    average: Literal["arithmetic", "geometric"] = "arithmetic"
    past_fixings: Sequence[float] = ()

    domains = {**Option.domains, "past_fixings": NON_NEGATIVE}
    optional = ("strike",)

    def __post_init__(self) -> None:
        choice("average", self.average, ("arithmetic", "geometric"))
        super().__post_init__()
        least = 0 if self.past_fixings else 1
        self._set("fixings", checked_schedule("fixings", self.fixings, self.expiry, least=least))

    def checked(self, name: str, value: object, domain: Domain) -> Numbers:
        if name == "past_fixings":
            return (POSITIVE if self.average == "geometric" else domain).numbers(name, value)
        return domain.number(name, value)

    def dates(self) -> tuple[float, ...]:
        times = schedule_times(self.fixings, self.expiry)
        return (*times, self.expiry) if self.strike is None else times

    def payoff(self, path: Path) -> Expr:
        future, past = path[:-1] if self.strike is None else path, series_of(self.past_fixings)
        count = constant(len(future) + len(past))
        if self.average == "geometric":
            average = np.exp((np.log(future).sum() + np.log(past).sum()) / count)
        else:
            average = (future.sum() + past.sum()) / count
        if self.strike is None:
            return self.intrinsic(path[-1], average)
        return self.intrinsic(average, self.strike)

    def control(self, values: Series) -> Expr:
        return values.mean() - values[-1] if self.strike is None else values.mean()

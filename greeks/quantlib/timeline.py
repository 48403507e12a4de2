"""Turns dates into times as a process does: by the day count of its risk-free curve."""

from __future__ import annotations

from typing import NamedTuple

import QuantLib as ql

from sde.checks import InputError


class Dates(NamedTuple):
    """When a product looks at the market: on some dates, or at all times up to the last."""

    listed: list[ql.Date]
    continuous: bool = False


class Timeline:
    def __init__(self, risk_free: ql.YieldTermStructureHandle) -> None:
        self.today = ql.Settings.instance().evaluationDate
        self._day_count = risk_free.dayCounter()
        self.check("risk-free", risk_free)

    def check(
        self, name: str, curve: ql.YieldTermStructureHandle | ql.BlackVolTermStructureHandle
    ) -> None:
        """Refuse a curve that keeps another time."""
        if curve.referenceDate() != self.today:
            raise InputError(
                "process",
                f"has a {name} curve whose reference date, {curve.referenceDate().ISO()}, is not "
                f"the evaluation date, {self.today.ISO()}.",
            )
        if curve.dayCounter() != self._day_count:
            raise InputError(
                "process",
                f"counts days by {curve.dayCounter().name()} on its {name} curve, but by "
                f"{self._day_count.name()} on its risk-free curve. Use one day count.",
            )

    def time(self, date: ql.Date) -> float:
        return self._day_count.yearFraction(self.today, date)

    def times(self, dates: list[ql.Date]) -> list[float]:
        """The distinct times after today. Some day counts give two dates the same one."""
        return sorted({time for time in map(self.time, dates) if time > 0})

    def daily(self, last: ql.Date) -> list[float]:
        return self.times([self.today + days for days in range(1, last - self.today + 1)])

"""Turns dates into times as a process does: by the day count of its risk-free curve."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import QuantLib as ql

from sde.checks import InputError

#: A curve may start on its settlement date, which holidays can put this many days ahead.
_LONGEST_LAG = 10

TermStructure: TypeAlias = ql.YieldTermStructureHandle | ql.BlackVolTermStructureHandle


class Dates(NamedTuple):
    """When a product looks at the market: on some dates, or at all times up to the last."""

    listed: list[ql.Date]
    continuous: bool = False


class Timeline:
    def __init__(self, process: ql.GeneralizedBlackScholesProcess | ql.HestonProcess) -> None:
        self.today = ql.Settings.instance().evaluationDate
        risk_free = process.riskFreeRate()
        self.day_count = risk_free.dayCounter()
        self.check("risk-free", risk_free)
        #: Time 0. Heston's variance has no curve of its own, and runs by the risk-free one.
        is_heston = isinstance(process, ql.HestonProcess)
        self.start = risk_free.referenceDate() if is_heston else self.today

    def check(self, name: str, curve: TermStructure) -> None:
        """Refuse a curve that is of another day."""
        if not 0 <= curve.referenceDate() - self.today <= _LONGEST_LAG:
            raise InputError(
                "process",
                f"has a {name} curve whose reference date, {curve.referenceDate().ISO()}, is not "
                f"the evaluation date, {self.today.ISO()}, or a settlement date just after it.",
            )

    def time(self, date: ql.Date) -> float:
        return self.day_count.yearFraction(self.start, date)

    def daily(self, dates: Dates) -> dict[float, ql.Date]:
        """Each distinct time up to the last. Of two dates that share one, a listed date wins."""
        days = [self.start + count for count in range(1, dates.listed[-1] - self.start + 1)]
        found = {self.time(date): date for date in [*days, *dates.listed]}
        return {time: date for time, date in found.items() if time > 0}

"""Maps times in years to QuantLib's whole days, by stretching time instead of rounding it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import QuantLib as ql

# A multiple of 12, 50, 64 and 252 that fits in QuantLib's range of dates.
DAYS_TO_EXPIRY = 100_800
START = ql.Date(1, 1, 1920)
DAY_COUNT = ql.Actual365Fixed()


class Clock:
    """Stretches time so that every expiry is `DAYS_TO_EXPIRY` days away.

    Prices are unchanged if rates and variances are multiplied by `speed`.
    """

    def __init__(self, expiry: float) -> None:
        self.day = expiry / DAYS_TO_EXPIRY
        self.speed = 365 * self.day

    def date(self, time: float) -> Any:
        return START + round(time / self.day)

    def rounds(self, time: float) -> bool:
        """Whether a time falls between two days even so."""
        return abs(time / self.day - round(time / self.day)) > 1e-6

    def left(self) -> float:
        """The years from the evaluation date to expiry."""
        return (START + DAYS_TO_EXPIRY - ql.Settings.instance().evaluationDate) * self.day

    @contextmanager
    def set_to(self, time: float) -> Iterator[None]:
        """Set QuantLib's evaluation date, which is global to the process, and restore it."""
        with ql.SavedSettings():
            ql.Settings.instance().evaluationDate = self.date(time)
            yield

    def curve(self, rate: float) -> Any:
        flat = ql.FlatForward(0, ql.NullCalendar(), rate * self.speed, DAY_COUNT)
        return ql.YieldTermStructureHandle(flat)

    def volatility(self, vol: float) -> Any:
        flat = ql.BlackConstantVol(0, ql.NullCalendar(), vol * self.speed**0.5, DAY_COUNT)
        return ql.BlackVolTermStructureHandle(flat)

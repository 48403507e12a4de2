"""Maps times in years to QuantLib's whole days without rounding them."""

from contextlib import contextmanager

import QuantLib as ql

# A multiple of 12, 50, 64 and 252 that fits in QuantLib's range of dates.
DAYS_TO_EXPIRY = 100_800
START = ql.Date(1, 1, 1910)
DAY_COUNT = ql.Actual365Fixed()


class Clock:
    """Stretches time so that every expiry is `DAYS_TO_EXPIRY` days away.

    Prices are unchanged if rates and variances are multiplied by `speed`.
    """

    def __init__(self, expiry):
        self.day = expiry / DAYS_TO_EXPIRY
        self.speed = 365 * self.day

    def date(self, time):
        days = time / self.day
        if abs(days - round(days)) > 1e-6:
            raise ValueError(f"time {time} is not a whole number of days of {self.day} years")
        return START + round(days)

    @contextmanager
    def set_to(self, time):
        """Set QuantLib's evaluation date, which is global to the process, and restore it."""
        settings = ql.Settings.instance()
        before = settings.evaluationDate
        settings.evaluationDate = self.date(time)
        try:
            yield
        finally:
            settings.evaluationDate = before

    def curve(self, rate):
        flat = ql.FlatForward(0, ql.NullCalendar(), rate * self.speed, DAY_COUNT)
        return ql.YieldTermStructureHandle(flat)

    def volatility(self, vol):
        flat = ql.BlackConstantVol(0, ql.NullCalendar(), vol * self.speed**0.5, DAY_COUNT)
        return ql.BlackVolTermStructureHandle(flat)

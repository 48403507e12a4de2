"""Maps times in years to QuantLib's whole days, by stretching time instead of rounding it."""

import QuantLib as ql

#: A multiple of 12, 50, 64 and 252 that fits in QuantLib's range of dates.
DAYS_TO_EXPIRY = 100_800
START = ql.Date(1, 1, 1920)
EXPIRY = START + DAYS_TO_EXPIRY
DAY_COUNT = ql.Actual365Fixed()
#: In days: a time that is nearer than this to a whole day misses it only by rounding.
_SAME_DAY = 1e-6


class Clock:
    """Stretches time so that every expiry is `DAYS_TO_EXPIRY` days from time 0.

    Prices are unchanged if rates and variances are multiplied by `speed`. Curves are anchored at
    `today`, the date of the time `now`. So QuantLib's evaluation date, which belongs to the whole
    process and has the user's objects observing it, never has to move.
    """

    def __init__(self, expiry: float, now: float = 0.0) -> None:
        self.day = expiry / DAYS_TO_EXPIRY
        self.speed = 365 * self.day
        self.today = self.date(now)

    def date(self, time: float) -> ql.Date:
        return START + round(time / self.day)

    def rounds(self, time: float) -> bool:
        """Whether a time falls between two days even so."""
        return abs(time / self.day - round(time / self.day)) > _SAME_DAY

    def left(self) -> float:
        """The years from today to expiry."""
        return (EXPIRY - self.today) * self.day

    def curve(self, rate: float) -> ql.YieldTermStructureHandle:
        flat = ql.FlatForward(self.today, rate * self.speed, DAY_COUNT)
        return ql.YieldTermStructureHandle(flat)

    def volatility(self, vol: float) -> ql.BlackVolTermStructureHandle:
        flat = ql.BlackConstantVol(self.today, ql.NullCalendar(), vol * self.speed**0.5, DAY_COUNT)
        return ql.BlackVolTermStructureHandle(flat)

"""QuantLib's Monte Carlo engine, with a forward bump on common noise for each Greek."""

import math
import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import QuantLib as ql

from benchmarks import asian, machine

_DAYS, _BUMP = 5, 1e-4


def _price(spot: float, vol: float, rate: float) -> float:
    today, days = ql.Date(2, 1, 2030), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    pace = asian.EXPIRY * 365 / (_DAYS * asian.FIXINGS)
    curves = (ql.FlatForward(today, pace * level, days) for level in (asian.DIVIDEND, rate))
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), vol * pace**0.5, days)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *map(ql.YieldTermStructureHandle, curves),
        ql.BlackVolTermStructureHandle(surface),
    )
    dates = [today + _DAYS * k for k in range(1, asian.FIXINGS + 1)]
    payoff, exercise = (
        ql.PlainVanillaPayoff(ql.Option.Call, asian.STRIKE),
        ql.EuropeanExercise(dates[-1]),
    )
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(
            process, "pseudorandom", brownianBridge=False, requiredSamples=asian.PATHS, seed=1
        )
    )
    return float(option.NPV())


@contextmanager
def asian_greeks() -> Iterator[Callable[[], asian.Estimates]]:
    """The engine has one thread, so the four prices are spread over a process for each core."""
    base = [asian.SPOT, asian.VOL, asian.RATE]
    points = [[x + _BUMP * (i == k) for i, x in enumerate(base)] for k in range(-1, len(base))]

    def estimate() -> asian.Estimates:
        price, *bumped = pool.starmap(_price, points, chunksize=1)
        values = [price, *((moved - price) / _BUMP for moved in bumped)]
        return {name: (value, math.nan) for name, value in zip(asian.NAMES, values, strict=True)}

    with multiprocessing.get_context("spawn").Pool(machine.cores()) as pool:
        yield estimate

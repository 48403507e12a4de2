"""Heston fitted to the 104 DAX quotes, against QuantLib's calibration from its own test's guess."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

import greeks
import sde
from benchmarks.figure import Figure
from benchmarks.timing import best_seconds

_EXAMPLES = Path(__file__).parents[2] / "examples"
_SPOT, _TODAY = 4468.17, ql.Date(5, 7, 2002)
_GUESS = (0.1, 1.0, 0.1, 0.5, -0.5)


def _ours(vols: pd.DataFrame, zeros: pd.DataFrame) -> float:
    rate = sde.Curve(zeros["days"] / 365, zeros["zero_rate"])
    frame = greeks.calibrate(greeks.read_quotes(vols, spot=_SPOT, rate=rate), "heston").to_frame()
    return float(np.sum((100 * (frame["model_vol"] - frame["market_vol"])) ** 2))


def _quantlib(vols: pd.DataFrame, zeros: pd.DataFrame) -> float:
    ql.Settings.instance().evaluationDate = _TODAY
    days, dates = ql.Actual365Fixed(), [_TODAY + int(day) for day in zeros["days"]]
    rate = ql.YieldTermStructureHandle(ql.ZeroCurve(dates, zeros["zero_rate"].tolist(), days))
    dividend = ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, 0.0, days))
    spot = ql.QuoteHandle(ql.SimpleQuote(_SPOT))
    model = ql.HestonModel(ql.HestonProcess(rate, dividend, spot, *_GUESS))
    engine = ql.AnalyticHestonEngine(model, 64)
    helpers = [
        ql.HestonModelHelper(
            ql.Period(int(day), ql.Days),
            ql.NullCalendar(),
            _SPOT,
            float(strike),
            ql.QuoteHandle(ql.SimpleQuote(vol)),
            rate,
            dividend,
            ql.BlackCalibrationHelper.ImpliedVolError,
        )
        for (day, strike), vol in vols.set_index("days").stack().items()
    ]
    for helper in helpers:
        helper.setPricingEngine(engine)
    ending = ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ending)
    return float(sum((100 * helper.calibrationError()) ** 2 for helper in helpers))


def run() -> Iterator[Figure]:
    files = [pd.read_csv(_EXAMPLES / name) for name in ("dax.csv", "dax_zero_curve.csv")]
    with ql.SavedSettings():
        yield Figure("Sum of squared misses", _ours(*files), "points²", at_most=182)
        yield Figure("The same by QuantLib", _quantlib(*files), "points²")
        seconds = best_seconds({0: lambda: _ours(*files), 1: lambda: _quantlib(*files)})
    yield Figure("Reading and fitting", 1e3 * seconds[0], "ms")
    yield Figure("Against QuantLib", seconds[1] / seconds[0], "times as fast", at_least=1)

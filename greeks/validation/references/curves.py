"""Curves as the flat values that give the same law at expiry."""

import math

import numpy as np

from greeks.validation.references.case import Case
from sde import Curve


def curves_of(case: Case) -> dict[str, Curve]:
    return {name: value for name, value in case.market.items() if isinstance(value, Curve)}


def flattened(case: Case, now: float) -> Case:
    """The case with each curve replaced by its average from `now` to expiry."""
    expiry, curves = case.terms["expiry"], curves_of(case).items()
    return case.but(**{name: _AVERAGES[name](curve, now, expiry) for name, curve in curves})


def _mean_rate(curve: Curve, start: float, end: float) -> float:
    return (_interest(curve, end) - _interest(curve, start)) / (end - start)


def _mean_volatility(curve: Curve, start: float, end: float) -> float:
    return math.sqrt(max(_variance(curve, end) - _variance(curve, start), 0.0) / (end - start))


#: Written out here, and not asked of the model, so that a mistake of the model's would show.
_AVERAGES = {"rate": _mean_rate, "dividend": _mean_rate, "vol": _mean_volatility}


def _interest(curve: Curve, time: float) -> float:
    return time * float(np.interp(time, curve.times, curve.values))


def _variance(curve: Curve, time: float) -> float:
    if curve.times[0] < time < curve.times[-1]:
        return float(np.interp(time, curve.times, np.square(curve.values) * curve.times))
    return time * curve.values[0 if time <= curve.times[0] else -1] ** 2

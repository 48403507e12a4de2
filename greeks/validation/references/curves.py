"""Curves as the flat values that give the same law at expiry."""

import math

import numpy as np

from greeks.validation.references.case import Case
from sde import Curve


def curves_of(case: Case) -> dict[str, Curve]:
    return {name: value for name, value in case.market.items() if isinstance(value, Curve)}


def flattened(case: Case, now: float) -> Case:
    """The case with each curve replaced by its average from `now` to expiry."""
    expiry, flat = case.terms["expiry"], {}
    for name, curve in curves_of(case).items():
        accrued = _variance if name == "vol" else _interest
        mean = (accrued(curve, expiry) - accrued(curve, now)) / (expiry - now)
        flat[name] = math.sqrt(max(mean, 0.0)) if name == "vol" else mean
    return case.but(**flat)


def _interest(curve: Curve, time: float) -> float:
    return time * float(np.interp(time, curve.times, curve.values))


def _variance(curve: Curve, time: float) -> float:
    if curve.times[0] < time < curve.times[-1]:
        return float(np.interp(time, curve.times, np.square(curve.values) * curve.times))
    return time * curve.values[0 if time <= curve.times[0] else -1] ** 2

"""A value from QuantLib that is fit to judge an estimate by, with a bound on its own error."""

import math
from typing import NamedTuple

import numpy as np

from greeks.validation.references.case import Case
from greeks.validation.references.choice import engine_for
from greeks.validation.references.clock import DAYS_TO_EXPIRY, Clock
from greeks.validation.references.curves import curves_of
from greeks.validation.references.quantlib import BUMP_DAYS, bump, greek, moved_by
from sde.checks import FloatArray, RefusalError
from sde.paths.grid import SAME_TIME

#: Arrays whose entries can each move alone. An entry of a correlation matrix cannot.
_VECTORS = ("spot", "vol", "dividend", "weights", "past_fixings")
#: Each node of a local-volatility grid costs eight solutions of a PDE.
_MOST_NODES = 36
#: How many bumps the widest difference reaches: twice two, in a second derivative, doubled.
_REACH = 8
#: A bump that must shrink below this share of the engine's own would measure only its roughness.
_NARROWEST = 0.01
#: A date that is rounded to the clock's day moves a value by at most this share of itself.
_DATE_ROUNDING = 10 / DAYS_TO_EXPIRY


class ReferenceFailedError(RefusalError):
    """One of QuantLib's engines fits the trade, but gave no number."""


class Reference(NamedTuple):
    value: float | FloatArray
    error: float | FloatArray
    source: str


def reference(case: Case, name: str) -> Reference | None:
    """None if no engine fits. The error is twice the change with grid and bumps twice as wide.

    Raises:
        ReferenceFailedError: An engine fits, but fails.
    """
    engine = engine_for(case)
    if not engine or case.dates()[0] <= SAME_TIME or _is_knocked(case):
        return None
    moved = moved_by(case, name)
    if _divides_by_zero(case, moved) or not all(_can_move(case, argument) for argument in moved):
        return None
    widen = min([engine.widen, *(_widest(case, argument) for argument in moved)])
    if "now" in moved:
        widen = round(widen * BUMP_DAYS) / BUMP_DAYS  # It must stay a whole number of days.
    if widen < _NARROWEST * engine.widen:
        return None
    try:
        value, rough = greek(case, name, widen), greek(case, name, 2 * widen, fineness=0.5)
    except RuntimeError as error:  # Whatever QuantLib throws arrives as this.
        raise ReferenceFailedError(f"QuantLib's {engine.name} failed: {error}.") from error
    if not np.isfinite([value, rough]).all():
        raise ReferenceFailedError(f"QuantLib's {engine.name} gave no finite number.")
    rounded = any(map(Clock(case.terms["expiry"]).rounds, case.dates()))
    floor = engine.floor + rounded * _DATE_ROUNDING
    source = f"QuantLib {engine.name}{', differenced' * bool(moved)}"
    return Reference(value, 2 * abs(value - rough) + floor * abs(value), source)


def _is_knocked(case: Case) -> bool:
    """QuantLib refuses a barrier option whose spot is already past the barrier."""
    if "knock" not in case.terms:
        return False
    spot, barrier = case.market["spot"], case.terms["barrier"]
    return spot > barrier if case.terms["knock"].startswith("up") else spot < barrier


def _divides_by_zero(case: Case, moved: list[str]) -> bool:
    """The formulas for lookbacks divide by the rate less the dividend yield."""
    if case.product != "Lookback" or {"rate", "dividend"} & set(moved):
        return False
    return case.market["rate"] == case.market["dividend"]


def _can_move(case: Case, argument: str) -> bool:
    if argument == "expiry":  # The clock would stretch, and listed dates be rounded anew.
        return len(case.dates()) == 1 or isinstance(case.terms.get("fixings"), int)
    value = case.arguments.get(argument, 0.0)
    if argument == "vols":
        return np.size(value) <= _MOST_NODES
    return argument in _VECTORS or np.ndim(value) == 0


def _widest(case: Case, argument: str) -> float:
    """The multiple of the usual bump that stops short of the next date, barrier or extreme."""
    edge = case.terms.get("barrier") or case.terms.get("extreme")
    if argument == "now":
        nodes = [time for curve in curves_of(case).values() for time in curve.times]
        room = min(
            time for time in (*case.dates(), *nodes, *case.market.get("times", ())) if time > 0
        )
    elif edge and argument in ("spot", "barrier", "extreme"):
        room = abs(case.market["spot"] - edge)
    else:
        return math.inf
    return room / (_REACH * bump(case, argument))

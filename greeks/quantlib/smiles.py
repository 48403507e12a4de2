"""Finds whether a Black–Scholes process has a smile, or a local volatility of its own."""

from __future__ import annotations

import itertools
import math
from contextlib import suppress

import numpy as np
import QuantLib as ql

from sde.checks import InputError

#: The grid on which a surface is sampled, whose strikes reach this factor either side of the spot.
_TIMES, _STRIKES, _REACH = 32, 41, 20
#: A surface that reaches this multiple of the spot has no strikes of its own to sample.
_UNBOUNDED = 1e3
#: Implied volatilities that differ by less than this share differ only by rounding.
_ROUNDING = 1e-10
#: What QuantLib's differences may miss a local variance by: a share of it, and an amount.
_RELATIVE_SLACK, _ABSOLUTE_SLACK = 1e-4, 1e-12
#: QuantLib takes local volatilities from differences in time, over one of these intervals.
_SHORT, _LONG = 1e-4, 1 / 365
#: Where two local volatilities of one smile are compared, and the share by which they may differ.
_NEAR_THE_SPOT, _ROUGHNESS = (0.93, 0.99, 1.06), 0.1


def has_smile(process: ql.GeneralizedBlackScholesProcess, dates: list[ql.Date]) -> bool:
    spot, surface = process.x0(), process.blackVolatility()
    strikes = _strikes(spot)
    if 0 < surface.minStrike() < surface.maxStrike() < _UNBOUNDED * spot:
        strikes += np.linspace(surface.minStrike(), surface.maxStrike(), _STRIKES).tolist()
    # Nearest first: far in its wings, a surface that is computed from a model may raise.
    strikes.sort(key=lambda strike: abs(math.log(strike / spot)))
    for time, strike in itertools.product(reversed(_times(surface, dates)), strikes):
        here, there = (surface.blackVol(time, level, True) for level in (spot, strike))
        if not math.isclose(here, there, rel_tol=_ROUNDING):
            return True
    return False


def check_local_without_smile(
    process: ql.GeneralizedBlackScholesProcess, dates: list[ql.Date]
) -> None:
    levels = _strikes(process.x0())[_STRIKES // 4 : 3 * _STRIKES // 4 + 1 : 2]
    for time in _times(process.blackVolatility(), dates):
        _check_local(process, time, levels)


def check_local_with_smile(
    process: ql.GeneralizedBlackScholesProcess, dates: list[ql.Date]
) -> None:
    """Dupire's formula is rough on an interpolated surface, so only most points must agree."""
    spot, surface, local = process.x0(), process.blackVolatility(), process.localVolatility()
    dupire = ql.LocalVolSurface(surface, process.riskFreeRate(), process.dividendYield(), spot)
    ratios = []
    for time, share in itertools.product(_times(surface, dates), _NEAR_THE_SPOT):
        with suppress(RuntimeError, ZeroDivisionError):  # It raises at any arbitrage.
            own, implied = (each.localVol(time, share * spot, True) for each in (local, dupire))
            ratios.append(abs(own / implied - 1))
    if ratios and (gap := float(np.median(ratios))) > _ROUGHNESS:
        raise InputError(
            "process",
            f"has a local volatility of its own, about {gap:.0%} away from the one that its "
            "implied volatilities give. Use sde.LocalVol.",
        )


def _strikes(spot: float) -> list[float]:
    return (spot * np.geomspace(1 / _REACH, _REACH, _STRIKES)).tolist()


def _times(surface: ql.BlackVolTermStructureHandle, dates: list[ql.Date]) -> list[float]:
    """Some of the dates, by the surface's own day count."""
    places = np.linspace(0, len(dates) - 1, _TIMES).astype(int)
    times = {surface.timeFromReference(dates[place]) for place in places}
    return sorted(time for time in times if time > 0)


def _check_local(
    process: ql.GeneralizedBlackScholesProcess, time: float, levels: list[float]
) -> None:
    """A process may be given a local volatility that has nothing to do with its implied one."""
    spot, surface, local = process.x0(), process.blackVolatility(), process.localVolatility()
    forwards = [
        (surface.blackVariance(time + step, spot, True) - surface.blackVariance(time, spot, True))
        / step
        for step in (-_SHORT, _SHORT, _LONG)
    ]
    low = min(forwards) * (1 - _RELATIVE_SLACK) - _ABSOLUTE_SLACK
    high = max(forwards) * (1 + _RELATIVE_SLACK) + _ABSOLUTE_SLACK
    for level in levels:
        vol = local.localVol(time, level, True)
        if not low <= vol**2 <= high:
            raise InputError(
                "process",
                f"has a local volatility of its own, {vol:.6g} at time {time:.4g} and level "
                f"{level:.6g}, that its implied volatilities do not give. Use sde.LocalVol.",
            )

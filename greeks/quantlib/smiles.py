"""Refuses a Black–Scholes process whose volatility depends on more than time."""

from __future__ import annotations

import itertools
import math

import numpy as np
import QuantLib as ql

from sde.checks import FloatArray, InputError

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


def check_no_smile(process: ql.GeneralizedBlackScholesProcess, days: FloatArray) -> None:
    spot, surface = process.x0(), process.blackVolatility()
    strikes = (spot * np.geomspace(1 / _REACH, _REACH, _STRIKES)).tolist()
    if 0 < surface.minStrike() < surface.maxStrike() < _UNBOUNDED * spot:
        strikes += np.linspace(surface.minStrike(), surface.maxStrike(), _STRIKES).tolist()
    times = np.unique(days[np.linspace(0, len(days) - 1, _TIMES).astype(int)]).tolist()
    for time, strike in itertools.product(times, strikes):
        here, there = (surface.blackVol(time, level, True) for level in (spot, strike))
        if not math.isclose(here, there, rel_tol=_ROUNDING):
            raise InputError(
                "process",
                f"has a smile: at time {time:.4g} the volatility is {here:.6g} at the spot and "
                f"{there:.6g} at {strike:.6g}. Use sde.LocalVol or a HestonProcess.",
            )
    for time in times:
        _check_local(process, time, strikes[_STRIKES // 4 : 3 * _STRIKES // 4 + 1 : 2])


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

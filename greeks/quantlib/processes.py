"""Turns a QuantLib process into a model."""

from __future__ import annotations

import QuantLib as ql

import sde
from greeks.quantlib.curves import Sampling
from greeks.quantlib.smiles import check_no_smile
from greeks.quantlib.timeline import Dates, Timeline
from sde.checks import POSITIVE, InputError
from sde.models.base import Process

#: Heston's own. A model hands a `BatesProcess` back as a `HestonProcess`, but with two more.
_MOST_FACTORS = 3


def check_kind(process: object) -> None:
    if not isinstance(process, ql.GeneralizedBlackScholesProcess | ql.HestonProcess):
        raise InputError(
            "process",
            f"must be a QuantLib Black–Scholes or Heston process, not {type(process).__name__}.",
        )
    if process.factors() > _MOST_FACTORS:
        raise InputError("process", "is a Bates process, whose jumps cannot be carried over.")


def model_of(
    process: ql.GeneralizedBlackScholesProcess | ql.HestonProcess, timeline: Timeline, dates: Dates
) -> Process:
    sampling = Sampling(timeline, dates)
    rate = sampling.rate("risk-free", process.riskFreeRate())
    dividend = sampling.rate("dividend", process.dividendYield())
    if isinstance(process, ql.HestonProcess):
        heston = ql.HestonModel(process)  # The process does not show its own parameters.
        return sde.Heston(
            spot=process.s0().value(),
            v0=heston.v0(),
            kappa=heston.kappa(),
            long_variance=heston.theta(),
            vol_of_vol=heston.sigma(),
            correlation=heston.rho(),
            rate=rate,
            dividend=dividend,
        )
    spot = POSITIVE.number("spot", process.x0())
    vol = sampling.vol(process.blackVolatility(), spot)
    check_no_smile(process, sampling.days)
    return sde.BlackScholes(spot=spot, vol=vol, rate=rate, dividend=dividend)

"""Turns a QuantLib process into a model."""

from __future__ import annotations

import QuantLib as ql

import sde
from greeks.fits.calibrate import fitted
from greeks.fits.fit import Fit
from greeks.quantlib.curves import Sampling
from greeks.quantlib.smiles import check_local_with_smile, check_local_without_smile, has_smile
from greeks.quantlib.surfaces import expiries_of, quotes_of
from greeks.quantlib.timeline import Dates, Timeline
from greeks.quotes.carry import Carry
from sde.checks import POSITIVE, InputError
from sde.models.base import Process
from sde.models.definition import Operand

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
    process: ql.GeneralizedBlackScholesProcess | ql.HestonProcess,
    timeline: Timeline,
    dates: Dates,
    strike: float,
) -> Process | Fit:
    sampling = Sampling(timeline, dates)
    if isinstance(process, ql.HestonProcess):
        heston = ql.HestonModel(process)  # The process does not show its own parameters.
        return sde.Heston(
            spot=process.s0().value(),
            v0=heston.v0(),
            kappa=heston.kappa(),
            long_variance=heston.theta(),
            vol_of_vol=heston.sigma(),
            correlation=heston.rho(),
            **_rates(process, sampling),
        )
    spot, surface = POSITIVE.number("spot", process.x0()), process.blackVolatility()
    if not has_smile(process, sampling.dates):
        rates, vol = _rates(process, sampling), sampling.vol(surface, spot)
        check_local_without_smile(process, sampling.dates)
        return sde.BlackScholes(spot=spot, vol=vol, **rates)
    check_local_with_smile(process, sampling.dates)
    expiries = expiries_of(surface, spot, timeline, dates)
    sampling = Sampling(timeline, dates._replace(listed=sorted([*dates.listed, *expiries])))
    rates = _rates(process, sampling)
    carry = Carry(spot, rates["rate"], rates["dividend"])
    return fitted(quotes_of(surface, carry, timeline, expiries, strike), "local_vol", "strike", {})


def _rates(
    process: ql.GeneralizedBlackScholesProcess | ql.HestonProcess, sampling: Sampling
) -> dict[str, Operand]:
    return {
        "rate": sampling.rate("risk-free", process.riskFreeRate()),
        "dividend": sampling.rate("dividend", process.dividendYield()),
    }

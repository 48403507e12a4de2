"""QuantLib's prices for the trades of the accuracy benchmarks, and Greeks as their differences."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import QuantLib as ql

import greeks
import sde

_TODAY, _DAYS = ql.Date(2, 1, 2030), 3600


def _curve(rate: float) -> Any:
    return ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, rate, ql.Actual360()))


def price(model: Any, product: Any) -> float:
    """Every expiry becomes ten years, with the rates rescaled, so that all dates are whole days."""
    pace = product.expiry * 360 / _DAYS
    kind = ql.Option.Call if product.option_type == "call" else ql.Option.Put
    payoff, exercise = (
        ql.PlainVanillaPayoff(kind, product.strike),
        ql.EuropeanExercise(_TODAY + _DAYS),
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(model.spot))
    rate, dividend = _curve(model.rate * pace), _curve(model.dividend * pace)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = _TODAY
        option = ql.VanillaOption(payoff, exercise)
        if isinstance(model, sde.Heston):
            scaled = (
                pace * x for x in (model.v0, model.kappa, model.long_variance, model.vol_of_vol)
            )
            process = ql.HestonProcess(rate, dividend, spot, *scaled, model.correlation)
            option.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-12, 10**6))
            return float(option.NPV())
        vol = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), model.vol * pace**0.5, ql.Actual360())
        process = ql.BlackScholesMertonProcess(
            spot, dividend, rate, ql.BlackVolTermStructureHandle(vol)
        )
        engine = ql.AnalyticEuropeanEngine(process)
        if isinstance(product, greeks.Digital):
            option = ql.VanillaOption(ql.CashOrNothingPayoff(kind, product.strike, 1.0), exercise)
        elif isinstance(product, greeks.Barrier):
            option = ql.BarrierOption(ql.Barrier.DownOut, product.barrier, 0.0, payoff, exercise)
            engine = ql.AnalyticBarrierEngine(process)
        elif isinstance(product, greeks.Bermudan):
            days = [round(time / product.expiry * _DAYS) for time in product.dates()]
            option = ql.VanillaOption(payoff, ql.BermudanExercise([_TODAY + day for day in days]))
            engine = ql.FdBlackScholesVanillaEngine(process, _DAYS, 2000)
        option.setPricingEngine(engine)
        return float(option.NPV())


def values(model: Any, product: Any, share: float = 1e-4) -> dict[str, float]:
    """The price and four Greeks, from bumps of a `share` of each argument's usual size."""

    def with_vol(shift: float) -> dict[str, float]:
        if isinstance(model, sde.Heston):
            return {"v0": (model.v0**0.5 + shift) ** 2}
        return {"vol": model.vol + shift}

    def around(change: Callable[[float], dict[str, float]], h: float) -> tuple[float, float]:
        up, down = (price(replace(model, **change(shift)), product) for shift in (h, -h))
        return (up - down) / (2 * h), (up - 2 * centre + down) / h**2

    centre = price(model, product)
    delta, gamma = around(lambda shift: {"spot": model.spot + shift}, share * model.spot)
    vega, _ = around(with_vol, share)
    rho, _ = around(lambda shift: {"rate": model.rate + shift}, share / 4)
    return {"price": centre, "delta": delta, "gamma": gamma, "vega": vega, "rho": rho}

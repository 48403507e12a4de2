"""The built-in suite: every model and every product at least once."""

from typing import Any

import greeks
import sde
from greeks.validation.subject import Subject

#: Trades that need many steps take fewer paths.
_STEPPED = 2**15


def suite() -> list[Subject]:
    carry: dict[str, Any] = {"spot": 100.0, "rate": 0.05, "dividend": 0.02}
    flat = sde.BlackScholes(vol=0.2, **carry)
    curved = sde.BlackScholes(
        spot=100, vol=sde.Curve([0.5, 2.0], [0.25, 0.22]), rate=sde.Curve([0.5, 2.0], [0.03, 0.04])
    )
    pair = sde.MultiBlackScholes(spot=[100, 95], vol=[0.2, 0.3], correlation=0.4, rate=0.05)
    heston = sde.Heston(
        v0=0.04, kappa=1.5, long_variance=0.05, vol_of_vol=0.3, correlation=-0.6, **carry
    )
    merton = sde.Merton(vol=0.2, jump_rate=0.5, jump_mean=-0.1, jump_vol=0.15, **carry)
    skew = sde.LocalVol(
        times=[0.0, 1.0], levels=[70, 130], vols=[[0.26, 0.18], [0.24, 0.19]], **carry
    )
    reverting = {"x0": 0.04, "kappa": 1.0, "level": 0.05, "rate": 0.03}
    call, put = greeks.European("call", 100, 1.0), greeks.European("put", 100, 0.5)
    caplet = greeks.European("call", 0.04, 0.5)
    barrier = greeks.Barrier("call", 100, 1.0, barrier=85, knock="down_out", rebate=2)
    note = greeks.Autocallable(
        expiry=1.0, observations=2, coupon=0.04, knock_in_level=0.8, notional=100
    )
    first = ["delta", "vega"]
    # A lookback's gamma is too noisy to confirm in a minute.
    but_gamma = [*first, "theta", "rho"]
    return [
        Subject("European", flat, call),
        Subject("Digital", flat, greeks.Digital("call", 110, 1.0, cash=10)),
        Subject("Arithmetic Asian", flat, greeks.Asian("call", 100, 1.0, fixings=4)),
        Subject("Barrier", flat, barrier),
        Subject("One-touch", flat, greeks.Touch("one_touch", 120, 1.0, "up")),
        Subject("Lookback", flat, greeks.Lookback("call", None, 1.0, extreme=90), but_gamma),
        Subject("Bermudan", flat, greeks.Bermudan("put", 100, 1.0, exercises=4)),
        Subject("Autocallable", flat, note, first, paths=2**19),
        Subject("Best of two", pair, greeks.Basket("call", 100, 1.0, on="best"), first),
        Subject("Curves", curved, call, ["delta", "theta", "rho"]),
        Subject("Heston", heston, call, paths=_STEPPED),
        Subject("Merton", merton, call),
        Subject("Bachelier", sde.Bachelier(vol=20, **carry), put),
        Subject("CEV", sde.CEV(vol=0.8, beta=0.7, **carry), put, first, paths=_STEPPED),
        Subject("Local volatility", skew, put, [*first, "theta"], paths=_STEPPED),
        Subject("Ornstein–Uhlenbeck", sde.OrnsteinUhlenbeck(vol=0.02, **reverting), caplet),
        Subject("CIR", sde.CIR(vol=0.1, **reverting), caplet, first, paths=_STEPPED),
    ]

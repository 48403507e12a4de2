"""Our models as QuantLib's, on a stretched clock."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import QuantLib as ql

from greeks.validation.references.clock import DAY_COUNT, Clock

Market = Mapping[str, Any]

#: QuantLib divides by the volatility of variance, so Merton's cannot be quite 0.
_STILL = 1e-4


def black_scholes(clock: Clock, market: Market) -> ql.GeneralizedBlackScholesProcess:
    rate, dividend, spot = _carry(clock, market)
    return ql.BlackScholesMertonProcess(spot, dividend, rate, clock.volatility(market["vol"]))


def assets(clock: Clock, market: Market) -> list[ql.GeneralizedBlackScholesProcess]:
    columns = np.broadcast_arrays(market["spot"], market["vol"], market["dividend"])
    return [
        black_scholes(clock, {**market, "spot": spot, "vol": vol, "dividend": dividend})
        for spot, vol, dividend in np.transpose(columns).astype(float).tolist()
    ]


def local_vol(clock: Clock, market: Market, expiry: float) -> ql.GeneralizedBlackScholesProcess:
    """QuantLib counts the surface's times from today, so it is cut there."""
    now = expiry - clock.left()
    times = np.array(sorted({now, expiry, *(t for t in market["times"] if now < t < expiry)}))
    vols = np.array([np.interp(times, market["times"], v) for v in np.transpose(market["vols"])])
    surface = ql.FixedLocalVolSurface(
        clock.today,
        ((times - now) / clock.speed).tolist(),
        [float(level) for level in market["levels"]],
        ql.Matrix((vols * clock.speed**0.5).tolist()),
        DAY_COUNT,
    )
    surface.enableExtrapolation()
    rate, dividend, spot = _carry(clock, market)
    # The implied volatility only sizes the engine's grid.
    widest, local = clock.volatility(vols.max()), ql.LocalVolTermStructureHandle(surface)
    return ql.GeneralizedBlackScholesProcess(spot, dividend, rate, widest, local)


def heston(clock: Clock, market: Market) -> ql.HestonModel:
    scaled = (clock.speed * market[name] for name in ("v0", "kappa", "long_variance", "vol_of_vol"))
    return ql.HestonModel(ql.HestonProcess(*_carry(clock, market), *scaled, market["correlation"]))


def merton(clock: Clock, market: Market) -> ql.BatesModel:
    """Bates's model, with a variance that barely moves."""
    variance = market["vol"] ** 2
    scaled = (clock.speed * x for x in (variance, 1.0, variance, _STILL))
    jumps = clock.speed * market["jump_rate"], market["jump_mean"], market["jump_vol"]
    return ql.BatesModel(ql.BatesProcess(*_carry(clock, market), *scaled, 0.0, *jumps))


def _carry(
    clock: Clock, market: Market
) -> tuple[ql.YieldTermStructureHandle, ql.YieldTermStructureHandle, ql.QuoteHandle]:
    spot = ql.QuoteHandle(ql.SimpleQuote(market["spot"]))
    return clock.curve(market["rate"]), clock.curve(market["dividend"]), spot

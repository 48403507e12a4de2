"""One of each model and each product, all on the same scale, so that any two can be paired."""

import greeks
import sde

CARRY = {"rate": 0.05, "dividend": 0.02}
REVERTING = {"x0": 100.0, "kappa": 0.8, "level": 105.0, "rate": 0.05}

MODELS = {
    "black_scholes": sde.BlackScholes(spot=100, vol=0.2, **CARRY),
    "curves": sde.BlackScholes(
        spot=100,
        vol=sde.Curve([0.4, 1.1], [0.25, 0.2]),
        rate=sde.Curve([0.4, 1.1], [0.03, 0.05]),
        cash_dividends=[(0.6, 2.0)],
    ),
    "bachelier": sde.Bachelier(spot=100, vol=20, **CARRY),
    "cev": sde.CEV(spot=100, vol=2.0, beta=0.5, **CARRY),
    "heston": sde.Heston(
        spot=100, v0=0.04, kappa=1.5, long_variance=0.05, vol_of_vol=0.5, correlation=-0.6, **CARRY
    ),
    "merton": sde.Merton(spot=100, vol=0.17, jump_rate=0.8, jump_mean=-0.1, jump_vol=0.1, **CARRY),
    "local_vol": sde.LocalVol(
        spot=100, times=[0, 1], levels=[70, 130], vols=[[0.28, 0.16], [0.25, 0.18]], **CARRY
    ),
    "ornstein_uhlenbeck": sde.OrnsteinUhlenbeck(vol=25.0, **REVERTING),
    "cir": sde.CIR(vol=2.5, **REVERTING),
    "two_assets": sde.MultiBlackScholes(spot=[100, 95], vol=[0.2, 0.3], correlation=0.4, **CARRY),
}

PRODUCTS = {
    "knock_out": greeks.Barrier("call", 100, 1.0, 85, "down_out", rebate=3),
    "discrete_knock_in": greeks.Barrier("put", 100, 1.0, 110, "up_in", monitoring=4, rebate=2),
    "one_touch": greeks.Touch("one_touch", 120, 1.0, "up", cash=10, paid_at="hit"),
    "lookback": greeks.Lookback("call", None, 1.0),
    "discrete_lookback": greeks.Lookback("call", 100, 1.0, extreme=105, monitoring=4),
    "worst_of": greeks.Basket("put", 100, 1.0, on="worst"),
    "autocallable": greeks.Autocallable(
        expiry=1.0, observations=4, coupon=0.02, knock_in_level=0.8, coupon_level=0.9, notional=100
    ),
    "bermudan": greeks.Bermudan("put", 100, 1.0, 4),
    "european": greeks.European("call", 100, 1.0),
    "digital": greeks.Digital("call", 100, 1.0, cash=10),
    "asian": greeks.Asian("call", 100, 1.0, 4),
}

ON_SEVERAL = ["worst_of", "autocallable"]
#: Every model with every product that it can run.
TRADES = {
    (model, product): (MODELS[model], PRODUCTS[product])
    for model in MODELS
    for product in (ON_SEVERAL if model == "two_assets" else PRODUCTS)
}

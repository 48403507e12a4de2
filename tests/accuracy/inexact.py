"""Trades with an inexact step or an exercise policy, and true values from independent methods."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

import greeks
import sde
from tests.accuracy.trades import HESTON
from tests.cases import Case
from tests.references import equation, exercise, laws


class Known(NamedTuple):
    model: object
    product: object
    names: list[str]
    find: Callable[[], dict[str, float]]

    def estimate(self, **options):
        return greeks.estimate(self.model, self.product, self.names, **options)


def at_end(function, time=1.0):
    return greeks.Payoff(lambda path: function(path[-1]), times=[time])


def dax():
    """Local volatilities by days and levels, from the DAX smile of 5 July 2002 in Sepp (2003)."""
    grid = pd.read_csv(Path(__file__).with_name("dax_local_vol.csv"), index_col=0)
    times, levels = grid.index.to_numpy() / 365, grid.columns.astype(float).to_numpy()
    return sde.LocalVol(spot=4468.17, rate=0.0357, times=times, levels=levels, vols=grid.to_numpy())


def smile():
    y = np.log((levels := np.linspace(40, 220, 37)) / 100)
    vols = np.clip(0.18 - 0.22 * y + 0.25 * y * y, 0.08, 1)
    return sde.LocalVol(spot=100, times=[0.0], levels=levels, vols=[vols])


def by_equation(model, product, names):
    def payoff(level):
        digital = isinstance(product, greeks.Digital)
        return 1.0 * (level > product.strike) if digital else np.maximum(level - product.strike, 0)

    return Known(model, product, names, lambda: equation.local_vol(model, payoff, product.expiry))


def by_law(model, market, product, kind, strike, expiry, names):
    case = Case(model, market, product, {"option_type": kind, "strike": strike, "expiry": expiry})
    return Known(*case.build(), names, lambda: {n: laws.greek(case, n) for n in ["price", *names]})


def by_induction(model, option):
    return Known(model, option, ["delta", "vega"], lambda: exercise.bermudan(model, option))


def _second_moment(speed):
    return math.exp(-speed) - 0.09 * math.expm1(-speed) / (2 * speed)


def _reverting_with_jumps(often):
    return math.exp(-0.5) - 0.5 * often * math.expm1(-0.5)


_CIR = {"x0": 0.02, "kappa": 0.1, "level": 0.042, "vol": 0.3, "rate": 0.0}
_CEV = {"spot": 100.0, "vol": 2.0, "beta": 0.5, "rate": 0.05, "dividend": 0.02}
KNOWN = {
    "DAX call": by_equation(dax(), greeks.European("call", 4500, 165 / 365), ["delta", "gamma"]),
    "DAX digital": by_equation(dax(), greeks.Digital("call", 4300, 60 / 365), ["delta"]),
    "smile call": by_equation(smile(), greeks.European("call", 105, 0.5), ["delta", "vega"]),
    "Heston call": by_law(
        "Heston", HESTON.market, "European", "call", 105.0, 0.5, ["delta", "vega"]
    ),
    "Heston digital": by_law("Heston", HESTON.market, "Digital", "call", 95.0, 0.5, ["delta"]),
    "CEV call": by_law("CEV", _CEV, "European", "call", 100.0, 0.5, ["delta", "gamma", "vega"]),
    "CEV put, absorbed": by_law(
        "CEV", _CEV | {"vol": 12.0}, "European", "put", 60.0, 0.5, ["delta"]
    ),
    "CIR put near 0": by_law("CIR", _CIR, "European", "put", 0.001, 1.0, []),
    "CIR call": by_law("CIR", _CIR, "European", "call", 0.02, 0.5, ["delta", "vega"]),
    "Bermudan put": by_induction(
        sde.BlackScholes(spot=95, vol=0.3, rate=0.05), greeks.Bermudan("put", 100, 1.0, 4)
    ),
    "Bermudan call, ten years": by_induction(
        sde.BlackScholes(spot=100, vol=0.5, rate=0.02, dividend=0.04),
        greeks.Bermudan("call", 100, 10.0, 5),
    ),
    "own, reverting": Known(
        sde.Model(
            x0=1.0,
            params={"speed": 2.0},
            drift=lambda t, x, p: -p.speed * x,
            diffusion=lambda t, x, p: 0.3,
        ),
        at_end(np.square, 0.5),
        ["d_speed"],
        lambda: {
            "price": _second_moment(2.0),
            "d_speed": (_second_moment(2 + 1e-5) - _second_moment(2 - 1e-5)) / 2e-5,
        },
    ),
    "own, jumps": Known(
        sde.Model(
            x0=1.0,
            params={"often": 2.0},
            drift=lambda t, x, p: -x,
            diffusion=lambda t, x, p: 0.1,
            jumps=sde.Jumps(rate=lambda t, x, p: p.often, size=lambda t, x, p, z: 0.5 + 0.2 * z),
        ),
        at_end(lambda x: x, 0.5),
        ["d_often"],
        lambda: {"price": _reverting_with_jumps(2.0), "d_often": -0.5 * math.expm1(-0.5)},
    ),
    "own, absorbed": Known(
        sde.Model(x0=0.0, drift=lambda t, x, p: 0.3 * (x < 1), diffusion=lambda t, x, p: x < 1),
        at_end(lambda x: x >= 1),
        [],
        lambda: {"price": norm.cdf(-0.7) + math.exp(0.6) * norm.cdf(-1.3)},
    ),
}


@functools.cache
def truth(label):
    return KNOWN[label].find()

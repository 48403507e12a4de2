"""Exact prices of European and digital options under each model, and a PDE for local volatility.

Each model gives its undiscounted call, and its probability of ending above the strike. The formulas
continue smoothly past the edges of their parameters, so that they can be differenced there.
"""

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.special import exprel, factorial, ndtr
from scipy.stats import chi2, ncx2

from greeks.validation.references.differences import arguments_of, derivative
from tests.references import gaussian


def lognormal(forward, variance, strike):
    deviation = np.sqrt(variance)
    distance = np.log(forward / strike) / deviation - deviation / 2
    return forward * ndtr(distance + deviation) - strike * ndtr(distance), ndtr(distance)


def normal(mean, variance, strike):
    return tuple(f(mean, math.sqrt(variance), strike) for f in (gaussian.call, gaussian.digital))


def black_scholes(strike, time, spot, vol, rate, dividend):
    return lognormal(spot * math.exp((rate - dividend) * time), vol**2 * time, strike)


def bachelier(strike, time, spot, vol, rate, dividend):
    growth = (rate - dividend) * time
    return normal(spot * math.exp(growth), vol**2 * time * exprel(2 * growth), strike)


def ornstein_uhlenbeck(strike, time, x0, kappa, level, vol, rate):
    mean = level + (x0 - level) * math.exp(-kappa * time)
    return normal(mean, vol**2 * time * exprel(-2 * kappa * time), strike)


def merton(strike, time, spot, vol, jump_rate, jump_mean, jump_vol, rate, dividend):
    counts, expected = np.arange(80), jump_rate * time
    masses = math.exp(-expected) * expected**counts / factorial(counts)
    growth = jump_mean + jump_vol**2 / 2
    drift = (rate - dividend) * time - expected * math.expm1(growth)
    forwards = spot * np.exp(drift + counts * growth)
    return np.array(lognormal(forwards, vol**2 * time + counts * jump_vol**2, strike)) @ masses


def cev(strike, time, spot, vol, beta, rate, dividend):
    """For `beta` below 1, by the noncentral chi-squared law."""
    growth, power = (rate - dividend) * time, 2 * (1 - beta)
    forward = spot * math.exp(growth)
    scale = (vol * power / 2) ** 2 * time * exprel(power * growth)
    x, y = forward**power / scale, strike**power / scale
    above = ncx2.cdf(x, 2 / power, y)
    return forward * ncx2.sf(y, 2 / power + 2, x) - strike * above, above


def cir(strike, time, x0, kappa, level, vol, rate):
    """As a Poisson mixture of central chi-squared laws."""
    scale = vol**2 * time * exprel(-kappa * time) / 4
    counts, expected = np.arange(120), x0 * math.exp(-kappa * time) / scale / 2
    masses = math.exp(-expected) * expected**counts / factorial(counts)
    freedom = max(4 * kappa * level / vol**2, 1e-12) + 2 * counts
    above = masses @ chi2.sf(strike / scale, freedom)
    return scale * masses @ (freedom * chi2.sf(strike / scale, freedom + 2)) - strike * above, above


def heston(strike, time, spot, v0, kappa, long_variance, vol_of_vol, correlation, rate, dividend):
    """By Lewis's integral, arranged so that nothing is divided by `vol_of_vol`."""
    u = np.arange(0.0, 1500.0, 0.05)
    weights = np.where(u, 0.05, 0.025)
    square = u * u + 0.25
    b = kappa - correlation * vol_of_vol * (1j * u + 0.5)
    d = np.sqrt(b * b + vol_of_vol**2 * square)
    limit, gone = -square / (b + d), -np.expm1(-d * time)
    x = vol_of_vol**2 * limit * gone / (2 * d)
    tiny = np.abs(x) < 1e-5
    log_ratio = np.where(tiny, 1 - x / 2 + x * x / 3, np.log1p(x) / np.where(tiny, 1.0, x))
    exponent = kappa * long_variance * limit * (time - gone / d * log_ratio)
    exponent -= v0 * square * gone / (2 * d * (1 + x))
    forward = spot * math.exp((rate - dividend) * time)
    terms = np.exp(exponent + 1j * u * math.log(forward / strike)) * weights / square / math.pi
    root = math.sqrt(forward * strike)
    return forward - root * terms.real.sum(), root / strike * (terms * (0.5 - 1j * u)).real.sum()


def local_vol(strike, time, spot, times, levels, vols, rate, dividend, now=0.0):
    """By Crank-Nicolson in the log spot, after two implicit steps that damp the payoff's corner."""
    dx, steps = 0.004, 160
    x = math.log(strike) + dx * (np.arange(-400, 400) + 0.5)
    spots = np.exp(x)
    rows = np.array([np.interp(spots, levels, row) for row in vols])
    values = np.stack([np.maximum(spots - strike, 0.0), spots > strike], axis=1)
    dates = now + time * (1 - np.linspace(0, 1, steps + 1) ** 2)
    for step in range(steps):
        dt, middle = dates[step] - dates[step + 1], (dates[step] + dates[step + 1]) / 2
        shares = [np.interp(middle, times, unit) for unit in np.eye(len(times))]
        variance = (shares @ rows) ** 2
        spread, drift = variance / (2 * dx * dx), (rate - dividend - variance / 2) / (2 * dx)
        down, centre, up = dt * np.array([spread - drift, -2 * spread, spread + drift])
        for band in (down, centre, up):
            band[[0, -1]] = 0.0
        implicit = 1.0 if step < 2 else 0.5
        change = down * np.roll(values.T, 1, 1) + centre * values.T + up * np.roll(values.T, -1, 1)
        bands = -implicit * np.array([np.roll(up, 1), centre - 1 / implicit, np.roll(down, -1)])
        values = solve_banded((1, 1), bands, values + (1 - implicit) * change.T)
    return CubicSpline(x, values)(math.log(spot))


LAWS = {
    "BlackScholes": black_scholes,
    "Bachelier": bachelier,
    "OrnsteinUhlenbeck": ornstein_uhlenbeck,
    "Merton": merton,
    "CEV": cev,
    "CIR": cir,
    "Heston": heston,
    "LocalVol": local_vol,
}


def price(case, now=0.0):
    """The price of a European or of a digital that pays 1."""
    market, strike, time = case.market, case.terms["strike"], case.terms["expiry"] - now
    dated = {"now": now} if case.model == "LocalVol" else {}
    call, above = LAWS[case.model](strike, time, **market, **dated)
    discount = math.exp(-market["rate"] * time)
    if case.terms["option_type"] == "call":
        return discount * (above if case.product == "Digital" else call)
    if case.product == "Digital":
        return discount * (1 - above)
    if "x0" in market:
        forward = market["level"] + (market["x0"] - market["level"]) * math.exp(
            -market["kappa"] * time
        )
    else:
        forward = market["spot"] * math.exp((market["rate"] - market["dividend"]) * time)
    return discount * (call - forward + strike)


def greek(case, name, price=price):
    """The price or a Greek, by differences. For an array, all of its entries move together."""
    aliases = {"spot": "x0"} if "x0" in case.market else {}
    aliases |= {"vol": "vols"} if "vols" in case.market else {}
    names = [aliases.get(argument, argument) for argument in arguments_of(name)]
    known = case.arguments | {"now": 0.0}
    if "v0" in known:
        known["vol"] = math.sqrt(known["v0"])

    def moved(now=0.0, **new):
        if "v0" in known and "vol" in new:
            new["v0"] = new.pop("vol") ** 2
        return price(case.but(**new), now)

    point = {argument: known[argument] for argument in names}
    bumps = {n: 2e-3 * max(np.max(np.abs(value)), 0.05) for n, value in point.items()}
    return derivative(moved, point, names, bumps)

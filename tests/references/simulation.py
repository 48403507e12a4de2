"""Any model and product by plain NumPy: small Euler steps, and payoffs read off the term sheet.

Models and products are only read for their arguments. Nothing of the engine runs here.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import poisson, qmc

from tests.assertions import sample_mean

EXPIRY = 1.0
#: At one jump a year, fewer than one path in 10^9 has more.
MOST_JUMPS = 12


class Noise(NamedTuple):
    """Arrays of steps by paths."""

    first: np.ndarray
    second: np.ndarray
    #: The normals that `second` is made of, for a model that needs jumps in its place.
    spare: np.ndarray
    uniform: np.ndarray


class Walk(NamedTuple):
    """Arrays of steps by paths. A jump or dividend comes between an end and the next start."""

    starts: np.ndarray
    ends: np.ndarray
    variances: np.ndarray
    #: The rest of the state at each end: a variance, or a second asset.
    others: np.ndarray


def draw(steps, paths, seed):
    """Two Brownian motions' increments, with the best Sobol coordinates on their main shapes."""
    rng = np.random.default_rng(seed)
    normals = ndtri(qmc.Sobol(2 * steps, seed=rng).random(paths).T + 2.0**-31)
    times = np.linspace(0, EXPIRY, steps + 1)[1:]
    sizes, shapes = np.linalg.eigh(np.minimum.outer(times, times))
    mix = np.diff((shapes * np.sqrt(sizes))[:, ::-1], axis=0, prepend=0)
    first, second = normals[::2], normals[1::2]
    return Noise(mix @ first, mix @ second, second, 1 - rng.random((steps, paths)))


def accrued(rate, times):
    """The integral of the forward rate up to each time."""
    curved = hasattr(rate, "times")
    return (np.interp(times, rate.times, rate.values) if curved else rate) * np.asarray(times)


def _forward_vols(vol, times):
    if not hasattr(vol, "times"):
        return np.full(len(times) - 1, vol)
    totals = np.interp(times, [0, *vol.times], [0, *np.square(vol.values) * vol.times])
    return np.sqrt(np.diff(totals) / np.diff(times))


def _log_jumps(model, normals):
    steps, paths = normals.shape
    counts, jumps = poisson.ppf(ndtr(normals[0]), model.jump_rate * EXPIRY), np.zeros_like(normals)
    for k in range(MOST_JUMPS):
        when = (ndtr(normals[2 * k + 2]) * steps).astype(int)
        size = model.jump_mean + model.jump_vol * normals[2 * k + 1]
        jumps[when, np.arange(paths)] += size * (k < counts)
    return jumps


def _local_vol(model, time, x):
    now = [np.interp(time, model.times, column) for column in np.transpose(model.vols)]
    return np.interp(x, model.levels, now)


def walk(model, noise):
    kind, (steps, paths) = type(model).__name__, noise.first.shape
    times, dt = np.linspace(0, EXPIRY, steps + 1), EXPIRY / steps
    carry = np.diff(accrued(model.rate, times) - accrued(getattr(model, "dividend", 0), times))
    if kind == "MultiBlackScholes":
        return _two_assets(model, noise, carry)
    drops = {round(time / dt): amount for time, amount in getattr(model, "cash_dividends", ())}
    vols = _forward_vols(getattr(model, "vol", 0.0), times)
    if kind == "Merton":
        jumps = np.exp(_log_jumps(model, noise.spare))
        carry -= model.jump_rate * np.expm1(model.jump_mean + model.jump_vol**2 / 2) * dt

    x = np.full(paths, model.x0 if hasattr(model, "x0") else model.spot, float)
    v, walked = np.full(paths, getattr(model, "v0", 0.0)), Walk(*np.empty((4, steps, paths)))
    for k in range(steps):
        x = x * jumps[k] if kind == "Merton" else x - drops.get(k, 0.0)
        match kind:
            case "BlackScholes" | "Merton":
                diffusion = vols[k] * x
            case "Bachelier" | "OrnsteinUhlenbeck":
                diffusion = vols[k]
            case "CEV" | "CIR":
                diffusion = vols[k] * np.maximum(x, 0) ** getattr(model, "beta", 0.5)
            case "LocalVol":
                diffusion = _local_vol(model, times[k] + dt / 2, x) * x
            case "Heston":
                root, rho = np.sqrt(np.maximum(v, 0)), model.correlation
                diffusion = root * x
                shock = rho * noise.first[k] + np.sqrt(1 - rho**2) * noise.second[k]
                v = v + model.kappa * (model.long_variance - root**2) * dt
                v += model.vol_of_vol * root * shock
        drift = model.kappa * (model.level - x) * dt if hasattr(model, "x0") else carry[k] * x
        walked.starts[k], walked.variances[k] = x, diffusion**2 * dt + 1e-30
        x = x + drift + diffusion * noise.first[k]
        walked.ends[k], walked.others[k] = x, v
    return walked


def _two_assets(model, noise, carry):
    rho, dt = model.correlation, EXPIRY / len(carry)
    shocks = noise.first, rho * noise.first + np.sqrt(1 - rho**2) * noise.second
    first, second = (
        spot * np.exp(np.cumsum(carry[:, None] - vol**2 * dt / 2 + vol * shock, axis=0))
        for spot, vol, shock in zip(model.spot, model.vol, shocks, strict=True)
    )
    return Walk(None, first, None, second)


def payments(model, product, walked, uniform):
    """What each path pays, discounted. Only the terms that the matrix varies are read."""
    assert product.expiry == EXPIRY
    steps, last = len(walked.ends), walked.ends[-1]
    discounts = np.exp(-accrued(model.rate, np.linspace(0, EXPIRY, steps + 1)[1:]))
    sign = -1 if getattr(product, "option_type", None) == "put" else 1
    spots = np.atleast_1d(model.x0 if hasattr(model, "x0") else model.spot)
    assets = [walked.ends, walked.others][: len(spots)]

    def on(count):
        return slice(steps // count - 1, None, steps // count)

    def option(value, strike):
        return discounts[-1] * np.maximum(sign * (value - strike), 0)

    match type(product).__name__:
        case "European":
            return option(last, product.strike)
        case "Digital":
            return discounts[-1] * product.cash * (sign * (last - product.strike) > 0)
        case "Asian":
            return option(walked.ends[on(product.fixings)].mean(axis=0), product.strike)
        case "Basket":
            return option(np.min([asset[-1] for asset in assets], axis=0), product.strike)
        case "Touch":
            return product.cash * discounts @ _hits(walked, product.barrier, product.direction)
        case "Barrier":
            direction, knock = product.knock.split("_")
            looks = None if product.monitoring == "continuous" else on(product.monitoring)
            hits = _hits(walked, product.barrier, direction, looks)
            hit, vanilla = hits.sum(axis=0), option(last, product.strike)
            if knock == "out":
                return (1 - hit) * vanilla + product.rebate * discounts @ hits
            return hit * vanilla + (1 - hit) * product.rebate * discounts[-1]
        case "Lookback" if product.strike is None:
            starts, ends = walked.starts, walked.ends
            reach = np.sqrt((ends - starts) ** 2 - 2 * walked.variances * np.log(uniform))
            return option(last, (starts + ends - reach).min(axis=0) / 2)
        case "Lookback":
            best = walked.ends[on(product.monitoring)].max(axis=0)
            return option(np.maximum(best, product.extreme), product.strike)
        case "Autocallable":
            dates = on(product.observations)
            worst = np.min([x[dates] / spot for x, spot in zip(assets, spots, strict=True)], axis=0)
            return _note(product, worst, discounts[dates])
        case "Bermudan":
            dates = on(product.exercises)
            values = walked.ends[dates]
            gains = discounts[dates, None] * np.maximum(sign * (values - product.strike), 0)
            return _exercised(gains, values / product.strike - 1, walked.others[dates])


def _hits(walked, barrier, direction, looks=None):
    """The chance that each step is the first to touch the barrier, given its two ends."""
    side = 1 if direction == "down" else -1
    before, after = (np.maximum(side * (x - barrier), 0) for x in (walked.starts, walked.ends))
    if looks is None:
        misses = -np.expm1(-2 * before * after / walked.variances)
    else:
        misses = np.ones_like(after)
        misses[looks] = after[looks] > 0
    return -np.diff(np.cumprod(misses, axis=0), axis=0, prepend=1)


def _note(note, worst, discounts):
    paid, alive = 0.0, np.ones(worst.shape[1], bool)
    for performance, discount in zip(worst, discounts, strict=True):
        called = performance >= note.autocall_level
        paid += discount * alive * (note.coupon * (performance >= note.coupon_level) + called)
        alive &= ~called
    repaid = np.where(worst[-1] < note.knock_in_level, worst[-1], 1.0)
    return note.notional * (paid + discounts[-1] * alive * repaid)


def _exercised(gains, moneyness, others):
    """Longstaff and Schwartz. Each half of the paths follows the policy fitted on the other."""
    paid, half = gains[-1].copy(), np.arange(gains.shape[1]) < gains.shape[1] // 2
    for gain, x, v in zip(gains[-2::-1], moneyness[-2::-1], others[-2::-1], strict=True):
        basis, stops = np.array([x**0, x, x**2, x**3, x**4, v, v * x, v * v]).T, gain > 0
        for used in (half, ~half):
            fitted = ~used & (gain > 0)
            waiting = basis[used] @ np.linalg.lstsq(basis[fitted], paid[fitted])[0]
            stops[used] &= gain[used] > waiting
        paid[stops] = gain[stops]
    return paid


def prices(pairs, *, steps, paths, scrambles):
    """For each (model, product) under its own key, the price and its standard error."""
    means = {key: [] for key in pairs}
    for seed in range(scrambles):
        noise, previous = draw(steps, paths, seed), None
        for key, (model, product) in pairs.items():
            if model is not previous:
                walked, previous = walk(model, noise), model
            means[key].append(payments(model, product, walked, noise.uniform).mean())
    return {key: sample_mean(np.array(each)) for key, each in means.items()}

"""Products that look at a Black-Scholes path on a few dates, by quadrature or plain simulation."""

import numpy as np
from scipy.stats import norm

from greeks.validation.references.case import schedule

_NODES, _MASSES = np.polynomial.legendre.leggauss(200)


def _black(sign, forward, strike, deviation):
    d = np.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * norm.cdf(sign * d) - strike * norm.cdf(sign * (d - deviation)))


def discrete_barrier(case, now=0.0):
    """Carries the density of the surviving paths from each look to the next.

    The last look must come before expiry, so that Black's formula can take the last interval.
    """
    spot, vol, rate, dividend = (case.market[name] for name in ("spot", "vol", "rate", "dividend"))
    terms = case.terms
    expiry, rebate, level = terms["expiry"], terms["rebate"], np.log(terms["barrier"])
    reach = (1.0 if terms["knock"].startswith("down") else -1.0) * 8 * vol * expiry**0.5
    grid, widths = level + reach * (_NODES + 1) / 2, abs(reach) * _MASSES / 2

    def option(logs, time):
        forward = np.exp(logs + (rate - dividend) * (expiry - time))
        sign = 1.0 if terms["option_type"] == "call" else -1.0
        return _black(sign, forward, terms["strike"], vol * (expiry - time) ** 0.5)

    logs, masses, time, at_hit = np.log([spot]), np.ones(1), now, 0.0
    for look in terms["monitoring"]:
        mean = logs + (rate - dividend - vol**2 / 2) * (look - time)
        alive = widths * (norm.pdf(grid[:, None], mean, vol * (look - time) ** 0.5) @ masses)
        at_hit += (masses.sum() - alive.sum()) * np.exp(-rate * (look - now))
        logs, masses, time = grid, alive, look
    discount, survivors = np.exp(-rate * (expiry - now)), masses @ option(logs, time)
    if terms["knock"].endswith("out"):
        return discount * survivors + rebate * at_hit
    return discount * (option(np.log(spot), now) - survivors + rebate * masses.sum())


def lognormal_paths(market, times, paths, now=0.0):
    """Paths by times by assets. Every call uses the same noise."""
    spot, vol = np.atleast_1d(market["spot"]), np.atleast_1d(market["vol"])
    lower = np.linalg.cholesky(np.where(np.eye(len(spot)), 1.0, market.get("correlation", 0.0)))
    noise = np.random.default_rng(0).standard_normal((paths, len(times), len(spot))) @ lower.T
    gaps = np.diff([now, *times])[:, None]
    drift = market["rate"] - market["dividend"] - vol**2 / 2
    return spot * np.exp(np.cumsum(drift * gaps + vol * np.sqrt(gaps) * noise, axis=1))


def autocallable(case, paths, now=0.0):
    """The discounted payments on each path, worked out from the date on which the note ends."""
    terms = case.terms
    times = np.array(schedule(terms["observations"], terms["expiry"]))
    worst = (lognormal_paths(case.market, times, paths, now) / terms["initial"]).min(axis=2)
    discounts, dates = np.exp(-case.market["rate"] * (times - now)), np.arange(len(times))

    above = worst >= np.asarray(terms["autocall_level"])
    called = above.any(axis=1)
    end = np.where(called, above.argmax(axis=1), dates[-1])
    earned = (worst >= terms["coupon_level"]) & (dates <= end[:, None])
    counts = earned
    if terms["memory"]:
        paid_so_far = np.maximum.accumulate(earned * (dates + 1 + terms["missed_coupons"]), axis=1)
        counts = np.diff(paid_so_far, axis=1, prepend=0)

    seen = worst[:, -1] if terms["knock_in_at"] == "expiry" else worst.min(axis=1)
    loses = ~called & (terms["breached"] | (seen < terms["knock_in_level"]))
    repaid = np.where(loses, np.minimum(worst[:, -1] / terms["put_strike"], 1.0), 1.0)
    return terms["notional"] * (terms["coupon"] * counts @ discounts + repaid * discounts[end])

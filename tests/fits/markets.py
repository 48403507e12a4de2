"""Markets to fit: two real matrices, and a smooth surface that is free of arbitrage."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import greeks
import sde

EXAMPLES = Path(__file__).parents[2] / "examples"
SPOT, RATE, DIVIDEND = 100.0, 0.03, 0.01
EXPIRIES, STRIKES = (0.25, 0.5, 1.0), (70, 80, 90, 100, 110, 120, 130)


def dax():
    zeros = pd.read_csv(EXAMPLES / "dax_zero_curve.csv")
    rate = sde.Curve(zeros.days / 365, zeros.zero_rate)
    return greeks.read_quotes(EXAMPLES / "dax.csv", spot=4468.17, rate=rate, dividend=0)


def sx5e():
    return greeks.read_quotes(EXAMPLES / "sx5e.csv", spot=2772.7, rate=0, dividend=0)


def smooth_vol(expiry, strike):
    """The SSVI surface of Gatheral and Jacquier (2014)."""
    central, skew = 0.25**2 * np.asarray(expiry), -0.5
    k = 0.6 / np.sqrt(central) * (np.log(np.divide(strike, SPOT)) - (RATE - DIVIDEND) * expiry)
    return np.sqrt(central / 2 * (1 + skew * k + np.sqrt((k + skew) ** 2 + 1 - skew**2)) / expiry)


def black_scholes(expiry, strike, vol, spot=SPOT, rate=RATE):
    """A call's price and Greeks."""
    root, shares = np.sqrt(expiry), spot * np.exp(-DIVIDEND * expiry)
    cash = strike * np.exp(-rate * expiry)
    d1 = np.log(shares / cash) / (vol * root) + vol * root / 2
    held, owed, vega = (
        shares * norm.cdf(d1),
        cash * norm.cdf(d1 - vol * root),
        shares * norm.pdf(d1) * root,
    )
    return {
        "price": held - owed,
        "delta": held / spot,
        "gamma": vega / (spot * spot * vol * expiry),
        "vega": vega,
        "theta": DIVIDEND * held - rate * owed - vega * vol / (2 * expiry),
        "rho": expiry * owed,
        "dividend_rho": -expiry * held,
    }


def matrix(bumps=0.0, expiries=EXPIRIES, strikes=STRIKES, **market):
    vols = smooth_vol(np.array(expiries)[:, None], np.array(strikes)) + bumps
    table = pd.DataFrame(vols, columns=list(map(str, strikes)))
    table.insert(0, "years", expiries)
    return greeks.read_quotes(table, **{"spot": SPOT, "rate": RATE, "dividend": DIVIDEND} | market)


def chain(expiries, strikes, seed=0):
    """Options out of the money, whose middles scatter within their spreads."""
    expiry = np.repeat(expiries, strikes)
    deviations = np.tile(np.linspace(-5, 2.5, strikes), len(expiries))
    strike = np.round(SPOT * np.exp(0.25 * np.sqrt(expiry) * deviations), 2)
    call = black_scholes(expiry, strike, smooth_vol(expiry, strike))
    parity = SPOT * np.exp(-DIVIDEND * expiry) - strike * np.exp(-RATE * expiry)
    half = 0.001 * call["vega"] + 0.002
    middle = call["price"] - np.maximum(parity, 0.0)
    middle += half * np.random.default_rng(seed).uniform(-0.7, 0.7, len(half))
    kinds = np.where(parity > 0, "put", "call")
    columns = {
        "years": expiry,
        "strike": strike,
        "type": kinds,
        "bid": middle - half,
        "ask": middle + half,
    }
    return greeks.read_quotes(
        pd.DataFrame(columns), spot=SPOT, rate=RATE, dividend=DIVIDEND, exercise="european"
    )


@functools.cache
def smooth_fit(sticky="strike"):
    return greeks.calibrate(matrix(), sticky=sticky)


def mean_miss(fit):
    """In basis points of volatility."""
    rows = fit.to_frame().query("used")
    return 1e4 * (rows.model_vol - rows.market_vol).abs().mean()


def share_inside(fit):
    rows = fit.to_frame().query("used")
    return rows.model_price.between(rows.bid, rows.ask).mean()

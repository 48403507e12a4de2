"""The entry point for a fit."""

from __future__ import annotations

import warnings

import numpy as np

from greeks.errors import AccuracyWarning
from greeks.fits.family import Family
from greeks.fits.fit import Fit, Sticky
from greeks.fits.heston import HestonFamily
from greeks.fits.local_vol import LocalVolFamily
from greeks.fits.market import Market
from greeks.fits.merton import MertonFamily
from greeks.fits.objective import Objective, Point
from greeks.quotes.quotes import Quotes
from sde.checks import InputError, choice, shown

FAMILIES: dict[str, type[Family]] = {
    "local_vol": LocalVolFamily,
    "heston": HestonFamily,
    "merton": MertonFamily,
}


def calibrate(
    quotes: Quotes, model: str = "local_vol", *, sticky: str = "strike", **fixed: object
) -> Fit:
    """Fit a model to quotes. The fit goes wherever a model does, and its vega is by quote.

    Args:
        quotes: What `greeks.read_quotes` returns.
        model: "local_vol", "heston" or "merton".
        sticky: What stays when the spot moves: the volatility at each "strike", that at each
            "moneyness", or the arguments of the "model".
        fixed: Arguments of the model to hold at these values.

    Raises:
        ValueError: An argument is unusable, or no quote is.
    """
    fit = fitted(quotes, model, sticky, fixed)
    for message in fit.warnings[len(quotes.warnings) :]:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return fit


def fitted(quotes: Quotes, model: str, sticky: str, fixed: dict[str, object]) -> Fit:
    """The same, with doubts listed in the fit and not raised."""
    if not isinstance(quotes, Quotes):
        raise InputError("quotes", f"must come from greeks.read_quotes, not be {shown(quotes)}.")
    kind, stays = FAMILIES[choice("model", model, FAMILIES)], choice("sticky", sticky, list(Sticky))
    if not quotes.used.any():
        raise InputError("quotes", "has none that can be used.")
    market = Market.of(quotes)
    family = kind(market, fixed)
    objective = Objective(family, market)
    best = min(map(objective.minimum, family.starts()), key=lambda point: point.value)
    doubts = (*quotes.warnings, *_poor(objective, best), *family.doubts(best.parameters))
    return Fit(quotes, Sticky(stays), family, market, best.parameters, doubts)


def _poor(objective: Objective, point: Point) -> list[str]:
    market = objective.market
    misses = np.abs(point.vols - market.vol)
    beyond = np.sqrt(np.mean(np.square(np.maximum(misses - market.half_spread, 0.0))))
    if beyond <= objective.family.poor_miss:
        return []
    worst = np.argmax(misses - market.half_spread)
    return [
        f"the fit is poor: it misses the quotes by {100 * beyond:.2f} points of volatility beyond "
        f"their spreads (root mean square), and by {100 * misses[worst]:.2f} at the expiry "
        f"{market.expiry[worst]:.4g} and strike {market.strike[worst]:g}. See to_frame()."
    ]

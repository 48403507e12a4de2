"""The entry point for a fit."""

from __future__ import annotations

import warnings

from greeks.errors import AccuracyWarning
from greeks.fits.family import Family
from greeks.fits.fit import Fit
from greeks.fits.heston import HestonFamily
from greeks.fits.local_vol import LocalVolFamily
from greeks.fits.merton import MertonFamily
from greeks.fits.risk import Sticky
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
    return Fit.of(quotes, kind, Sticky(stays), fixed)

"""What each Greek of a fit means: what moves, and what stays while the model is fitted again."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from greeks.estimators.chain_rule import Chain, Tie
from greeks.estimators.sensitivities import TIME, Sensitivity
from greeks.fits.blas import one_thread
from greeks.fits.buckets import Buckets
from greeks.fits.market import Market
from greeks.fits.response import Response
from sde.caching import lazy
from sde.checks import InputError
from sde.models.base import Process
from sde.models.curve import Curve
from sde.models.definition import Argument

#: Each would need the second derivatives of the trade in every pair of parameters.
REFUSED = ("vanna", "volga")
#: The arguments that a model takes from the market. Quoted volatilities stay as these move.
_GIVEN = ("model.spot", "model.rate", "model.dividend", "model.cash_dividends")


class Sticky(StrEnum):
    """What stays when the spot moves."""

    STRIKE = "strike"
    MONEYNESS = "moneyness"
    MODEL = "model"


def with_spot(market: Market, spot: float, sticky: Sticky) -> Market:
    stretch = spot / market.spot if sticky is Sticky.MONEYNESS else 1.0
    return replace(market, spot=spot, strike=market.strike * stretch, stretch=stretch)


@dataclass(frozen=True, eq=False)
class Risk:
    response: Response
    model: Process
    sticky: Sticky
    buckets: Buckets
    #: By key. Each takes a few solves, and every trade of a book asks for the same.
    _found: dict[str, Tie | Chain] = field(default_factory=dict)

    def followed(self, greek: Sensitivity) -> Sensitivity:
        if greek.name in REFUSED:
            raise InputError(
                greek.name,
                "is not offered for a fit, whose vega is by quote. Take differences of delta or of "
                "vega's total between fit.vol_shifted(0.01) and fit.vol_shifted(-0.01).",
            )
        key, fitted = greek.keys[0], self.response.keys
        with one_thread():
            if greek.name == "vega":
                return replace(greek, chain=self._to_quotes)
            if key not in (*_GIVEN, TIME) or self.sticky is Sticky.MODEL or not fitted:
                return greek
            if key not in self._found:
                self._found[key] = self._chain(key) if any(greek.arrays) else self._tie(key)
        found = self._found[key]
        return replace(greek, tie=found) if isinstance(found, Tie) else replace(greek, chain=found)

    @lazy
    def _to_quotes(self) -> Chain:
        if not self.response.keys:
            raise InputError(
                "vega", "is 0 here: every argument is held fixed. Ask it of fit.model."
            )
        axis = {"expiry": self.buckets.expiry, "strike": self.buckets.strike}
        return Chain(self._sources(), self.buckets.shares @ self.response.to_quotes(), axis)

    def _sources(self, *keys: str) -> dict[str, Argument]:
        arguments = self.model.arguments()
        return {key: arguments[key.removeprefix("model.")] for key in (*keys, *self.response.keys)}

    def _tie(self, key: str) -> Tie:
        move = functools.partial(self._moved, key, 0)
        return self.response.tie(key, move, self._scale(key), bent=key == "model.spot")

    def _chain(self, key: str) -> Chain:
        (axis,) = self.model.axes(key.removeprefix("model."))
        moves = [functools.partial(self._moved, key, k) for k in range(len(axis["time"]))]
        slopes = [self.response.slope(move, self._scale(key)) for move in moves]
        return Chain(self._sources(key), np.hstack([np.eye(len(moves)), slopes]), axis)

    def _scale(self, key: str) -> float:
        """The move that takes some forward about one deviation away, or the first expiry away."""
        market = self.response.market
        if key == TIME:
            return float(min(market.expiry.min(), *(t for t, _ in market.cash_dividends), np.inf))
        if key in ("model.rate", "model.dividend"):
            return float(np.min(market.vol / np.sqrt(market.expiry)))
        return market.spot * float(np.min(market.vol * np.sqrt(market.expiry)))

    def _moved(self, key: str, entry: int, amount: float) -> Market:
        market, name = self.response.market, key.removeprefix("model.")
        if key == TIME:
            return replace(market, elapsed=amount)
        if name == "spot":
            return with_spot(market, market.spot + amount, self.sticky)
        given = market.arguments[name]
        if isinstance(given, Curve):
            given = Curve(
                given.times, [v + amount * (k == entry) for k, v in enumerate(given.values)]
            )
        elif name == "cash_dividends":
            given = tuple((t, v + amount * (k == entry)) for k, (t, v) in enumerate(given))
        else:
            given = given + amount
        return replace(market, **{name: given})

"""A model that was fitted to quotes, and remembers them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greeks.estimators.sensitivities import Quoted, Sensitivity
from greeks.fits import black
from greeks.fits.blas import one_thread
from greeks.fits.buckets import Buckets
from greeks.fits.family import Family
from greeks.fits.market import Market
from greeks.fits.objective import Objective, Point
from greeks.fits.requoting import requoted, within_reach
from greeks.fits.response import Response
from greeks.fits.risk import REFUSED, Risk, Sticky
from greeks.quotes.quotes import Quotes
from sde.caching import Recent, lazy
from sde.checks import FloatArray, InputError, shown
from sde.models.base import Process, shifted_vols

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

#: The rungs of a ladder that are kept. Each trade of a book asks for the same one in turn.
_RUNGS = 4

#: A price below this share of the forward is too near its own error to imply a volatility.
_RESOLVED = 1e-10
#: The distances in log strike at which that is sought, a tenth apart.
_WING = np.geomspace(1e-3, 12, 96)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Quoted):
    """What `greeks.calibrate` returns. It goes wherever a model does."""

    quotes: Quotes
    sticky: Sticky
    _family: Family
    _market: Market
    _parameters: FloatArray
    #: Doubts about the quotes and about the fit.
    warnings: tuple[str, ...]
    _shifted: Recent[Fit] = field(default_factory=lambda: Recent(_RUNGS), init=False)

    @staticmethod
    def of(quotes: Quotes, kind: type[Family], sticky: Sticky, fixed: Mapping[str, object]) -> Fit:
        if not (quotes := within_reach(quotes)).used.any():
            raise InputError("quotes", "has none that can be used.")
        with one_thread():
            market = Market.of(quotes)
            family = kind(market, fixed)
            objective = Objective(family, market)
            best = min(map(objective.minimum, family.starts()), key=lambda point: point.value)
            doubts = (*quotes.warnings, *_poor(objective, best), *family.doubts(best.parameters))
        return Fit(quotes, sticky, family, market, best.parameters, doubts)

    def __repr__(self) -> str:
        expiry, kind = self._market.expiry, type(self.model).__name__
        return (
            f"Fit({kind}, quotes={len(expiry)} of {len(self.quotes.expiry)}, "
            f'expiries={len(np.unique(expiry))}, sticky="{self.sticky}")'
        )

    @lazy
    def model(self) -> Process:
        """The plain model, whose Greeks are in its own arguments."""
        return self._family.model(self._parameters, self._market)

    def vol(self, expiry: ArrayLike, strike: ArrayLike) -> FloatArray | float:
        """The model's implied volatility. Arrays broadcast. It is flat in the farthest wings."""
        times, strikes = np.broadcast_arrays(
            _positive("expiry", expiry), _positive("strike", strike)
        )
        vols, resolved = self._implied(times.ravel(), strikes.ravel())
        if not resolved.all():
            far, above = (
                times.ravel()[~resolved],
                (strikes > self.forward(times)).ravel()[~resolved],
            )
            vols[~resolved] = self._last_resolved(far, above)
        return _plain(vols.reshape(times.shape))

    def _implied(
        self, times: FloatArray, strikes: FloatArray
    ) -> tuple[FloatArray, NDArray[np.bool_]]:
        """The volatilities, and whether each price is large enough to give one."""
        market = self._market.at(times, strikes)
        with one_thread():
            prices = self._family.prices(self._parameters, market)
        vols = black.implied_deviation(market.log_strike, prices) / np.sqrt(market.years)
        return vols, prices >= _RESOLVED

    def _last_resolved(self, times: FloatArray, above: NDArray[np.bool_]) -> FloatArray:
        """The volatility where a wing's prices become too small, which holds from there on."""
        wings, places = np.unique(np.where(above, times, -times), return_inverse=True)
        ends = np.abs(wings)[:, None]
        strikes = self._market.forward(ends) * np.exp(np.outer(np.sign(wings), _WING))
        found = self._implied(np.broadcast_to(ends, strikes.shape).ravel(), strikes.ravel())
        vols, resolved = (part.reshape(strikes.shape) for part in found)
        last = np.maximum(np.cumprod(resolved, axis=1).sum(axis=1) - 1, 0)
        return vols[np.arange(len(wings)), last][places]

    def forward(self, t: ArrayLike) -> FloatArray | float:
        return _plain(self._market.forward(_positive("t", t, or_zero=True)))

    def discount(self, t: ArrayLike) -> FloatArray | float:
        return _plain(self._market.discount(_positive("t", t, or_zero=True)))

    def to_frame(self) -> pd.DataFrame:
        """A row for each quote, those that were set aside included."""
        import pandas as pd

        quotes = self.quotes
        live = (quotes.expiry > 0) & (quotes.strike > 0)
        expiry, strike = quotes.expiry[live], quotes.strike[live]
        forward, vols, prices = self._market.forward(expiry), *np.full((2, len(live)), np.nan)
        vols[live] = self.vol(expiry, strike)
        intrinsic = np.maximum(np.where(quotes.is_call[live], 1, -1) * (forward - strike), 0.0)
        premium = forward * black.price(np.log(strike / forward), vols[live] * np.sqrt(expiry))
        prices[live] = self._market.discount(expiry) * (intrinsic + premium)
        columns = {
            "expiry": quotes.expiry,
            "strike": quotes.strike,
            "type": np.where(quotes.is_call, "call", "put"),
            "bid": quotes.bid,
            "ask": quotes.ask,
            "market_vol": quotes.vol,
            "model_vol": vols,
            "model_price": prices,
            "used": quotes.used,
            "reason": quotes.reason,
        }
        return pd.DataFrame(columns)

    def plot(self) -> Figure:
        """Up to eight smiles against the quotes, and the local volatility."""
        from greeks.fits.plots import plot

        return plot(self)

    def __str__(self) -> str:
        from greeks.fits.review import Review

        return "\n".join([*Review(self).summary(), *(f"Warning: {w}" for w in self.warnings)])

    def spot_shifted(self, share: float) -> Fit:
        """The fit with the spot raised by a share of itself, and what is `sticky` left as it is."""
        if (found := self._shifted.get(("spot", share))) is None:
            found = self.changed("spot", self._market.spot * (1 + share))
            self._shifted.put(("spot", share), found)
        return found

    def vol_shifted(self, shift: float) -> Fit:
        """The fit with `shift` added to every quoted volatility."""
        if (found := self._shifted.get(("vol", shift))) is None:
            found = self._again(replace(self._market, vol=shifted_vols(self._market.vol, shift)))
            self._shifted.put(("vol", shift), found)
        return found

    def changed(self, name: str, value: object) -> Fit:
        """The fit under another spot, rate or dividend."""
        if name not in self._market.arguments:
            raise InputError(name, "follows from the quotes in a fit. Change it in fit.model.")
        market = replace(self._market, **{name: self.model.changed(name, value).given(name)})
        if self.sticky is Sticky.MODEL:
            # The quotes move as the model's volatilities do, so that it misses them as it did.
            moved = replace(self, _market=market)
            after, before = (f.vol(market.expiry, market.strike) for f in (moved, self))
            market = replace(market, vol=market.vol + after - before)
            return replace(self, quotes=requoted(self.quotes, market), _market=market)
        if self.sticky is Sticky.MONEYNESS:
            market = replace(market, stretch=market.spot / self._market.spot)
        return self._again(market)

    def _again(self, market: Market) -> Fit:
        quotes, family = requoted(self.quotes, market), self._family
        return Fit.of(quotes, type(family), self.sticky, family.fixed)

    @lazy
    def _risk(self) -> Risk:
        response = Response(self._family, self._market, self._parameters)
        return Risk(response, self.model, self.sticky, Buckets.of(self.quotes))

    def offers(self, name: str) -> bool:
        return name not in REFUSED and (name != "vega" or bool(self._family.names))

    def followed(self, greek: Sensitivity) -> Sensitivity:
        return self._risk.followed(greek)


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


def _positive(name: str, given: ArrayLike, *, or_zero: bool = False) -> FloatArray:
    values = np.asarray(given)
    if values.dtype.kind in "fiu":
        values = values.astype(float)
        if np.all(np.isfinite(values) & (values >= 0 if or_zero else values > 0)):
            return values
    least = "at least" if or_zero else "above"
    raise InputError(name, f"must be one or more numbers {least} 0, not {shown(given)}.")


def _plain(values: FloatArray) -> FloatArray | float:
    return values if np.ndim(values) else float(values)

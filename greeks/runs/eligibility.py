"""Which methods can give a trade's Greeks, by its structure and by its numbers."""

from __future__ import annotations

import functools

from greeks.errors import MethodError
from greeks.estimators import methods, phantoms
from greeks.estimators.derivation import Derived, Route
from greeks.estimators.methods import (
    COMBINED,
    FINITE_DIFFERENCE,
    NO_NOISE,
    PATHWISE,
    SIMULATION,
    UNBIASED,
    WEAK_DERIVATIVE,
)
from greeks.estimators.probe import gaussian_share, is_noiseless
from greeks.estimators.sensitivities import Sensitivity
from greeks.estimators.trade import Trade
from greeks.runs.settings import Settings


class Eligibility:
    def __init__(self, trade: Trade, settings: Settings) -> None:
        self.trade = trade
        self.method = settings.method
        self.paths = settings.paths
        self._failed: set[tuple[Sensitivity, str]] = set()

    @functools.cached_property
    def noiseless(self) -> bool:
        return is_noiseless(self.trade)

    @functools.cached_property
    def faint(self) -> bool:
        return gaussian_share(self.trade) < min(1e-3, 10 / self.paths)

    def route(self, greek: Sensitivity, method: str) -> Route | str:
        """The directions of a method, or the reason that it does not apply."""
        if (greek, method) in self._failed:
            return "is not finite on some paths" if method == PATHWISE else NO_NOISE
        if method != PATHWISE and not self.trade.steps:
            return NO_NOISE
        route = methods.route_for(self.trade, greek, method)
        if method == WEAK_DERIVATIVE and not isinstance(route, str) and self.faint:
            # No phantom would cross a kink, and nothing in the error bar would show it.
            return NO_NOISE if self._needs_phantoms(route) else route
        return route

    def _needs_phantoms(self, route: Route) -> bool:
        return any(c.term != "rate" for c in phantoms.coefficients(self.trade, route))

    def usable_route(self, greek: Sensitivity, method: str) -> Route:
        # Without noise no path lands near a jump, unless all of them land exactly on it.
        route = self.route(greek, method)
        return methods.carried(greek) if isinstance(route, str) else route

    def derived(self, greek: Sensitivity, method: str) -> Derived:
        """The estimator of a method; for the price and its differences, the price itself."""
        plain = method in (SIMULATION, FINITE_DIFFERENCE)
        return self.trade.structure.derive(() if plain else self.usable_route(greek, method))

    def fail(self, greek: Sensitivity, method: str) -> None:
        """Note that a method's estimator was not finite."""
        self._failed.add((greek, method))

    def _valid(self, greek: Sensitivity, method: str) -> bool:
        return not isinstance(self.route(greek, method), str)

    def refusal(self, greek: Sensitivity) -> MethodError:
        if self.method == COMBINED:
            problem = f"combined {greek.name} has no unbiased method to combine"
        elif self.noiseless:
            problem = f"{self.method} {greek.name} {NO_NOISE}"
        else:
            problem = f"{self.method} {greek.name} {self.route(greek, self.method)}"
        if self.noiseless:
            working = [PATHWISE]
        elif any(failed is greek and method != PATHWISE for failed, method in self._failed):
            working = [PATHWISE] * self._valid(greek, PATHWISE)
            weak = self.route(greek, WEAK_DERIVATIVE)
            working += [WEAK_DERIVATIVE] * (
                not isinstance(weak, str) and not self._needs_phantoms(weak)
            )
        else:
            working = [method for method in UNBIASED if self._valid(greek, method)]
        *others, last = (f'"{method}"' for method in (*working, FINITE_DIFFERENCE))
        return MethodError(f"{problem}. Use {', '.join(others)}{' or ' * bool(others)}{last}.")

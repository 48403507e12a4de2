"""Which methods can give a trade's Greeks, by its structure and by its numbers."""

from __future__ import annotations

import functools

from greeks.errors import MethodError
from greeks.estimators import methods, phantoms
from greeks.estimators.derivation import Derived, Route
from greeks.estimators.methods import (
    COMBINED,
    CONDITIONED,
    FINITE_DIFFERENCE,
    LIKELIHOOD_RATIO,
    NO_NOISE,
    PATHWISE,
    SIMULATION,
    UNBIASED,
    WEAK_DERIVATIVE,
)
from greeks.estimators.probe import gaussian_share, is_noiseless
from greeks.estimators.sensitivities import EXPIRY, TIME, Sensitivity
from greeks.estimators.steepness import is_steep
from greeks.estimators.trade import Trade
from greeks.runs.settings import Settings

_STEEP = (
    "the payoff rises within so narrow a range that hardly any path lands there, and this method "
    "may miss that rise. Write it as a comparison, such as np.where(x > k, 1, 0).",
    "the payoff bends within so narrow a range that hardly any path lands there, and this method "
    "may miss that bend. Write it as a kink, such as np.maximum(x - k, 0).",
)


class Eligibility:
    def __init__(self, trade: Trade, settings: Settings) -> None:
        self.trade = trade
        self.method = settings.method
        self.least_paths = settings.least_paths
        self._failed: set[tuple[Sensitivity, str]] = set()
        self._steepness: dict[int, bool] = {}

    def certain(self, greek: Sensitivity) -> bool:
        """Whether all paths are one path, and stay so as the Greek's arguments move."""
        jumps = self.trade.structure.derive(methods.carried(greek)).jumps
        wakes_jumps = any(jump.op == "poisson" for jump in jumps) and greek.keys[0] not in (
            TIME,
            EXPIRY,
        )
        return self._noiseless and not (wakes_jumps and self.trade.steps)

    @functools.cached_property
    def _noiseless(self) -> bool:
        return is_noiseless(self.trade)

    @functools.cached_property
    def faint(self) -> bool:
        return gaussian_share(self.trade) < min(1e-3, 10 / self.least_paths)

    def route(self, greek: Sensitivity, method: str) -> Route | str:
        """The directions of a method, or the reason that it does not apply."""
        if (greek, method) in self._failed:
            return "is not finite on some paths" if method == PATHWISE else NO_NOISE
        if method == CONDITIONED:
            return self.route(greek, PATHWISE)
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

    def doubts(self, greek: Sensitivity, method: str) -> set[str]:
        """The reasons not to trust the tangents that a method carries."""
        ramps = {_STEEP[k] for k in self._orders_at_risk(greek, method) if self._steep(k)}
        return ramps | self._model_doubts(greek, method)

    def _steep(self, order: int) -> bool:
        if order not in self._steepness:
            self._steepness[order] = is_steep(self.trade, order, self.least_paths)
        return self._steepness[order]

    def _orders_at_risk(self, greek: Sensitivity, method: str) -> list[int]:
        """The orders of derivative of a user's code whose own slope a method relies on."""
        model, product = self.trade.model, self.trade.product
        if not (greek.keys and (model.custom or product.custom)):
            return []
        if method == FINITE_DIFFERENCE:
            return [0] * (len(greek.keys) == 1)  # The bump of a second difference is wide.
        carried = model.custom and method != LIKELIHOOD_RATIO
        terms = any(key.startswith("product.") and key != EXPIRY for key in greek.keys)
        route = self.usable_route(greek, method)
        return [k for k, d in enumerate(route) if d.rule.carries or terms or (carried and not k)]

    def _model_doubts(self, greek: Sensitivity, method: str) -> set[str]:
        trade = self.trade
        hidden_noise = len(trade.dynamics.factors) > len(trade.dynamics.gaussian_noises)
        if method == FINITE_DIFFERENCE or (method == LIKELIHOOD_RATIO and not hidden_noise):
            return set()
        names = (
            key.rpartition(".")[2] for key in greek.keys if key == EXPIRY or "product." not in key
        )
        return {d for name in names if (d := trade.model.doubt(trade.scheme, name, trade.horizon))}

    def discontinuous(self, greek: Sensitivity, method: str) -> bool:
        """Whether a method's estimator may jump as the noise changes."""
        if (
            method == WEAK_DERIVATIVE
            and self.trade.structure.derive(self.usable_route(greek, method)[:-1]).switches
        ):
            return True
        return bool(self.derived(greek, method).switches)

    def fail(self, greek: Sensitivity, method: str) -> None:
        """Note that a method's estimator was not finite."""
        self._failed.add((greek, method))

    def _valid(self, greek: Sensitivity, method: str) -> bool:
        return not isinstance(self.route(greek, method), str)

    def refusal(self, greek: Sensitivity) -> MethodError:
        if self.method == COMBINED:
            problem = f"combined {greek.name} has no unbiased method to combine"
        elif self.certain(greek):
            problem = f"{self.method} {greek.name} {NO_NOISE}"
        else:
            problem = f"{self.method} {greek.name} {self.route(greek, self.method)}"
        if self.certain(greek):
            working = [PATHWISE]
        elif any(failed is greek and method != PATHWISE for failed, method in self._failed):
            # A count with a mean of 0 has no score, but can still be given one more jump.
            spared = [PATHWISE, *[WEAK_DERIVATIVE] * self.trade.dynamics.jumps]
            working = [method for method in spared if self._valid(greek, method)]
        else:
            working = [method for method in UNBIASED if self._valid(greek, method)]
        *others, last = (f'"{method}"' for method in (*working, FINITE_DIFFERENCE))
        return MethodError(f"{problem}. Use {', '.join(others)}{' or ' * bool(others)}{last}.")

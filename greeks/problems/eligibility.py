"""Which methods can give a trade's Greeks, by its structure and by its numbers."""

from __future__ import annotations

from dataclasses import dataclass, field

from greeks.estimators import methods, phantoms
from greeks.estimators.derivation import Derived, Route
from greeks.estimators.methods import NO_NOISE, Method, Objection
from greeks.estimators.probe import gaussian_share, is_noiseless
from greeks.estimators.sensitivities import EXPIRY, TIME, Sensitivity
from greeks.estimators.steepness import is_steep
from greeks.estimators.trade import TracedTrade
from sde.caching import lazy
from sde.graph.ops import Op

#: By the order of the derivative that is steep.
_STEEP = (
    "the payoff rises within so narrow a range that hardly any path lands there, and this method "
    "may miss that rise. Write it as a comparison, such as np.where(x > k, 1, 0).",
    "the payoff bends within so narrow a range that hardly any path lands there, and this method "
    "may miss that bend. Write it as a kink, such as np.maximum(x - k, 0).",
)
#: A phantom moves a path by the Gaussian noise's share of the spread, and so crosses a kink about
#: that often. The noise is too faint if it is below this share, and so few phantoms would cross.
_FAINT_SHARE, _FEW_CROSSINGS = 1e-3, 10


@dataclass(frozen=True, eq=False)
class Eligibility:
    """Facts about a trade. Some take a quick look at its paths, so each is found once."""

    trade: TracedTrade
    least_paths: int
    _routes: dict[tuple[Sensitivity, Method], Route | Objection] = field(default_factory=dict)
    _steepness: dict[int, bool] = field(default_factory=dict)

    def route(self, greek: Sensitivity, method: Method) -> Route | Objection:
        """The directions of a method, or the reason that it does not apply."""
        if (greek, method) not in self._routes:
            self._routes[greek, method] = self._find_route(greek, method)
        return self._routes[greek, method]

    def _find_route(self, greek: Sensitivity, method: Method) -> Route | Objection:
        if method == Method.CONDITIONED:
            return self.route(greek, Method.PATHWISE)
        if method != Method.PATHWISE and not self.trade.steps:
            return NO_NOISE
        route = methods.route_for(self.trade, greek, method)
        if method != Method.WEAK_DERIVATIVE or isinstance(route, Objection) or not self._faint:
            return route
        # No phantom would cross a kink, and nothing in the error bar would show it.
        needed = any(c.term != "rate" for c in phantoms.coefficients(self.trade, route))
        return NO_NOISE if needed else route

    @lazy
    def _faint(self) -> bool:
        return gaussian_share(self.trade) < min(_FAINT_SHARE, _FEW_CROSSINGS / self.least_paths)

    def usable_route(self, greek: Sensitivity, method: Method) -> Route:
        # Without noise no path lands near a jump, unless all of them land exactly on it.
        route = self.route(greek, method)
        return methods.carried(greek) if isinstance(route, Objection) else route

    def derived(self, greek: Sensitivity, method: Method) -> Derived:
        """The estimator of a method; for the price and its differences, the price itself."""
        plain = method == Method.SIMULATION or method.bumps
        return self.trade.structure.derive(() if plain else self.usable_route(greek, method))

    def certain(self, greek: Sensitivity) -> bool:
        """Whether all paths are one path, and stay so as the Greek's arguments move."""
        jumps = self.trade.structure.derive(methods.carried(greek)).jumps
        moves_rate = any(jump.op == Op.POISSON for jump in jumps)
        wakes_jumps = moves_rate and greek.keys[0] not in (TIME, EXPIRY) and self.trade.steps
        return self._noiseless and not wakes_jumps

    @lazy
    def _noiseless(self) -> bool:
        return is_noiseless(self.trade)

    def exact(self, greek: Sensitivity) -> bool:
        """Whether an estimator that was the same on all paths is known to be so on every path."""
        structure = self.trade.structure
        if structure.derive(()).certain:
            return True
        if greek.keys and not isinstance(route := self.route(greek, Method.PATHWISE), Objection):
            return structure.derive(route).certain or self.certain(greek)
        return self.certain(greek)

    def discontinuous(self, greek: Sensitivity, method: Method) -> bool:
        """Whether a method's estimator may jump as the noise changes."""
        if self.derived(greek, method).switches:
            return True
        if method != Method.WEAK_DERIVATIVE:
            return False
        return bool(self.trade.structure.derive(self.usable_route(greek, method)[:-1]).switches)

    def carries_tangents(self, method: Method) -> bool:
        """Whether a method is as wild as the paths' tangents are. A small bump follows them too."""
        dynamics = self.trade.dynamics
        if method == Method.LIKELIHOOD_RATIO:
            return len(dynamics.factors) != len(dynamics.gaussian_noises)
        return method not in (Method.SIMULATION, Method.WIDE_DIFFERENCE)

    @lazy
    def tame(self) -> bool:
        """Whether no tangent can explode: exact steps, and a payoff of our own."""
        return self.trade.exact and not self.trade.product.custom

    def shows_tangents(self, greek: Sensitivity, method: Method) -> bool:
        """Whether heavy tails in a method's samples would mean that tangents explode."""
        if self.tame or not greek.keys:
            return False
        if method in (Method.WEAK_DERIVATIVE, Method.FINITE_DIFFERENCE):
            # Across a jump or a kink, these two rest on the few paths that cross it in any case.
            return not isinstance(self.route(greek, Method.PATHWISE), Objection)
        return self.carries_tangents(method)

    def doubts(self, greek: Sensitivity, method: Method) -> set[str]:
        """The reasons not to trust the tangents that a method carries."""
        ramps = {_STEEP[k] for k in self._orders_at_risk(greek, method) if self._steep(k)}
        return ramps | self.model_doubts(greek, method)

    def _steep(self, order: int) -> bool:
        if order not in self._steepness:
            self._steepness[order] = is_steep(self.trade, order, self.least_paths)
        return self._steepness[order]

    def _orders_at_risk(self, greek: Sensitivity, method: Method) -> list[int]:
        """The orders of derivative of a user's code whose own slope a method relies on."""
        model, product = self.trade.model, self.trade.product
        if (
            not (greek.keys and (model.custom or product.custom))
            or method == Method.WIDE_DIFFERENCE
        ):
            return []
        if method == Method.FINITE_DIFFERENCE:
            return [0] * (len(greek.keys) == 1)  # The bump of a second difference is wide.
        carried = model.custom and method != Method.LIKELIHOOD_RATIO
        terms = any(map(_is_term, greek.keys))
        route = self.usable_route(greek, method)
        return [k for k, d in enumerate(route) if d.rule.carries or terms or (carried and not k)]

    def model_doubts(self, greek: Sensitivity, method: Method) -> set[str]:
        trade = self.trade
        if self.tame or not self.carries_tangents(method):
            return set()
        names = (
            key.rpartition(".")[2] for key in (*greek.keys, *greek.followers) if not _is_term(key)
        )
        return {d for name in names if (d := trade.model.doubt(trade.scheme, name, trade.horizon))}


def _is_term(key: str) -> bool:
    """Whether an argument belongs to the contract, and leaves the paths as they are."""
    return key.startswith("product.") and key != EXPIRY

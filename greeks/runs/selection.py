"""Decides which method gives each Greek, or refuses the one that was named."""

from __future__ import annotations

import functools
from collections.abc import Callable

from greeks.errors import MethodError
from greeks.estimators import methods
from greeks.estimators.derivation import Derived, Route
from greeks.estimators.methods import (
    AUTO,
    COMBINED,
    FINITE_DIFFERENCE,
    MALLIAVIN,
    NO_NOISE,
    PATHWISE,
    SIMULATION,
    UNBIASED,
    WEAK_DERIVATIVE,
)
from greeks.estimators.probe import is_noiseless
from greeks.estimators.sensitivities import Sensitivity
from greeks.estimators.trade import Trade
from greeks.runs.pilot import Trial, convex_weights
from greeks.runs.settings import Settings

#: Below this many paths a contest between methods would cost more than it could save.
_CONTEST_PATHS = 2**13
#: A pilot whose variance rests on fewer paths than this cannot be trusted to rank its method.
_LEAST_EFFECTIVE = 5
#: How many times better a finite difference, with its slight bias, must be than unbiased methods.
_BUMP_HANDICAP = 4

Mixture = dict[str, float]


class Selection:
    """The methods of one trade's Greeks. Pilots are run until `untried` has nothing left."""

    def __init__(
        self, trade: Trade, settings: Settings, cost: Callable[[Sensitivity, str], float]
    ) -> None:
        self.trade = trade
        self.method = settings.method
        self.contest = settings.paths >= _CONTEST_PATHS
        self.sobol = settings.sampling == "sobol"
        self.cost = cost
        self.trials: dict[tuple[Sensitivity, str], Trial] = {}
        self._failed: set[tuple[Sensitivity, str]] = set()
        self._candidates: dict[Sensitivity, list[str]] = {}

    @functools.cached_property
    def noiseless(self) -> bool:
        return is_noiseless(self.trade)

    def route(self, greek: Sensitivity, method: str) -> Route | str:
        """The directions of a method, or the reason that it does not apply."""
        if (greek, method) in self._failed:
            return "is not finite on some paths" if method == PATHWISE else NO_NOISE
        if method != PATHWISE and not self.trade.steps:
            return NO_NOISE
        return methods.route_for(self.trade, greek, method)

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
        self._candidates.clear()

    def _valid(self, greek: Sensitivity, method: str) -> bool:
        return not isinstance(self.route(greek, method), str)

    def candidates(self, greek: Sensitivity) -> list[str]:
        """The methods still in the running."""
        if greek not in self._candidates:
            self._candidates[greek] = self._find_candidates(greek)
        return self._candidates[greek]

    def _find_candidates(self, greek: Sensitivity) -> list[str]:
        if self.method == FINITE_DIFFERENCE:
            return [FINITE_DIFFERENCE]
        choosing = self.method in (AUTO, COMBINED)
        if self.method == AUTO:
            found = self._shortlist(greek)
        else:
            found = [m for m in (UNBIASED if choosing else [self.method]) if self._valid(greek, m)]
        troubled = not found or (self._failed and PATHWISE not in found)
        pathwise = (choosing or self.method == PATHWISE) and (greek, PATHWISE) not in self._failed
        if troubled and pathwise and self.noiseless:
            return [PATHWISE]
        if not found and self.method != AUTO:
            raise self.refusal(greek)
        return found or [FINITE_DIFFERENCE]

    def _shortlist(self, greek: Sensitivity) -> list[str]:
        """The few methods that `auto` tries, so that a first call does not compile them all."""
        valid = (method for method in UNBIASED if self._valid(greek, method))
        first = next(valid, None)
        if first is None or not self.contest:
            return [first] if first else []
        found = [first]
        if first == PATHWISE:
            # Among weights, Malliavin's has no more variance than the likelihood ratio.
            found += [m for m in [MALLIAVIN] if self._valid(greek, m)]
        # Phantom paths smooth a payoff's kinks, which only Sobol points turn into a gain.
        if first != WEAK_DERIVATIVE and (first != PATHWISE or self.sobol):
            found += [m for m in [WEAK_DERIVATIVE] if self._valid(greek, m)]
        # A second derivative that must be weighted within one short step can be very noisy.
        trade = self.trade
        stepped = greek.arrays == (False, False) and not trade.model.is_exact(
            trade.scheme, trade.continuous
        )
        bumped = stepped and (greek, FINITE_DIFFERENCE) not in self._failed
        return found + [FINITE_DIFFERENCE] * bumped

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
        else:
            working = [method for method in UNBIASED if self._valid(greek, method)]
        *others, last = (f'"{method}"' for method in (*working, FINITE_DIFFERENCE))
        return MethodError(f"{problem}. Use {', '.join(others)}{' or ' * bool(others)}{last}.")

    def untried(self, greek: Sensitivity, controlled: bool) -> list[str]:
        """The methods that need a pilot: to compete, or to fit what they subtract."""
        candidates = self.candidates(greek)
        if candidates == [FINITE_DIFFERENCE]:
            return []
        if len(candidates) == 1 and not (controlled or self.derived(greek, candidates[0]).weights):
            return []
        return [method for method in candidates if (greek, method) not in self.trials]

    def record(self, greek: Sensitivity, method: str, trial: Trial) -> None:
        self.trials[greek, method] = trial
        if not trial.usable:
            self.fail(greek, method)

    def mixture(self, greek: Sensitivity) -> Mixture:
        """The methods to run, with their weights."""
        candidates = self.candidates(greek)
        if len(candidates) == 1:
            return {candidates[0]: 1.0}
        trials = {method: self.trials[greek, method] for method in candidates}
        if PATHWISE in trials and self.derived(greek, PATHWISE).certain:
            return {PATHWISE: 1.0}
        # A method that met no event, or one wild path, shows a variance that means nothing.
        sound = {m: t for m, t in trials.items() if t.effective >= _LEAST_EFFECTIVE}
        trials = sound or {m: t for m, t in trials.items() if t.effective > 0}
        if not trials:
            return {candidates[0]: 1.0}
        if self.method == AUTO:
            effort = {m: trial.variance * self.cost(greek, m) for m, trial in trials.items()}
            if FINITE_DIFFERENCE in effort:
                effort[FINITE_DIFFERENCE] *= _BUMP_HANDICAP
            return {min(effort, key=effort.__getitem__): 1.0}
        weights = zip(trials, convex_weights(list(trials.values())), strict=True)
        return {method: weight for method, weight in weights if weight > 0}

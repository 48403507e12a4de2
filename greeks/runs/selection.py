"""Decides which method gives each Greek, or refuses the one that was named."""

from __future__ import annotations

import math
from collections.abc import Callable

from greeks.estimators.methods import (
    AUTO,
    COMBINED,
    CONDITIONED,
    FINITE_DIFFERENCE,
    LIKELIHOOD_RATIO,
    MALLIAVIN,
    MIXED,
    PATHWISE,
    SIMULATION,
    UNBIASED,
    WEAK_DERIVATIVE,
)
from greeks.estimators.sensitivities import Sensitivity
from greeks.estimators.trade import Trade
from greeks.results.error_bars import LEAST_EFFECTIVE
from greeks.runs.contest import Mixture, best_mixture, cheapest, credible
from greeks.runs.eligibility import Eligibility
from greeks.runs.pilot import Trial
from greeks.runs.settings import Settings

#: Below this many paths a contest between methods would cost more than it could save.
_CONTEST_PATHS = 2**13
#: A Greek with more entries is left to one adjoint sweep, without phantoms or conditioning.
_FEW_ENTRIES = 8


class Selection(Eligibility):
    """The methods of one trade's Greeks. Pilots are run until `untried` has nothing left."""

    def __init__(
        self,
        trade: Trade,
        settings: Settings,
        cost: Callable[[Sensitivity, str], float],
        *,
        lean: bool,
    ) -> None:
        super().__init__(trade, settings)
        self.paths = settings.paths
        self.contest = settings.paths >= _CONTEST_PATHS and not lean
        self.sobol = settings.sampling == "sobol"
        self.cost = cost
        self.trials: dict[tuple[Sensitivity, str], Trial] = {}
        self._candidates: dict[Sensitivity, list[str]] = {}

    def fail(self, greek: Sensitivity, method: str) -> None:
        super().fail(greek, method)
        self._candidates.clear()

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
            if len(found) > 1:
                found = [m for m in found if not self.doubts(greek, m)] or found
        if self.method == PATHWISE and found and self._conditions(greek):
            found.append(CONDITIONED)
        troubled = not found or (self._failed and PATHWISE not in found)
        pathwise = (choosing or self.method == PATHWISE) and (greek, PATHWISE) not in self._failed
        if troubled and pathwise and self.certain(greek):
            return [PATHWISE]
        if not found and self.method != AUTO:
            raise self.refusal(greek)
        return found or [FINITE_DIFFERENCE]

    def _trusts(self, greek: Sensitivity, method: str) -> bool:
        return self._valid(greek, method) and not self.doubts(greek, method)

    def _conditions(self, greek: Sensitivity) -> bool:
        trade = self.trade
        possible = self.sobol and self.contest and trade.steps and trade.dynamics.gaussian_noises
        possible = possible and len(greek.entries) <= _FEW_ENTRIES
        return bool(possible and trade.structure.distance and self._valid(greek, CONDITIONED))

    def _shortlist(self, greek: Sensitivity) -> list[str]:
        """The few methods that `auto` tries, so that a first call does not compile them all."""
        valid = (method for method in UNBIASED if self._valid(greek, method))
        first = next(valid, None)
        if first and self.doubts(greek, first) and self._trusts(greek, LIKELIHOOD_RATIO):
            return [LIKELIHOOD_RATIO]
        if first is None or not self.contest:
            return [first] if first else []
        found = [first]
        carried = first == PATHWISE or (first == MIXED and len(greek.keys) == 1)
        if first == PATHWISE and self._conditions(greek):
            found.append(CONDITIONED)
        elif carried:
            # Among weights, Malliavin's has no more variance than the likelihood ratio.
            found += [m for m in [MALLIAVIN] if self._valid(greek, m)]
        # Phantom paths smooth a payoff's kinks, which only Sobol points turn into a gain.
        few = len(greek.entries) <= _FEW_ENTRIES
        if few and first != WEAK_DERIVATIVE and (first != PATHWISE or self.sobol):
            found += [m for m in [WEAK_DERIVATIVE] if self._valid(greek, m)]
        # A second derivative weighted within one short step, or beside jumps, can be very noisy.
        trade = self.trade
        plain = trade.model.is_exact(trade.scheme, trade.continuous) and not trade.dynamics.jumps
        bumped = (
            greek.arrays == (False, False)
            and not plain
            and (greek, FINITE_DIFFERENCE) not in self._failed
        )
        return found + [FINITE_DIFFERENCE] * bumped

    def untried(self, greek: Sensitivity, controlled: bool) -> list[str]:
        """The methods that need a pilot: to compete, or to fit what they subtract."""
        candidates = self.candidates(greek)
        if candidates == [FINITE_DIFFERENCE]:
            return []
        if self.method == AUTO and self.contest and self._all_wild(greek, candidates):
            # Tangents can grow without bound, as in chaos. These two carry none.
            spares = [LIKELIHOOD_RATIO] * self._valid(greek, LIKELIHOOD_RATIO)
            spares += [FINITE_DIFFERENCE] * (not any(greek.arrays))
            candidates += [
                m for m in spares if m not in candidates and (greek, m) not in self._failed
            ]
        if len(candidates) == 1 and not (controlled or self.derived(greek, candidates[0]).weights):
            return []
        return [method for method in candidates if (greek, method) not in self.trials]

    def _all_wild(self, greek: Sensitivity, candidates: list[str]) -> bool:
        """Whether a few paths carried each method's variance, though not the price's."""
        trials = [self.trials.get((greek, method)) for method in candidates]
        price = [t.effective for (_, method), t in self.trials.items() if method == SIMULATION]
        wild = all(trial and 0 < trial.effective < LEAST_EFFECTIVE for trial in trials)
        return wild and price[0] >= 10 * LEAST_EFFECTIVE

    def record(self, greek: Sensitivity, method: str, trial: Trial) -> None:
        self.trials[greek, method] = trial
        if not math.isfinite(trial.variance):
            self.fail(greek, method)

    def mixture(self, greek: Sensitivity) -> Mixture:
        """The methods to run, with their weights."""
        candidates = self.candidates(greek)
        if len(candidates) == 1:
            return {candidates[0]: 1.0}
        trials = {method: self.trials[greek, method] for method in candidates}
        if PATHWISE in trials and self.derived(greek, PATHWISE).certain:
            return {PATHWISE: 1.0}
        if not (trials := credible(trials)):
            return {candidates[0]: 1.0}
        if self.method == COMBINED:
            return best_mixture(trials, self.paths)
        return {cheapest(trials, lambda method: self.cost(greek, method)): 1.0}

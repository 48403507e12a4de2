"""What runs have shown so far about a problem's methods."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from greeks.estimators.methods import Method
from greeks.estimators.sensitivities import THE_PRICE, Sensitivity
from greeks.recipes.trial import Trial

#: One method for one Greek.
Candidate = tuple[Sensitivity, Method]

PRICING: Candidate = (THE_PRICE, Method.SIMULATION)


@dataclass(frozen=True)
class Evidence:
    trials: Mapping[Candidate, Trial] = field(default_factory=dict)
    #: Those that were not finite on some paths.
    failed: frozenset[Candidate] = frozenset()

    def with_trials(self, trials: Mapping[Candidate, Trial]) -> Evidence:
        failed = {key for key, trial in trials.items() if not math.isfinite(trial.variance)}
        return Evidence({**self.trials, **trials}, self.failed | failed)

    def with_failures(self, failed: Iterable[Candidate]) -> Evidence:
        return Evidence(self.trials, self.failed.union(failed))

    @property
    def baseline(self) -> float:
        """Roughly the price, to be subtracted from it before an adjoint's weight multiplies it."""
        return self.trials[PRICING].mean if PRICING in self.trials else 0.0

"""What runs have shown so far about a problem's methods."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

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
    #: Those whose tangents exploded in a main run, with the variance of one path there.
    wild: Mapping[Candidate, float] = field(default_factory=dict)

    def with_trials(self, trials: Mapping[Candidate, Trial]) -> Evidence:
        failed = {key for key, trial in trials.items() if not math.isfinite(trial.variance)}
        return replace(self, trials={**trials, **self.trials}, failed=self.failed | failed)

    def with_failures(self, failed: Iterable[Candidate]) -> Evidence:
        return replace(self, failed=self.failed.union(failed))

    def with_wild(self, wild: Mapping[Candidate, float]) -> Evidence:
        return replace(self, wild={**self.wild, **wild})

    @property
    def baseline(self) -> float:
        """Roughly the price, to be subtracted from it before an adjoint's weight multiplies it."""
        return self.trials[PRICING].mean if PRICING in self.trials else 0.0

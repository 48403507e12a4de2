"""Ranks and mixes methods by what their pilots showed."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from greeks.estimators.methods import Method
from greeks.recipes.trial import Trial
from greeks.results.error_bars import LEAST_EFFECTIVE

Trials = dict[Method, Trial]
#: Methods, with their weights.
Mixture = dict[Method, float]

#: How many times less variance a method must show if that variance rests on few paths.
_FEW_EVENTS_HANDICAP = 30
#: How many times better a method must be if it has a flaw: a slight bias, or being unmixable.
_FLAW_HANDICAP = 4
#: A method is mixed only if its variance rests on this many paths, which is safely above doubt.
_STEADY_EVENTS = 3 * LEAST_EFFECTIVE


def credible(trials: Trials) -> Trials:
    """A method that met no event shows no variance, and one that met few may show too little."""
    sound = [t.variance for t in trials.values() if t.effective >= LEAST_EFFECTIVE]
    bar = min(sound, default=np.inf) / _FEW_EVENTS_HANDICAP
    return {
        method: t
        for method, t in trials.items()
        if t.effective >= LEAST_EFFECTIVE or (t.effective > 0 and t.variance < bar)
    }


def cheapest(trials: Trials, cost: Callable[[Method], float], order: int) -> Method:
    """The method with the least variance times cost, for a derivative of some order."""

    def effort(method: Method) -> float:
        # The bias of a first difference is too far below its noise to count.
        handicap = _FLAW_HANDICAP if method.bumps and order > 1 else 1
        return trials[method].variance * cost(method) * handicap

    return min(trials, key=effort)


def best_mixture(trials: Trials, paths: int) -> Mixture:
    # A method that rests on rare paths is used alone or not at all. In a mixture, the steady noise
    # of the others would hide how unsure its error bar is.
    events = {m: t.effective * min(paths / t.paths, 1) for m, t in trials.items()}
    rare = {method for method in trials if events[method] < _STEADY_EVENTS}
    best = min(trials, key=lambda m: trials[m].variance * (_FLAW_HANDICAP if m in rare else 1))
    if best in rare:
        return {best: 1.0}
    steady = [method for method in trials if method not in rare]
    weights = zip(steady, _convex_weights([trials[method] for method in steady]), strict=True)
    return {method: weight for method, weight in weights if weight > 0}


def _convex_weights(trials: Sequence[Trial]) -> list[float]:
    """The non-negative weights, adding to 1, that give the mixture the least variance."""
    from scipy.optimize import nnls

    seen = np.array([t.residuals.ravel() / t.residuals.shape[1] for t in trials]).T
    # Each method's allowance for an unseen jump counts as an error of its own.
    unseen = np.maximum([t.variance for t in trials] - np.square(seen).sum(axis=0), 0.0)
    residuals = np.vstack([seen, np.diag(np.sqrt(unseen))])
    scale = np.linalg.norm(residuals, axis=0).min() or 1.0
    # With the constraint as one more equation, the solution is a multiple of the one sought.
    system = np.vstack([residuals / scale, np.ones(len(trials))])
    weights = nnls(system, np.eye(1, len(system), len(system) - 1)[0])[0]
    return (weights / weights.sum()).tolist()

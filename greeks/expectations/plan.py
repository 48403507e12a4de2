"""Turns the `method` argument into each parameter's shares of methods, and its baselines."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from greeks.distributions.independent import entries, spread
from greeks.distributions.law import PATHWISE, SCORE, WEAK, Entries, parameter
from greeks.errors import MethodError
from greeks.expectations.terms import BIASED, MIXED, SLICE, WEIGHTED, Batch
from greeks.expectations.validity import Validity
from sde.checks import Domain, FloatArray, InputError, choice, shown

_SINGLE = (PATHWISE, SCORE, WEAK, SLICE, MIXED, *BIASED, "malliavin")
#: Past this many entries, a weak derivative calls the function too often to be the default.
_FEW_ENTRIES = 16
#: The decimals to which shares count. Rounding error must not mix noise into an exact method.
_DECIMALS = 9

#: "optimal", "mean", a number, or None for 0.
Baseline = str | float | None


@dataclass
class Plan:
    """How one parameter is estimated."""

    name: str
    shares: dict[str, Entries]
    combined: bool = False
    #: Whether the shares are left for the pilot to choose.
    undecided: bool = False
    baselines: dict[str, Entries] = field(default_factory=dict)

    def _term(self, batch: Batch, method: str) -> FloatArray:
        return batch.term(self.name, method, self.baselines.get(method, 0.0))

    def terms(self, batch: Batch) -> FloatArray:
        parts = (share * self._term(batch, method) for method, share in self.shares.items())
        return sum(parts, np.asarray(batch.direct(self.name)))

    def fit_baselines(self, pilot: list[Batch], baseline: Baseline) -> None:
        for method in set(self.shares).intersection(WEIGHTED):
            if not isinstance(baseline, str):
                self.baselines[method] = baseline or 0.0
                continue
            mean = self.baselines[method] = float(np.mean([batch.values for batch in pilot]))
            if (method, baseline) == (SCORE, "optimal"):
                squares = np.concatenate([batch.weight(self.name) for batch in pilot]) ** 2
                excess = spread(np.concatenate([batch.values for batch in pilot]), squares) - mean
                total = np.maximum(squares.sum(axis=0), np.finfo(float).tiny)
                self.baselines[method] = mean + (excess * squares).sum(axis=0) / total

    def fit_shares(self, pilot: list[Batch]) -> None:
        """For each entry, the mix of two methods whose variance is least."""
        terms = {
            method: np.mean([self._term(b, method) + b.direct(self.name) for b in pilot], axis=0)
            for method in self.shares
        }
        centred = {method: term - term.mean(axis=0) for method, term in terms.items()}
        least: Entries = np.inf
        shares: dict[str, Entries] = dict.fromkeys(terms, 0.0)
        for first, second in itertools.combinations(terms, 2):
            base, gap = centred[second], centred[first] - centred[second]
            spacing = np.maximum(np.square(gap).sum(axis=0), np.finfo(float).tiny)
            share = np.clip(-(base * gap).sum(axis=0) / spacing, 0.0, 1.0)
            variance = np.square(base + share * gap).sum(axis=0)
            share = np.round(share, _DECIMALS)
            pair = {first: share, second: 1 - share}
            shares = {m: np.where(variance < least, pair.get(m, 0.0), shares[m]) for m in shares}
            least = np.minimum(least, variance)
        self.shares = {m: np.asarray(share)[()] for m, share in shares.items() if np.any(share)}
        self.undecided = False


def plans(method: object, validity: Validity) -> list[Plan]:
    problem = validity.problem
    names = [*problem.law.parameters, *problem.f.params]
    if isinstance(method, Mapping) and not any(key in _SINGLE for key in method):
        for key in method:
            choice("method's key", key, dict.fromkeys([*names, *_SINGLE]))
        return [_plan(name, method.get(name, "auto"), validity) for name in problem.values]
    return [_plan(name, method, validity) for name in problem.values]


def _plan(name: str, method: object, validity: Validity) -> Plan:
    problem = validity.problem
    if not isinstance(method, Mapping):
        choice("method", method, ("auto", "combined", *_SINGLE))
    if name in problem.f.params:
        validity.require_direct(name)
    if name not in problem.law.parameters:
        return Plan(name, {PATHWISE: 1.0})
    if isinstance(method, Mapping):
        shares = _shares(method, name, np.shape(problem.values[name]))
        for part in shares:
            validity.require(name, part)
        return Plan(name, shares, combined=True)
    if isinstance(method, str) and method in _SINGLE:
        validity.require(name, method)
        return Plan(name, {method: 1.0})
    few = max(entries(problem.values[name]), entries(problem.f.probe[0])) <= _FEW_ENTRIES
    order = (
        (MIXED, SCORE) if problem.order == 2 else (PATHWISE, *(WEAK, SCORE)[:: 1 if few else -1])
    )
    valid = (candidate for candidate in order if not validity.obstacle(name, candidate))
    if not (found := list(itertools.islice(valid, 1 if method == "auto" else None))):
        reasons = "; ".join(f'"{m}": {validity.obstacle(name, m)}' for m in order)
        raise MethodError(f"No basic method works for {name}. {reasons}.")
    shares = dict.fromkeys(found, 1 / len(found))
    return Plan(name, shares, combined=method == "combined", undecided=len(found) > 1)


def _shares(given: Mapping[str, object], name: str, shape: tuple[int, ...]) -> dict[str, Entries]:
    shares = {
        choice("method", method, _SINGLE): parameter("method's share", share, Domain(0.0, 1.0))
        for method, share in given.items()
    }
    if any(np.shape(share) not in ((), shape) for share in shares.values()):
        raise InputError(
            "method", f"must have shares that are numbers or of {name}'s shape {shape}."
        )
    if not np.allclose(sum(shares.values()), 1.0, 0.0, 10.0**-_DECIMALS):
        raise InputError("method", f"must have shares that add up to 1, not {shown(given)}.")
    return shares

"""The methods that are in the running for one Greek, or the refusal of the one that was named."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from greeks.errors import MethodError
from greeks.estimators.methods import NO_NOISE, UNBIASED, Method, Objection
from greeks.estimators.sensitivities import Sensitivity
from greeks.problems.problem import Problem
from greeks.recipes.evidence import PRICING, Evidence
from greeks.results.error_bars import LEAST_EFFECTIVE
from sde.caching import lazy

#: Below this many paths a contest between methods would cost more than it could save.
_CONTEST_PATHS = 2**13
#: A Greek with more entries is left to one adjoint sweep, without phantoms or conditioning.
#: Phantoms are made for each factor of the noise too, so as many factors rule them out as well.
_FEW_ENTRIES = 8
#: If the price's variance rests on this many paths, a Greek's heavy tails are its method's own.
_STEADY_PRICE = 10 * LEAST_EFFECTIVE

_NOT_FINITE = Objection("is not finite on some paths")


@dataclass(frozen=True)
class Shortlist:
    problem: Problem
    evidence: Evidence
    greek: Sensitivity

    @lazy
    def methods(self) -> list[Method]:
        """None, if the method that was named must be refused."""
        named, found = self.problem.settings.method, self._by_setting()
        troubled = not found or (self.evidence.failed and Method.PATHWISE not in found)
        may_carry = named in (Method.AUTO, Method.COMBINED, Method.PATHWISE)
        if troubled and may_carry and not self._failed(Method.PATHWISE) and self._certain():
            return [Method.PATHWISE]
        return [self._difference] if named == Method.AUTO and not found else found

    @lazy
    def explosive(self) -> bool:
        """Whether a pilot or a main run has shown that the Greek's tangents explode."""
        if self.problem.eligibility.tame:
            return False
        evidence, shows = self.evidence, self.problem.eligibility.shows_tangents
        # A pilot has no total, and a chain is judged by that.
        heavy = (c for c, trial in evidence.trials.items() if trial.heavy and not self.greek.chain)
        return any(g == self.greek and shows(g, m) for g, m in (*evidence.wild, *heavy))

    @property
    def alternatives(self) -> list[Method]:
        """The unbiased methods that a refusal may offer."""
        if self._certain():
            return [Method.PATHWISE]
        return [method for method in self._valid(UNBIASED) if not self._suspect(method)]

    def refusal(self) -> MethodError:
        named, name = self.problem.settings.method, self.greek.name
        if named == Method.COMBINED:
            cause = "has no unbiased method to combine"
        else:
            cause = ((not self._certain() and self._objection(named)) or NO_NOISE).reason
        *others, last = (f'"{method}"' for method in (*self.alternatives, Method.FINITE_DIFFERENCE))
        mend = f"Use {', '.join(others)}{' or ' * bool(others)}{last}."
        return MethodError(f"{named} {name} {cause}. {mend}")

    def _by_setting(self) -> list[Method]:
        match self.problem.settings.method:
            case Method.AUTO:
                found = self._likely()
                return found + [m for m in self._spares(found) if m not in found]
            case Method.COMBINED:
                found = self._valid(UNBIASED)
                return [m for m in found if len(found) > 1 and not self._suspect(m)] or found
            case Method.FINITE_DIFFERENCE:
                return [self._difference]
            case Method.PATHWISE if self._valid([Method.PATHWISE]) and self._conditions():
                return [Method.PATHWISE, Method.CONDITIONED]
            case named:
                return self._valid([named])

    def _likely(self) -> list[Method]:
        """The few methods that `auto` tries, so that a first call does not compile them all."""
        first = next((method for method in UNBIASED if not self._objection(method)), None)
        if first is None:
            return []
        if self._doubted(first):
            # Tangents explode on fine grids, where the likelihood ratio is at its noisiest.
            explodes = self.problem.eligibility.model_doubts(self.greek, first)
            safe = [Method.LIKELIHOOD_RATIO, *[Method.WIDE_DIFFERENCE] * self._small]
            if trusted := [method for method in safe if self._trusted(method)]:
                return [trusted[-1 if explodes else 0]]
        if not self._contested:
            return [first]
        greek, trade = self.greek, self.problem.trade
        pathwise, sobol = first == Method.PATHWISE, self.problem.settings.sampler.sobol
        carries = pathwise or (first == Method.MIXED and len(greek.keys) == 1)
        conditions = pathwise and self._conditions()
        long_steps = trade.exact and not trade.dynamics.jumps
        # A second derivative weighted within one short step, or beside jumps, can be noisy. So can
        # a first, weighted in several noises, and the more so the more they are correlated.
        noisy = (greek.arrays == (False, False) and not long_steps) or (
            len(greek.keys) == 1 and not pathwise and len(trade.dynamics.gaussian_noises) > 1
        )
        few_noises = len(trade.dynamics.gaussian_noises) <= _FEW_ENTRIES
        challengers = {
            Method.CONDITIONED: conditions,
            # Among weights, Malliavin's has no more variance than the likelihood ratio.
            Method.MALLIAVIN: carries and not conditions,
            # Phantom paths smooth a payoff's kinks, which only Sobol points turn into a gain.
            Method.WEAK_DERIVATIVE: self._small and few_noises and (sobol or not pathwise),
            Method.FINITE_DIFFERENCE: noisy and self._small,
        }
        return [
            first,
            *self._valid(m for m, enters in challengers.items() if enters and m != first),
        ]

    def _spares(self, likely: list[Method]) -> list[Method]:
        """Tangents can grow without bound, as in chaos. These methods can do without them."""
        if likely and self.explosive:
            return self._valid([Method.LIKELIHOOD_RATIO, *[Method.WIDE_DIFFERENCE] * self._small])
        trials = [self.evidence.trials.get((self.greek, method)) for method in likely]
        heavy = trials and all(trial and 0 < trial.effective < LEAST_EFFECTIVE for trial in trials)
        if not (self._contested and heavy):
            return []
        steady = self.evidence.trials[PRICING].effective >= _STEADY_PRICE
        spares = {
            Method.LIKELIHOOD_RATIO: steady,
            Method.FINITE_DIFFERENCE: steady and not any(self.greek.arrays),
        }
        return self._valid(method for method, enters in spares.items() if enters)

    @property
    def _difference(self) -> Method:
        wide = self.problem.settings.bump is None and self._suspect(Method.FINITE_DIFFERENCE)
        return Method.WIDE_DIFFERENCE if wide else Method.FINITE_DIFFERENCE

    @property
    def _contested(self) -> bool:
        return self.problem.settings.paths >= _CONTEST_PATHS

    @property
    def _small(self) -> bool:
        return len(self.greek.entries) <= _FEW_ENTRIES

    def _conditions(self) -> bool:
        trade = self.problem.trade
        pays = self.problem.settings.sampler.sobol and self._contested and self._small
        possible = trade.steps and trade.dynamics.gaussian_noises
        return bool(
            pays and possible and trade.structure.distance and not self._failed(Method.CONDITIONED)
        )

    def _certain(self) -> bool:
        return self.problem.eligibility.certain(self.greek)

    def _failed(self, method: Method) -> bool:
        return (self.greek, method) in self.evidence.failed

    def _doubted(self, method: Method) -> bool:
        return bool(self.problem.eligibility.doubts(self.greek, method))

    def _suspect(self, method: Method) -> bool:
        carries = self.problem.eligibility.carries_tangents(method)
        return self._doubted(method) or (carries and self.explosive)

    def _trusted(self, method: Method) -> bool:
        return not self._objection(method) and not self._doubted(method)

    def _objection(self, method: Method) -> Objection | None:
        if self._failed(method):
            return _NOT_FINITE if method == Method.PATHWISE else NO_NOISE
        if method.bumps:
            return None
        route = self.problem.eligibility.route(self.greek, method)
        return route if isinstance(route, Objection) else None

    def _valid(self, methods: Iterable[Method]) -> list[Method]:
        return [method for method in methods if not self._objection(method)]

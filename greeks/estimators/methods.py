"""The methods, as rules for each order of derivative, and the reasons for refusing one."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from enum import StrEnum

from greeks.estimators.derivation import Route, Structure
from greeks.estimators.sensitivities import Sensitivity
from greeks.estimators.trade import TracedTrade
from sde.caching import lazy
from sde.graph.handover import Rule
from sde.graph.names import tangent_name
from sde.graph.ops import Op
from sde.graph.tangent import Direction


class Method(StrEnum):
    AUTO = "auto"
    PATHWISE = "pathwise"
    MIXED = "mixed"
    MALLIAVIN = "malliavin"
    WEAK_DERIVATIVE = "weak_derivative"
    LIKELIHOOD_RATIO = "likelihood_ratio"
    FINITE_DIFFERENCE = "finite_difference"
    COMBINED = "combined"
    #: What gives the price.
    SIMULATION = "simulation"
    #: Pathwise on conditioned noise. It is a way of sampling, so results call it pathwise too.
    CONDITIONED = "conditioned"
    #: Finite differences with a bump wide enough to average over tangents that explode.
    WIDE_DIFFERENCE = "wide_difference"

    @lazy
    def bumps(self) -> bool:
        return self in (Method.FINITE_DIFFERENCE, Method.WIDE_DIFFERENCE)

    @lazy
    def public(self) -> Method:
        """What results call it."""
        if self.bumps:
            return Method.FINITE_DIFFERENCE
        return Method.PATHWISE if self == Method.CONDITIONED else self


@dataclass(frozen=True)
class Objection:
    """Why a method cannot give a Greek, as the end of a sentence that names both."""

    reason: str


#: For each unbiased method, the rules to try, the inner derivative's first.
_RULES: dict[Method, tuple[tuple[Rule, ...], ...]] = {
    Method.PATHWISE: ((Rule.CARRY,), (Rule.CARRY, Rule.CARRY)),
    Method.MIXED: ((Rule.COUNTS,), (Rule.CARRY, Rule.SPREAD), (Rule.CARRY, Rule.EVERY)),
    Method.MALLIAVIN: ((Rule.SPREAD,), (Rule.SPREAD, Rule.SPREAD), (Rule.SPREAD, Rule.EVERY)),
    Method.WEAK_DERIVATIVE: (
        (Rule.EXTRA,),
        (Rule.LAST,),
        (Rule.CARRY, Rule.LAST),
        (Rule.SPREAD, Rule.LAST),
    ),
    Method.LIKELIHOOD_RATIO: ((Rule.EVERY,), (Rule.EVERY, Rule.EVERY)),
}
UNBIASED = tuple(_RULES)
METHODS = (Method.AUTO, *UNBIASED, Method.FINITE_DIFFERENCE, Method.COMBINED)

NO_NOISE = Objection(
    "is undefined here: the noise vanishes, so the paths have no density to differentiate"
)
_UNHELD = " at a place that moves even when the paths are held still"


def direction(key: str, rule: Rule, slot: int, followers: frozenset[str]) -> Direction:
    """`slot` tells apart two directions in different entries of one array."""
    if not followers:
        return Direction(f"{key}.{slot}.{rule.value}", TracedTrade.moves(key), rule)
    # Followers move along a curve, so a second derivative moves their speeds in the first.
    tags = {other: f"{key}.followed.{other.value}" for other in Rule}
    speeds = {tangent_name(name, tag) for name in followers for tag in tags.values()}
    return Direction(tags[rule], TracedTrade.moves(key) | followers | speeds, rule)


def route_for(trade: TracedTrade, greek: Sensitivity, method: Method) -> Route | Objection:
    """The directions by which an unbiased method gives a Greek, or the reason that it cannot."""
    if (
        method != Method.PATHWISE
        and not trade.dynamics.gaussian_noises
        and not trade.dynamics.jumps
    ):
        return Objection(
            f'is undefined under the scheme "{trade.scheme}", whose step is not Gaussian'
        )
    found = _route(trade.structure, greek.keys, greek.arrays, greek.followers, method)
    if isinstance(found, Objection):
        return Objection(found.reason.format(product=type(trade.product).__name__))
    return found


def carried(greek: Sensitivity) -> Route:
    """The pathwise route, whether or not anything jumps."""
    return _directions(greek.keys, greek.arrays, greek.followers, (Rule.CARRY,) * len(greek.keys))


def _directions(
    keys: tuple[str, ...],
    arrays: tuple[bool, ...],
    followers: frozenset[str],
    rules: tuple[Rule, ...],
) -> Route:
    slots = range(len(keys)) if all(arrays) else [0] * len(keys)
    return tuple(map(direction, keys, rules, slots, itertools.repeat(followers)))


@functools.lru_cache(maxsize=8192)
def _route(
    structure: Structure,
    keys: tuple[str, ...],
    arrays: tuple[bool, ...],
    followers: frozenset[str],
    method: Method,
) -> Route | Objection:
    options = [rules for rules in _RULES[method] if len(rules) == len(keys)]
    jumps = structure.derive(_directions(keys[:1], arrays[:1], followers, (Rule.CARRY,))).jumps
    if not any(jump.op == Op.POISSON for jump in jumps):
        options = [rules for rules in options if rules not in ((Rule.COUNTS,), (Rule.EXTRA,))]
    if not options:
        return Objection(
            "does not exist: the method is for second derivatives, and for rates of jumps"
        )
    for rules, order in itertools.product(options, dict.fromkeys([keys[::-1], keys])):
        route = _directions(order, arrays, followers, rules)
        if not (jumps := structure.derive(route).jumps):
            return route
    inner = structure.derive(route[:1]).jumps
    flaw = "jumps" if inner else "has a kink"
    if any(jump.op == Op.POISSON for jump in inner or jumps):
        return Objection("is biased, since it changes how often the paths jump")
    if all(jump.stage == 0 for jump in inner or jumps):
        return Objection(f"is biased for this model, whose step {flaw}")
    held = not route[0 if inner else -1].rule.carries
    return Objection(f"is biased for {{product}}, whose payoff {flaw}" + _UNHELD * held)

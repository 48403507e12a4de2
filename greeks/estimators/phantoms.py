"""Weak derivatives: differences over phantom paths that change one draw and reuse all the others.

For a standard normal Z, a Rayleigh R and a double-sided Maxwell M,

    E[g(Z) Z] = E[g(R) - g(-R)] / sqrt(2 pi)        E[g(Z) (Z**2 - 1)] = E[g(M) - g(Z)].

Phantoms are made at the first observed step, and at one of the others chosen at random, so the
cost stays linear in the steps. They do not depend on the parameter, so all Greeks share them.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from greeks.estimators.coupling import maxwell, rayleigh
from greeks.estimators.derivation import LAST_ROW, Route
from greeks.estimators.trade import TracedTrade
from sde.graph import functions as fn
from sde.graph.names import buffer_name
from sde.graph.nodes import (
    INDEX,
    ZERO,
    Node,
    equal,
    greater,
    load,
    lookup,
    minimum,
    param,
    var,
    where,
)
from sde.graph.program import Block, Kind, Section
from sde.graph.tangent import JUMP_STEP, PHANTOM_STEPS
from sde.kernels.job import Rows, Term
from sde.kernels.stage import Stage, stages
from sde.paths.inputs import PATH_DRAWS, Inputs
from sde.paths.step import EXTRA_JUMP

_FIRST, _OTHER = PHANTOM_STEPS
_UP, _DOWN, _WIDE = _PHANTOMS = [buffer_name("steps", n) for n in ("up", "down", "wide")]
_NOISE = buffer_name("steps", "noise")


class Coefficient(NamedTuple):
    """The variable `name` multiplies one difference of phantoms, which stands for `scale` steps."""

    name: str
    step: str
    term: str
    factor: int
    scale: float


def _pick(draw: str, count: Node) -> Node:
    return minimum(fn.floor(fn.normal_cdf(var(draw)) * count), count - 1.0)


@functools.cache
def _choosing() -> tuple[Stage, ...]:
    others = param(LAST_ROW) - 1.0
    other = lookup("held", 1.0 + _pick(PATH_DRAWS[0], others))
    assign = (
        (var(_FIRST), lookup("held", 0)),
        (var(_OTHER), where(greater(others, 0.0), other, -1.0)),
        (var(JUMP_STEP), _pick(PATH_DRAWS[1], param("own_steps"))),
    )
    return stages((Block(Kind.STAGE, None, (Section(assign),)),), [t.value for t, _ in assign])


@functools.cache
def _replacing() -> tuple[Stage, ...]:
    z, noise, chosen = var("z"), load(_NOISE, INDEX), equal(INDEX, var("step"))
    draws = {_UP: var("up"), _DOWN: -var("up"), _WIDE: var("wide")}
    copies = tuple((load(name, INDEX), where(chosen, new, noise)) for name, new in draws.items())
    body = (
        Section(((z, ZERO),)),
        Block(Kind.LOOP, param("steps"), (Section(((z, where(chosen, noise, z)),)),)),
        Section(((var("up"), rayleigh(z)), (var("wide"), maxwell(z, var(PATH_DRAWS[2]))))),
        Block(Kind.LOOP, param("steps"), (Section(copies),)),
    )
    return stages((Block(Kind.STAGE, None, body),), _PHANTOMS)


def chosen_steps(trade: TracedTrade, inputs: Inputs) -> dict[str, Any]:
    """For each path, the steps at which its phantoms leave it."""
    return inputs.run(_choosing(), {"held": trade.recording.steps, "own_steps": trade.steps})


def coefficients(trade: TracedTrade, route: Route) -> list[Coefficient]:
    direction = route[-1]
    steps = {_FIRST: 1.0}
    if not trade.structure.hands_over_once(route):
        steps[_OTHER] = trade.values[LAST_ROW] - 1
    terms = [
        (step, term, factor, scale * size)
        for step, scale in steps.items()
        for term, size in (("linear", 1 / math.sqrt(2 * math.pi)), ("square", 1.0))
        for factor in range(len(trade.dynamics.gaussian_noises))
    ]
    terms.append((JUMP_STEP, "rate", 0, float(trade.steps)))
    found = [Coefficient(direction.coefficient(*term[:3]), *term) for term in terms]
    return [c for c in found if c.name in trade.structure.derive(route).written]


def completed(
    trade: TracedTrade,
    inputs: Inputs,
    routes: Sequence[Route],
    bases: Sequence[str],
    made: Mapping[str, Any],
) -> dict[str, Rows]:
    """The whole estimators of some routes: their pathwise parts in `made`, plus the phantoms'."""
    structure = trade.structure
    given = {name: value for name, value in made.items() if not isinstance(value, Rows)}

    @functools.cache
    def evaluate(inner: Route, step: str, factor: int, phantom: str) -> Any:
        changes = dict(given)
        if step == JUMP_STEP:
            changes[EXTRA_JUMP] = made[step]
        else:
            noise = trade.dynamics.gaussian_noises[factor]
            replaced = inputs.run(_replacing(), {_NOISE: inputs[noise], "step": made[step]})
            changes[noise] = replaced[phantom]
        names = tuple(map(structure.derive(inner).name, bases))
        results = inputs.run(structure.stages((inner,), names), changes)
        return dict(zip(bases, (results[name] for name in names), strict=True))

    whole = {}
    for route in routes:
        inner = route[:-1]
        for base in bases:
            name = structure.derive(route).name(base)
            terms = [Term(1.0, made[name])]
            for c in coefficients(trade, route):
                if not c.scale:
                    continue
                more = evaluate(inner, c.step, c.factor, _UP if c.term == "linear" else _WIDE)[base]
                if c.term == "linear":
                    less = evaluate(inner, c.step, c.factor, _DOWN)[base]
                else:
                    less = made[structure.derive(inner).name(base)]
                terms.append(Term(c.scale, more, less, made[c.name]))
            whole[name] = inputs.job.combine(terms)
    return whole

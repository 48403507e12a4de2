"""Derives the estimators of a traced trade, and finds out which of them are unbiased."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

from greeks.estimators.sensitivities import PRICE
from sde.caching import lazy
from sde.graph.adjoint import adjoint, gradient_buffer, gradient_variable
from sde.graph.derivative import SWITCHES
from sde.graph.nodes import SEAM, SMOOTH, ZERO, Node, greater, load, ordered, param, var
from sde.graph.ops import Op
from sde.graph.program import (
    Assignment,
    Block,
    Kind,
    Program,
    Section,
    merge,
    names_written,
    prune,
    rewrite,
    sections,
)
from sde.graph.tangent import Direction, Discontinuity, differentiate, hands_over_once, random_names
from sde.kernels.stage import Stage, stages
from sde.paths.dynamics import FAULT

#: Besides the price, two variables with known means are differentiated along with it: the constant
#: 1, whose estimators are the bare weights, and a function of the path whose mean is 0.
UNIT, CONTROL = "unit", "control"
#: The row of the product's last date, and the number subtracted from the price in an adjoint.
LAST_ROW, BASELINE = "last_row", "baseline"
DISTANCE = "distance"

#: Directions of differentiation, the innermost first.
Route = tuple[Direction, ...]

#: Free sections at the end of the payoff: one for each derivative, and one for a baseline.
_SPARE = 3


@dataclass(frozen=True)
class Derived:
    """The estimators along a route. `name(PRICE)` is the variable whose mean is the Greek."""

    program: Program
    suffix: str = ""
    #: Variables with a mean of 0, to serve as baselines.
    weights: tuple[str, ...] = ()
    jumps: frozenset[Discontinuity] = frozenset()

    def name(self, base: str) -> str:
        return base + self.suffix

    @lazy
    def written(self) -> set[str]:
        return names_written(self.program)

    @lazy
    def certain(self) -> bool:
        """Whether the estimator is the same on every path."""
        return self.name(PRICE) not in random_names(self.program)

    @lazy
    def switches(self) -> set[str | None]:
        """The flags of the places where the estimator may jump as the noise changes."""
        live = sections(prune(self.program, [self.name(PRICE)]))
        nodes = ordered(value for section in live for _, value in section.assign)
        flags = {n.value for n in nodes if n.op in SWITCHES and n.op != Op.SEARCH and n.varying}
        return flags - {SMOOTH, SEAM}


def _appended(program: Program, spare: int, assign: list[Assignment]) -> Program:
    simulation, payoff = program
    assert isinstance(payoff, Block)
    body = list(payoff.body)
    body[spare - _SPARE] = Section(tuple(assign))
    return simulation, replace(payoff, body=tuple(body))


class Structure:
    """The program of a trade without its numbers, and all that has been derived from it."""

    def __init__(self, simulation: Block, payoff: Program) -> None:
        self.program = simulation, Block(Kind.STAGE, None, (*payoff, *[Section()] * _SPARE))
        self.bases = tuple(name for name in (PRICE, CONTROL) if name in names_written(payoff))
        #: The inputs that say how often the payoff's loops run.
        self.counts = [s.control.value for s in payoff if isinstance(s, Block) and s.control]
        self._base = Derived(self.program)
        self.derive = functools.cache(self._derive)
        self.stages = functools.cache(self._stages)
        self.adjoint = functools.cache(self._adjoint)
        self.hands_over_once = functools.cache(self._hands_over_once)

    @lazy
    def tallies(self) -> tuple[tuple[Stage, ...], list[str]]:
        """Kernels that count how often each comparison in the payoff holds, and those counts."""
        simulation, payoff = self._base.program
        names: list[str] = []

        def tallied(section: Section) -> Section:
            nodes = ordered(value for _, value in section.assign)
            tests = [n for n in nodes if n.op in SWITCHES]
            tests += [greater(n.args[0], n.args[1]) for n in nodes if n.op in (Op.MAX, Op.MIN)]
            counts = [var(f"tally{len(names) + k}") for k in range(len(tests))]
            names.extend(count.value for count in counts)
            return Section(
                section.assign + tuple((c, c + t) for c, t in zip(counts, tests, strict=True))
            )

        assert isinstance(payoff, Block)
        body = rewrite(payoff.body, tallied)
        start = Section(tuple((var(name), ZERO) for name in names))
        return stages((simulation, Block(Kind.STAGE, None, (start, *body))), names), names

    @lazy
    def distance(self) -> tuple[Stage, ...]:
        """Kernels that give the `DISTANCE` to the payoff's kink, if it has just one, at its end."""
        *earlier, final = list(sections(self._base.program[1:]))[:-_SPARE]

        def kinks(section: Section) -> list[Node]:
            nodes = ordered(value for _, value in section.assign)
            return [n for n in nodes if n.varying and n.op in (*SWITCHES, Op.MAX, Op.MIN)]

        if any(map(kinks, earlier)) or [n.op for n in kinks(final)] not in ([Op.MAX], [Op.MIN]):
            return ()
        first, second = kinks(final)[0].args
        return stages(
            _appended(self._base.program, 0, [(var(DISTANCE), first - second)]), [DISTANCE]
        )

    def _pruned(self, inner: Derived) -> Program:
        return prune(inner.program, [FAULT, UNIT, *map(inner.name, self.bases), *inner.weights])

    def _derive(self, route: Route) -> Derived:
        if not route:
            return self._base
        inner, direction = self.derive(route[:-1]), route[-1]
        tangent = differentiate(self._pruned(inner), direction, again=len(route) > 1)
        weighted = direction.weights in names_written(tangent.program)
        weight = load(direction.weights, param(LAST_ROW)) if weighted else ZERO

        def estimator(name: str) -> Node:
            pathwise = direction.of(var(name)) if name in tangent.moving else ZERO
            return pathwise + var(name) * weight

        suffix = f"/{direction.tag}"
        # Without its phantoms, a weak derivative of a weight would not have a mean of 0.
        known = () if direction.rule.phantoms else (UNIT, *inner.weights)
        weights = [name for name in known if estimator(name) is not ZERO]
        names = [*map(inner.name, self.bases), *weights]
        assign = [(var(name + suffix), estimator(name)) for name in names]
        return Derived(
            _appended(tangent.program, len(route) - 1, assign),
            inner.suffix + suffix,
            tuple(dict.fromkeys([*inner.weights, *(name + suffix for name in weights)])),
            inner.jumps | tangent.jumps,
        )

    def _hands_over_once(self, route: Route) -> bool:
        return hands_over_once(self._pruned(self.derive(route[:-1])), route[-1])

    def _stages(self, routes: tuple[Route, ...], wanted: tuple[str, ...]) -> tuple[Stage, ...]:
        """Kernels that give some variables of several routes at once."""
        return stages(merge([self.derive(route).program for route in ((), *routes)]), wanted)

    def _adjoint(self, direction: Direction, numbers: frozenset[str]) -> tuple[Stage, ...]:
        """The kernel that gives the derivatives in all that is moved: `numbers`, and tables."""
        derived = self.derive((direction,))
        baseline = param(BASELINE) * var(derived.weights[0]) if derived.weights else ZERO
        output = [(var("centred"), var(derived.name(PRICE)) - baseline)]
        program = prune(_appended(derived.program, _SPARE - 1, output), ["centred", PRICE])
        tables, scalars = (
            sorted(map(direction.name, keys)) for keys in (direction.moves - numbers, numbers)
        )
        wanted = [PRICE, *map(gradient_buffer, tables), *map(gradient_variable, scalars)]
        return stages(adjoint(program, tables, "centred", scalars), wanted)


structure_of = functools.lru_cache(maxsize=512)(Structure)

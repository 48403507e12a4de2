"""Forward differentiation of a program in one direction, and the jumps that would bias it.

The program is walked with two sets of names: those that move with the direction, and those that
are random. A loop is walked until these sets repeat, so its first pass, where the state is still
certain, is judged apart from the later ones.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sde.graph.derivative import READS, SWITCHES, tangents
from sde.graph.handover import Rule, count_score, hand_over
from sde.graph.names import buffer_name, tangent_name
from sde.graph.nodes import (
    INDEX,
    ONE,
    OPTIMAL,
    SEAM,
    SMOOTH,
    ZERO,
    Flag,
    Node,
    equal,
    load,
    make,
    substitute,
    var,
    where,
)
from sde.graph.ops import PER_PATH, Op
from sde.graph.program import (
    Assignment,
    Block,
    Kind,
    Program,
    Section,
    names_written,
    rewrite,
    sections,
)

#: A weak derivative replaces the noise at the first observed step, and at one of the others.
PHANTOM_STEPS = ("first_step", "other_step")
#: The step at which a weak derivative adds a jump.
JUMP_STEP = "jump_step"


class Direction(NamedTuple):
    """A way to move the inputs. The seed of each input in `moves` is given at run time."""

    tag: str
    moves: frozenset[str]
    rule: Rule = Rule.CARRY

    def name(self, name: str) -> str:
        """The name of the tangent of `name`."""
        return tangent_name(name, self.tag)

    def of(self, read: Node) -> Node:
        return make(read.op, *read.args, value=self.name(read.value))

    @property
    def weights(self) -> str:
        """The buffer of the weight gathered up to each recorded date."""
        return buffer_name("rows", f"weight[{self.tag}]")

    def coefficient(self, step: str, term: str, factor: int = 0) -> str:
        """The variable that multiplies a difference of phantom paths."""
        return f"{step}.{term}{factor}[{self.tag}]"


class Discontinuity(NamedTuple):
    """A jump in a value that the direction moves random paths across."""

    stage: int
    op: Op


@dataclass(frozen=True)
class Tangent:
    program: Program
    #: The names whose tangent is not zero at the end.
    moving: frozenset[str]
    jumps: frozenset[Discontinuity]


class _State(NamedTuple):
    moving: frozenset[str]
    random: frozenset[str]
    #: Moving names whose tangent is zero if the step just taken ended at an observation.
    settling: frozenset[str] = frozenset()

    def join(self, other: _State) -> _State:
        return _State(self.moving | other.moving, self.random | other.random)


#: The tangents of a section's nodes, and what it adds to each weight or coefficient.
_Differentiated = tuple[dict[Node, Node], dict[str, Node]]


@dataclass
class _Walk:
    direction: Direction
    smooth_flags: tuple[Flag, ...]
    #: Whether to walk as if every step ended at an observation.
    always_observed: bool = False
    repeating: bool = False
    #: Whether anything is handed over after a loop's first pass.
    hands_over_again: bool = False
    stage: int = -1
    observed: bool = False
    entries: dict[Section, tuple[frozenset[str], bool]] = field(default_factory=dict)
    ever_moving: set[str] = field(default_factory=set)
    jumps: set[Discontinuity] = field(default_factory=set)
    _known: dict[tuple[Section, frozenset[str], bool], _Differentiated] = field(
        default_factory=dict
    )

    def differentiated(
        self, section: Section, moving: frozenset[str], observed: bool
    ) -> _Differentiated:
        if (key := (section, moving & section.reads, observed)) not in self._known:
            self._known[key] = _differentiate(section, self.direction, moving, observed)
        return self._known[key]

    def run(self, body: Program, state: _State) -> _State:
        for statement in body:
            if isinstance(statement, Section):
                state = self.section(statement, state)
            else:
                state = self.block(statement, state)
        return state

    def block(self, block: Block, state: _State) -> _State:
        if block.kind == Kind.STAGE:
            self.stage += 1
            return self.run(block.body, state)
        if block.kind == Kind.WHEN:
            self.observed = True
            after = self.run(block.body, _State(state.moving - state.settling, state.random))
            self.observed = False
            return after if self.always_observed else state.join(after)
        seen: set[_State] = set()
        joined = state
        while state not in seen:
            self.repeating = bool(seen)
            seen.add(state)
            state = self.run(block.body, state)
            joined = joined.join(state)
        return joined

    def section(self, section: Section, state: _State) -> _State:
        before = self.entries.get(section, (frozenset(), False))[0]
        self.entries[section] = (before | state.moving, self.observed)
        if section.unread:
            return state
        d, gains = self.differentiated(section, state.moving, self.observed)
        self.hands_over_again |= self.repeating and bool(gains)
        random = _random_nodes(section.nodes, state.random)
        self.jumps.update(Discontinuity(self.stage, n.op) for n in random if self.crosses(n, d))

        moving, randoms = set(state.moving), set(state.random)
        for target, value in section.assign:
            if target.op == Op.VAR:
                moving.discard(target.value)
                randoms.discard(target.value)
            if d[value] is not ZERO:
                moving.add(target.value)
            if value in random:
                randoms.add(target.value)
        self.ever_moving |= moving
        settled = [d[value] for _, value in section.assign]
        if not self.direction.rule.carries:
            settled = substitute(settled, {self.direction.rule.share: ONE})
        settling = {t.value for (t, _), s in zip(section.assign, settled, strict=True) if s is ZERO}
        return _State(frozenset(moving), frozenset(randoms), frozenset(settling & moving))

    def crosses(self, n: Node, d: dict[Node, Node]) -> bool:
        if n.op not in SWITCHES or (SEAM if n.op == Op.SEARCH else n.value) in self.smooth_flags:
            return False
        if n.op == Op.POISSON:
            return self.direction.rule is Rule.CARRY and d[n.args[0]] is not ZERO
        return d[n.args[0]] is not (d[n.args[1]] if len(n.args) > 1 else ZERO)


def _random_nodes(nodes: Iterable[Node], names: frozenset[str]) -> set[Node]:
    random: set[Node] = set()
    for n in nodes:
        reads_random = n.op in READS and n.value in names
        if reads_random or (n.op != Op.FAULT and not random.isdisjoint(n.args)):
            random.add(n)
    return random


def _differentiate(
    section: Section, direction: Direction, moving: frozenset[str], observed: bool
) -> _Differentiated:
    def seed(read: Node) -> Node:
        return direction.of(read) if read.value in moving else ZERO

    rule = direction.rule
    known: dict[Node, Node] = {}
    gains: dict[str, Node] = {}
    weight = ZERO
    if not rule.carries and (step := section.gaussian):
        handed = hand_over(step, seed, ONE if observed else rule.share)
        known, weight = handed.tangents, handed.weight
        for name in PHANTOM_STEPS if rule is Rule.LAST else ():
            for term, values in (("linear", handed.linear), ("square", handed.square)):
                for factor, value in enumerate(values):
                    gain = where(equal(INDEX, var(name)), value, 0.0)
                    gains[direction.coefficient(name, term, factor)] = gain
    if rule is not Rule.CARRY and (count := section.count):
        d = tangents([count.mean], seed)
        weight += count_score(count, d)
        if rule.phantoms:
            gain = where(equal(INDEX, var(JUMP_STEP)), d[count.mean], 0.0)
            gains[direction.coefficient(JUMP_STEP, "rate")] = gain
    if not rule.phantoms:
        gains[f"weight[{direction.tag}]"] = weight
    d = tangents((value for _, value in section.assign), seed, known)
    return d, {name: gain for name, gain in gains.items() if gain is not ZERO}


def _inputs(program: Program) -> frozenset[str]:
    """The per-path names that the program reads but never writes: its noise."""
    nodes = (n for section in sections(program) for n in section.nodes if n.varying)
    return frozenset({n.value for n in nodes if n.op in PER_PATH} - names_written(program))


def random_names(program: Program) -> frozenset[str]:
    """The names whose final value depends on the noise."""
    walk = _Walk(Direction("", frozenset()), ())
    return walk.run(program, _State(frozenset(), _inputs(program))).random


def hands_over_once(program: Program, direction: Direction) -> bool:
    """Whether nothing is left to hand over after the first observation, as with a delta."""
    walk = _Walk(direction, (), always_observed=True)
    walk.run(program, _State(direction.moves, _inputs(program)))
    return not walk.hands_over_again


def differentiate(program: Program, direction: Direction, *, again: bool = False) -> Tangent:
    """The program with tangents and weights added; `again` says that it is a derivative already."""
    walk = _Walk(direction, (SMOOTH,) if again else (SMOOTH, SEAM, OPTIMAL))
    final = walk.run(program, _State(direction.moves, _inputs(program)))
    derived = {s: walk.differentiated(s, *entry) for s, entry in walk.entries.items()}
    sums = dict.fromkeys(name for _, gains in derived.values() for name in gains)
    weight = f"weight[{direction.tag}]"
    opening: list[Assignment] = [(var(name), ZERO) for name in sums]

    def extend(section: Section) -> Section:
        d, gains = derived[section]
        assign = dict([*section.assign, *opening])
        opening.clear()
        for target, value in section.assign:
            if target.value in walk.ever_moving:
                assign[direction.of(target)] = d[value]
        assign.update((var(name), var(name) + gain) for name, gain in gains.items())
        if section.records is not None and weight in sums:
            assign[load(direction.weights, section.records)] = var(weight)
        return replace(section, assign=tuple(assign.items()))

    return Tangent(rewrite(program, extend), final.moving, frozenset(walk.jumps))

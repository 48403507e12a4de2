"""Reverse mode: one sweep gives each path's derivatives in all the entries of some tables.

A tangent program is linear in its seeds, so its transpose is the adjoint. Whatever handover the
tangents make is transposed with them, and needs no rules of its own.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from sde.graph.derivative import READS, transpose
from sde.graph.names import adjoint_name, buffer_name, is_adjoint, length_of, primal_of
from sde.graph.nodes import (
    INDEX,
    ONE,
    ZERO,
    Node,
    dependents,
    load,
    make,
    ordered,
    param,
    size,
    substitute,
    var,
)
from sde.graph.ops import Op
from sde.graph.program import (
    Assignment,
    Block,
    Kind,
    Program,
    Section,
    Statement,
    sections,
)


def gradient_buffer(seed: str) -> str:
    """The buffer with a row of derivatives for each entry of the table that `seed` moves."""
    return buffer_name(primal_of(seed), "gradient")


def gradient_variable(seed: str) -> str:
    """The variable with the derivative in the number that `seed` moves."""
    return adjoint_name(seed)


def _linear_names(program: Program, seeds: Iterable[str]) -> set[str]:
    """The names that depend on the seeds."""
    assign = [assignment for section in sections(program) for assignment in section.assign]
    nodes, linear = ordered(value for _, value in assign), set(seeds)

    def is_linear(n: Node) -> bool:
        return n.op in READS and n.value in linear

    while True:
        found = dependents(nodes, is_linear)
        if not (fresh := {target.value for target, value in assign if value in found} - linear):
            return linear
        linear |= fresh


@dataclass
class _Sweep:
    linear: set[str]
    tapes: list[Node] = field(default_factory=list)

    def body(self, body: Program, loop: Node | None) -> tuple[Program, Program]:
        """The statements that go forward and fill the tapes, and those that go back."""
        forward: list[Statement] = []
        back: list[Statement] = []
        for s in body:
            if isinstance(s, Section):
                there, again = self.section(s, loop)
                forward.append(there)
                back.append(again)
            else:
                looping = s.kind == Kind.LOOP
                inner, reverse = self.body(s.body, s.control if looping else loop)
                forward.append(Block(s.kind, s.control, inner))
                back.append(Block(Kind.REVERSED_LOOP if looping else s.kind, s.control, reverse))
        return tuple(forward), tuple(reversed(back))

    def section(self, section: Section, loop: Node | None) -> tuple[Section, Section]:
        plain = [a for a in section.assign if a[0].value not in self.linear]
        linear = [] if section.unread else [a for a in section.assign if a[0].value in self.linear]
        outgoing = {t: make(t.op, *t.args, value=adjoint_name(t.value)) for t, _ in linear}
        pulled = transpose(((v, outgoing[t]) for t, v in linear), lambda n: n.value in self.linear)

        updates = {outgoing[t]: ZERO for t, _ in linear if t.op == Op.VAR}
        for read, cotangent in pulled.items():
            if read.op in (Op.VAR, Op.PARAM):
                target = var(adjoint_name(read.value))
                updates[target] = updates.get(target, target) + cotangent
            else:
                buffer = (gradient_buffer if read.op == Op.LOOKUP else adjoint_name)(read.value)
                updates[make(Op.INTO, *read.args, value=buffer)] = cotangent

        saved = {n: self.tape(loop) for n in _residuals(updates.items())}
        targets = substitute(updates, {**saved, **{t: t for t in updates if t.op == Op.VAR}})
        back = tuple(zip(targets, substitute(updates.values(), saved), strict=True))
        return Section((*plain, *((tape, n) for n, tape in saved.items()))), Section(back)

    def tape(self, loop: Node | None) -> Node:
        name = f"tape{len(self.tapes)}"
        self.tapes.append(var(name) if loop is None else load(buffer_name(loop.value, name), INDEX))
        return self.tapes[-1]


def _residuals(updates: Iterable[Assignment]) -> list[Node]:
    """The largest per-path expressions that the way back needs from the way forward."""
    roots = [n for assignment in updates for n in assignment]
    nodes = ordered(roots)
    backward = dependents(
        nodes, lambda n: n.op == Op.INTO or (n.op in READS and is_adjoint(n.value))
    )
    needed = dict.fromkeys(arg for n in nodes if n in backward for arg in n.args)
    return [n for n in needed if n.varying and n not in backward and n.op != Op.LOAD]


def _cleared(lengths: Mapping[str, Node]) -> Iterator[Block]:
    """Loops that fill buffers with zeros, one for all that have the same length."""
    for length in dict.fromkeys(lengths.values()):
        rows = [load(buffer, INDEX) for buffer in lengths if lengths[buffer] is length]
        yield Block(Kind.LOOP, length, (Section(tuple((row, ZERO) for row in rows)),))


def adjoint(
    program: Program, seeds: Iterable[str], output: str, numbers: Iterable[str] = ()
) -> Program:
    """One stage that fills `gradient_buffer(seed)` with the derivatives of `output`.

    `seeds` move tables. Each of the seeds that move `numbers` gets its `gradient_variable`.
    """
    seeds = sorted(seeds)
    sweep = _Sweep(_linear_names(program, [*seeds, *numbers]))
    forward, back = sweep.body(program, None)
    names = sorted(sweep.linear.difference(seeds))
    start = [
        (var(adjoint_name(n)), ONE if n == output else ZERO) for n in names if not length_of(n)
    ]
    lengths = {adjoint_name(n): param(length) for n in names if (length := length_of(n))}
    lengths |= {gradient_buffer(seed): size(primal_of(seed)) for seed in seeds}
    clear = _cleared(lengths)
    return (Block(Kind.STAGE, None, (*forward, Section(tuple(start)), *clear, *back)),)

"""Programs: assignments to per-path variables and buffers, in loops and under conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum, auto

from sde.caching import lazy
from sde.graph.derivative import READS
from sde.graph.loadings import Loadings
from sde.graph.nodes import Node, ordered

Assignment = tuple[Node, Node]


@dataclass(frozen=True)
class Gaussian:
    """Marks `values = means + loadings @ noises`, where the noises are standard normal."""

    values: tuple[Node, ...]
    means: tuple[Node, ...]
    loadings: Loadings
    noises: tuple[Node, ...]


@dataclass(frozen=True)
class Count:
    """Marks `value` as a Poisson count with the given mean."""

    value: Node
    mean: Node


@dataclass(frozen=True)
class Section:
    """Assignments made at once: every right side sees the values from before the section.

    A target is a `var`, a `load` (the row is overwritten) or an `into` (the row is added to).
    """

    assign: tuple[Assignment, ...] = ()
    gaussian: Gaussian | None = None
    count: Count | None = None
    #: The row to which the section writes the paths, if it is the one that records them.
    records: Node | None = None
    #: Nothing reads what this section writes. It is kept so that the kernel stays the same.
    unread: bool = False

    @lazy
    def nodes(self) -> list[Node]:
        """Those of the right sides, in order."""
        return ordered(value for _, value in self.assign)

    @lazy
    def reads(self) -> set[str]:
        """The names that it reads, in its marks too."""
        marked = [self.count.mean] if self.count else []
        marked += self.gaussian.values if self.gaussian else ()
        return names_read([*(value for _, value in self.assign), *marked])


class Kind(StrEnum):
    STAGE = auto()
    LOOP = auto()
    REVERSED_LOOP = auto()
    WHEN = auto()


@dataclass(frozen=True)
class Block:
    """Statements that form one kernel, repeat `control` times, or run where `control` is true."""

    kind: Kind
    control: Node | None
    body: tuple[Statement, ...]


Statement = Section | Block
Program = tuple[Statement, ...]


def sections(program: Iterable[Statement]) -> Iterator[Section]:
    for statement in program:
        if isinstance(statement, Section):
            yield statement
        else:
            yield from sections(statement.body)


def rewrite(program: Program, change: Callable[[Section], Section]) -> Program:
    """The same structure with each section changed, in order."""
    return tuple(
        change(s) if isinstance(s, Section) else replace(s, body=rewrite(s.body, change))
        for s in program
    )


def names_read(roots: Iterable[Node]) -> set[str]:
    return {n.value for n in ordered(roots) if n.op in READS}


def names_written(program: Iterable[Statement]) -> set[str]:
    return {target.value for section in sections(program) for target, _ in section.assign}


def prune(program: Program, wanted: Iterable[str]) -> Program:
    """The program without the assignments that the `wanted` names do not depend on."""
    sources: dict[str, list[Node]] = {}
    for section in sections(program):
        for target, value in section.assign:
            sources.setdefault(target.value, []).extend((value, *target.args))
    live: set[str] = set()
    fresh = set(wanted)
    while fresh:
        live |= fresh
        fresh = names_read(value for name in fresh for value in sources.get(name, ())) - live
    return rewrite(
        program, lambda s: replace(s, assign=tuple(a for a in s.assign if a[0].value in live))
    )


def merge(programs: list[Program]) -> Program:
    """One program that does the work of several with one ancestor, sharing what is equal."""
    others = [sections(program) for program in programs[1:]]

    def union(section: Section) -> Section:
        assign = dict(section.assign)
        for other in others:
            assign.update(next(other).assign)
        return replace(section, assign=tuple(assign.items()))

    return rewrite(programs[0], union)

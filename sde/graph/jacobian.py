"""Rewrites a step's tangents as products with its Jacobian, which all directions then share."""

from __future__ import annotations

from dataclasses import replace

from sde.graph.derivative import READS, transpose
from sde.graph.names import directions_of, order_of, tangent_name
from sde.graph.nodes import ONE, ZERO, Node, dependents, ordered, substitute, times, total, var
from sde.graph.ops import Op
from sde.graph.program import Section


def tangent_nodes(nodes: list[Node]) -> set[Node]:
    """Those of some ordered nodes that depend on a tangent."""
    return dependents(nodes, lambda n: n.op in READS and order_of(n.value))


def _through_jacobian(tangent: Node) -> Node:
    nodes = ordered([tangent])
    linear = tangent_nodes(nodes)
    # What is the same for all paths costs nothing, so it stays whole, as one more input.
    uniform = {
        arg: None for n in nodes if n.varying for arg in n.args if arg in linear and not arg.varying
    }
    inputs = {n: var(tangent_name("input", str(k))) for k, n in enumerate(uniform)}
    originals = {stand_in: n for n, stand_in in inputs.items()}
    slopes = transpose([(substitute([tangent], inputs)[0], ONE)], lambda n: order_of(n.value) > 0)
    return total(_product(originals.get(read, read), slope) for read, slope in slopes.items())


def _product(tangent: Node, slope: Node) -> Node:
    steep = any(n.op in (Op.DIV, Op.RATIO, Op.POW, Op.LOG) for n in ordered([slope]))
    return times(tangent, slope) if steep else tangent * slope


def with_shared_jacobian(section: Section) -> Section:
    """The same section, which is cheaper if it carries many directions through few states."""
    assign = [
        (
            target,
            _through_jacobian(value)
            if order_of(target.value) == 1 and _is_plain(target, value)
            else value,
        )
        for target, value in section.assign
    ]
    return replace(section, assign=tuple(assign))


def _is_plain(target: Node, value: Node) -> bool:
    """Whether an assignment is to a first tangent that is linear in the tangents that it reads."""
    tag = directions_of(target.value)
    reads = [n for n in ordered([value]) if n.op in READS and order_of(n.value)]
    if not value.varying or any(directions_of(n.value) != tag for n in reads):
        return False
    return substitute([value], dict.fromkeys(reads, ZERO))[0] is ZERO

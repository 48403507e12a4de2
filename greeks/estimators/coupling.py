"""The draws of a normal's weak derivatives, each made from the standard normal that it replaces."""

from __future__ import annotations

from sde.graph import functions as fn
from sde.graph.nodes import Node, greater, minimum, where


def _rayleigh_squared(uniform: Node) -> Node:
    return -2.0 * fn.log(minimum(uniform, 1.0))


def rayleigh(z: Node) -> Node:
    """It grows with |Z|, which keeps Sobol's balance."""
    return fn.sqrt(_rayleigh_squared(2.0 * fn.normal_cdf(-fn.absolute(z))))


def maxwell(z: Node, other: Node) -> Node:
    """The length of Z and two more normals, with Z's sign. One `other` normal supplies both."""
    length = fn.sqrt(z * z + _rayleigh_squared(fn.normal_cdf(other)))
    return where(greater(z, 0.0), length, -length)

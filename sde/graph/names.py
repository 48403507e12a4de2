"""How a name says that it is a tangent, an adjoint or a buffer. Nothing else parses a name."""

from __future__ import annotations

_TANGENT, _ADJOINT, _BUFFER = "'", "~", ":"


def tangent_name(name: str, tag: str) -> str:
    """The name of the tangent of `name` in the direction with this tag."""
    return f"{name}{_TANGENT}{tag}"


def order_of(name: str) -> int:
    """How many times the quantity with this name has been differentiated."""
    return name.count(_TANGENT)


def primal_of(name: str) -> str:
    """The name of the quantity before any differentiation."""
    return name.partition(_TANGENT)[0]


def directions_of(name: str) -> str:
    """A key that tangents share if they are in the same directions."""
    return name.partition(_TANGENT)[2]


def adjoint_name(name: str) -> str:
    return name + _ADJOINT


def is_adjoint(name: str) -> bool:
    return name.endswith(_ADJOINT)


def buffer_name(length: str, name: str) -> str:
    """A buffer with as many rows as the parameter `length` says, or as that table has entries."""
    return f"{length}{_BUFFER}{name}"


def length_of(name: str) -> str | None:
    """The parameter or table that gives a buffer's length; None for a variable."""
    length, separator, _ = name.partition(_BUFFER)
    return length if separator else None

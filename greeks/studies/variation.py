"""A trade with one argument changed, found by its name."""

from __future__ import annotations

import re
from dataclasses import fields, replace

import numpy as np

from greeks.estimators.sensitivities import Quoted
from greeks.products.base import Product
from sde.checks import InputError, Numbers, choice, is_sequence, shown
from sde.models.base import Process, plain_model
from sde.models.curve import Curve
from sde.models.definition import Definition, Operand

_ENTRY = re.compile(r"(.*)\[(\d+(?:, ?\d+)*)\]")


def varied(
    model: Process | Quoted, product: Product, parameter: str, number: float
) -> tuple[Process | Quoted, Product]:
    """`parameter` is as "strike", "spot[0]" or, where both have the name, "product.level"."""
    plain = plain_model(model)
    if not isinstance(product, Product):
        raise InputError("product", f"must be one of the products in greeks, not {shown(product)}.")
    parts: dict[str, Definition] = {"model": plain, "product": product}
    entry = _ENTRY.fullmatch(str(parameter))
    side, name = _owner(parts, entry[1] if entry else parameter)
    old = parts[side].given(name)
    if entry:
        new = _with_entry(name, old, tuple(map(int, entry[2].split(","))), number)
    elif (is_sequence(old) or isinstance(old, Curve)) and name != "correlation":
        raise InputError("parameter", f'"{name}" has several entries. Name one, as in "{name}[0]".')
    else:
        new = number
    if side == "model":
        return model.changed(name, new), product
    return model, product.changed(name, new)


def _owner(parts: dict[str, Definition], name: str) -> tuple[str, str]:
    known: dict[str, list[tuple[str, str]]] = {}
    for side, part in parts.items():
        # Some arguments are fields that are None until the trade is valued.
        unset = {field.name for field in fields(part)} & set(part.domains)
        public = [own for own, argument in part.arguments().items() if argument.public]
        for own in dict.fromkeys([*public, *sorted(unset)]):
            if name == f"{side}.{own}":
                return side, own
            known.setdefault(own, []).append((side, own))
    first, *others = known[choice("parameter", name, known)]
    if others:
        raise InputError(
            "parameter", f'"{name}" is ambiguous. Write "model.{name}" or "product.{name}".'
        )
    return first


def _with_entry(name: str, old: Numbers | Curve, place: tuple[int, ...], number: float) -> Operand:
    if isinstance(old, Curve):
        return replace(old, values=_with_entry(name, old.values, place, number))
    entries = np.array(old, dtype=float)
    amounts = entries.reshape(-1, 2)[:, 1] if name == "cash_dividends" else entries
    if len(place) != amounts.ndim or any(i >= n for i, n in zip(place, amounts.shape, strict=True)):
        raise InputError(
            "parameter", f'has no entry {list(place)}: "{name}" has the shape {amounts.shape}.'
        )
    amounts[place] = number
    if name == "correlation":
        amounts[place[::-1]] = number
    return entries.tolist()

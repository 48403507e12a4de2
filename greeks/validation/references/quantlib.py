"""QuantLib's price for a case, and Greeks as its differences: many engines give nothing else."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from greeks.validation.references.case import Case
from greeks.validation.references.choice import engine_for
from greeks.validation.references.clock import Clock
from greeks.validation.references.curves import curves_of, flattened
from greeks.validation.references.differences import arguments_of, derivative

#: An argument, and the place of an entry if it is an array.
Entry = tuple[str, tuple[int, ...]]

#: The bump of the valuation time, in the clock's days: about a thousandth of the trade's life.
BUMP_DAYS = 100
#: The bump of a rate, and of anything else as a share of its size. They balance a fourth-order
#: difference's truncation against its rounding.
_RATE_BUMP, _RELATIVE_BUMP = 1e-4, 1e-3


def price(case: Case, now: float = 0.0, fineness: float = 1.0) -> float:
    if not (engine := engine_for(case)):
        raise LookupError(f"no engine prices this {case.product} under {case.model}")
    return engine.price(flattened(case, now), Clock(case.terms["expiry"], now), fineness)


def greek(case: Case, name: str, widen: float = 1, fineness: float = 1.0) -> Any:
    """The price or a Greek, in the units and the shape that `greeks.estimate` gives it."""
    names = moved_by(case, name)
    shapes = [np.shape(_value(case, argument)) for argument in names]
    values = np.empty(sum(shapes, ()))
    for place in np.ndindex(values.shape):
        rest = iter(place)
        entries = [(n, tuple(next(rest) for _ in s)) for n, s in zip(names, shapes, strict=True)]
        values[place] = _derivative(case, entries, widen, fineness)
    return values if values.shape else float(values)


def moved_by(case: Case, name: str) -> list[str]:
    """The arguments in which a Greek is the derivative, as the case's model calls them."""
    others = {usual: own for usual, own in (("spot", "x0"), ("vol", "vols")) if own in case.market}
    return [others.get(argument, argument) for argument in arguments_of(name)]


def bump(case: Case, argument: str, place: tuple[int, ...] = ()) -> float:
    expiry = case.terms["expiry"]
    if argument == "now":
        return BUMP_DAYS * Clock(expiry).day
    if argument in ("rate", "dividend"):
        return _RATE_BUMP
    size = abs(float(np.asarray(_value(case, argument))[place])) or 1.0
    spread = min(1.0, math.sqrt(expiry)) if argument in ("spot", "strike") else 1.0
    return _RELATIVE_BUMP * size * spread


def _value(case: Case, argument: str) -> ArrayLike:
    if (case.model, argument) == ("Heston", "vol"):
        return math.sqrt(case.market["v0"])
    if curve := curves_of(case).get(argument):
        return curve.values
    return 0.0 if argument == "now" else case.arguments[argument]


def _derivative(case: Case, entries: Sequence[Entry], widen: float, fineness: float) -> float:
    labelled = {str(entry): entry for entry in entries}

    @functools.cache
    def shifted(**multiples: int) -> float:
        moved = {name: np.array(_value(case, name), float) for name, _ in entries}
        for label, (name, place) in labelled.items():
            moved[name][place] += multiples[label] * bumps[label]
        changes = {name: value.tolist() for name, value in moved.items()}
        if case.model == "Heston" and "vol" in changes:
            changes["v0"] = changes.pop("vol") ** 2
        for name, curve in curves_of(case).items():
            if name in changes:
                changes[name] = replace(curve, values=changes[name])
        now = changes.pop("now", 0.0)
        return price(case.but(**changes), now, fineness)

    # Counting in bumps keeps the points whole, so that a second difference finds them again.
    bumps = {label: widen * bump(case, *entry) for label, entry in labelled.items()}
    labels = [str(entry) for entry in entries]
    counted = derivative(shifted, dict.fromkeys(labels, 0), labels, dict.fromkeys(labels, 1))
    return counted / math.prod(bumps[label] for label in labels)

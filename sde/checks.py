"""Checks of arguments, whose errors name the argument and its value."""

from __future__ import annotations

import difflib
import itertools
import math
import reprlib
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]


class RefusalError(ValueError):
    """What was asked cannot be done. A book fails the trade; any other error is a fault of ours."""


class InputError(RefusalError):
    """An argument cannot be used. `argument` is its name."""

    def __init__(self, argument: str, problem: str) -> None:
        super().__init__(argument, problem)
        self.argument = argument

    def __str__(self) -> str:
        return " ".join(self.args)


class PathError(OverflowError, RefusalError):
    """A path or its payoff overflowed or became NaN."""

    advice = "Check the parameters, take more steps, or guard np.sqrt and np.log with np.maximum."


def shown(value: Any) -> str:
    return reprlib.repr(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)


@dataclass(frozen=True)
class Domain:
    """The interval in which a continuous argument must lie."""

    low: float = -math.inf
    high: float = math.inf
    excludes_low: bool = False

    def __str__(self) -> str:
        if self.high < math.inf:
            return f"between {self.low:g} and {self.high:g}"
        return f"{'above' if self.excludes_low else 'at least'} {self.low:g}"

    def number(self, name: str, value: Any) -> float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, float | Real):
            raise InputError(name, f"must be a number, not {shown(value)}.")
        number = math.inf if isinstance(value, int) and value.bit_length() > 1023 else float(value)
        if not math.isfinite(number):
            raise InputError(name, f"must be finite, not {shown(value)}.")
        if not self.low <= number <= self.high or (self.excludes_low and number == self.low):
            raise InputError(name, f"must be {self}, not {shown(value)}.")
        return number

    def numbers(self, name: str, values: Any, ndim: int = 1) -> tuple[Any, ...]:
        """Nested tuples of floats, so that the object that holds them is immutable."""
        if not is_sequence(values):
            kind = "numbers" if ndim == 1 else "rows of numbers"
            raise InputError(name, f"must be a sequence of {kind}, not {shown(values)}.")
        if ndim == 1:
            return tuple(self.number(name, value) for value in values)
        rows = tuple(self.numbers(name, row, ndim - 1) for row in values)
        if len({len(row) for row in rows}) > 1:
            raise InputError(name, f"must have rows of one length, not {shown(values)}.")
        return rows


REAL = Domain()
POSITIVE = Domain(0.0, excludes_low=True)
NON_NEGATIVE = Domain(0.0)
CORRELATION = Domain(-1.0, 1.0)


def is_sequence(value: Any) -> bool:
    if isinstance(value, float | str | bytes | dict | set):
        return False
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def whole(name: str, value: Any, low: int, high: int) -> int:
    """A whole number within limits. `1e6` counts as one."""
    number = isinstance(value, int | Real) and not isinstance(value, bool)
    if not number or not abs(value) < math.inf or value != int(value):
        raise InputError(name, f"must be a whole number, not {shown(value)}.")
    if value < low:
        raise InputError(name, f"must be at least {low:,}, not {shown(value)}.")
    if value > high:
        raise InputError(name, f"is {shown(value)}, past the limit of {high:,}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(name, f"must be True or False, not {shown(value)}.")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    close = difflib.get_close_matches(str(value).lower(), options, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    listed = ", ".join(f'"{option}"' for option in options)
    raise InputError(name, f"must be one of {listed}, not {shown(value)}.{hint}")


def increasing(name: str, values: Any, domain: Domain = NON_NEGATIVE) -> tuple[float, ...]:
    numbers = domain.numbers(name, values)
    for before, after in itertools.pairwise(numbers):
        if after <= before:
            raise InputError(name, f"must increase, but {after:g} comes after {before:g}.")
    return numbers

"""Checks of arguments, whose errors name the argument and its value."""

from __future__ import annotations

import difflib
import itertools
import math
import reprlib
import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
#: A number, a list of numbers or a matrix.
Numbers = float | Sequence[float] | Sequence[Sequence[float]]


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


def shown(value: object) -> str:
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

    def number(self, name: str, value: object) -> float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, float | Real):
            raise InputError(name, f"must be a number, not {shown(value)}.")
        overflows = isinstance(value, int) and value.bit_length() >= sys.float_info.max_exp
        number = math.inf if overflows else float(value)
        if not math.isfinite(number):
            raise InputError(name, f"must be finite, not {shown(value)}.")
        if not self.low <= number <= self.high or (self.excludes_low and number == self.low):
            raise InputError(name, f"must be {self}, not {shown(value)}.")
        return number

    def numbers(self, name: str, values: object) -> tuple[float, ...]:
        """A tuple, so that the object that holds it is immutable."""
        if not is_sequence(values):
            raise InputError(name, f"must be a sequence of numbers, not {shown(values)}.")
        return tuple(self.number(name, value) for value in values)

    def rows(self, name: str, values: object) -> tuple[tuple[float, ...], ...]:
        if not is_sequence(values):
            raise InputError(name, f"must be a sequence of rows of numbers, not {shown(values)}.")
        rows = tuple(self.numbers(name, row) for row in values)
        if len({len(row) for row in rows}) > 1:
            raise InputError(name, f"must have rows of one length, not {shown(values)}.")
        return rows


REAL = Domain()
POSITIVE = Domain(0.0, excludes_low=True)
NON_NEGATIVE = Domain(0.0)
CORRELATION = Domain(-1.0, 1.0)


def is_sequence(value: object) -> TypeGuard[Sequence[Any]]:
    if isinstance(value, float | str | bytes | dict | set):
        return False
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def _is_whole(value: object) -> TypeGuard[float]:
    if isinstance(value, bool) or not isinstance(value, int | Real):
        return False
    return abs(value) != math.inf and value % 1 == 0


def whole(name: str, value: object, low: int, high: int) -> int:
    """A whole number within limits. `1e6` counts as one."""
    if not _is_whole(value):
        raise InputError(name, f"must be a whole number, not {shown(value)}.")
    if value < low:
        raise InputError(name, f"must be at least {low:,}, not {shown(value)}.")
    if value > high:
        raise InputError(name, f"is {shown(value)}, past the limit of {high:,}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(name, f"must be True or False, not {shown(value)}.")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    close = difflib.get_close_matches(str(value).lower(), options, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    listed = ", ".join(f'"{option}"' for option in options)
    raise InputError(name, f"must be one of {listed}, not {shown(value)}.{hint}")


def increasing(name: str, values: object, domain: Domain = NON_NEGATIVE) -> tuple[float, ...]:
    numbers = domain.numbers(name, values)
    for before, after in itertools.pairwise(numbers):
        if after <= before:
            raise InputError(name, f"must increase, but {after:g} comes after {before:g}.")
    return numbers

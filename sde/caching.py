"""Keeps values that are costly to make: on their object, or in a bounded cache."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import TYPE_CHECKING, Generic, TypeVar

V = TypeVar("V")

if TYPE_CHECKING:
    from functools import cached_property as lazy
else:

    class lazy:
        """`functools.cached_property` without the lock that Python 3.11 holds for a whole class.

        That lock is slow, and makes one thread wait while another looks at some paths.
        """

        def __init__(self, find: Callable[[object], object]) -> None:
            self._find, self.__doc__ = find, find.__doc__

        def __get__(self, instance: object, owner: type) -> object:
            if instance is None:
                return self
            value = instance.__dict__[self._find.__name__] = self._find(instance)
            return value


__all__ = ["Recent", "lazy"]


class Recent(Generic[V]):
    """The values that were last used. Threads may share it: at worst a value is made twice."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, V] = OrderedDict()

    def get(self, key: Hashable) -> V | None:
        try:
            self._values.move_to_end(key)
            return self._values[key]
        except KeyError:
            return None

    def put(self, key: Hashable, value: V) -> None:
        self._values[key] = value
        with suppress(KeyError):
            while len(self._values) > self._size:
                self._values.popitem(last=False)

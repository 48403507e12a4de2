"""Why each quote is set aside. The first reason that is found stands."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from sde.checks import FloatArray

Mask = NDArray[np.bool_]


class Reasons:
    def __init__(self, count: int) -> None:
        self._texts = np.full(count, "", dtype=object)
        #: The quotes that have no reason yet.
        self.open = np.ones(count, dtype=bool)

    def add(self, which: Mask | NDArray[np.intp], reason: str) -> None:
        chosen = np.zeros_like(self.open)
        chosen[which] = True
        self._texts[chosen & self.open] = reason
        self.open = self.open & ~chosen

    def add_unlisted(self, expiry: FloatArray, strike: FloatArray) -> None:
        """Those that are no live option at all."""
        self.add(np.isnan(expiry), "no expiry")
        self.add(~(strike > 0), "no strike")
        self.add(expiry <= 0, "expired")

    def add_repeated(self, keys: FloatArray) -> None:
        """All but the first of the open quotes that have the same row of keys."""
        rows = np.flatnonzero(self.open)
        _, first = np.unique(keys[rows], axis=0, return_index=True)
        self.add(np.delete(rows, first), "repeated")

    def texts(self) -> tuple[str, ...]:
        return tuple(self._texts)

    def __str__(self) -> str:
        return counted(self.texts())


def counted(reasons: Iterable[str]) -> str:
    """As in "12 no bid, 3 crossed"."""
    counts = Counter(filter(None, reasons)).most_common()
    return ", ".join(f"{count:,} {reason}" for reason, count in counts)

"""An order for paths, the sample that answers it, and the routines that place orders."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from greeks.results.moments import Moments
from sde.checks import RefusalError
from sde.kernels.job import Job, Rows
from sde.noise.sampler import Sampler

K = TypeVar("K")
T = TypeVar("T")


@dataclass(frozen=True)
class Order(Generic[K]):
    """Asks for the moments of some columns."""

    #: Adds the columns to a job, in lists under names of the caller's choosing.
    columns: Callable[[Job], Mapping[K, Sequence[Rows]]]
    sampler: Sampler
    #: The paths between each two of these are one stretch. All but the last are whole blocks.
    edges: tuple[int, ...]
    #: The part of one trade's progress that it stands for.
    progress: float = 0.0


@dataclass(frozen=True)
class Sample(Generic[K]):
    """The moments of an order's columns, for each stretch of its paths."""

    stretches: Sequence[Moments]
    places: Mapping[K, slice]
    #: The counted work of all the paths, shared equally among the orders of a batch.
    cost: float

    @property
    def moments(self) -> Moments:
        return sum(self.stretches[1:], self.stretches[0])

    def followed_by(self, later: Sample[K]) -> Sample[K]:
        return Sample([self.moments + later.moments], self.places, self.cost + later.cost)


#: A calculation that yields orders and is sent their samples, until it returns its answer. It knows
#: nothing of where paths run, or beside what. An order that is refused raises inside it.
Routine = Generator[Sequence[Order[Any]], Sequence[Sample[Any]], T]

Outcome: TypeAlias = T | RefusalError

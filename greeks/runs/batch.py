"""A batch: orders for the same paths, laid out as one job, so that equal work is done once."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from greeks.results.moments import Moments, accumulate
from greeks.runs.order import Order, Sample
from sde.checks import FloatArray, RefusalError
from sde.kernels.job import Job, Plan
from sde.kernels.layout import LANES
from sde.kernels.runner import TASKS, split

#: Sums are kept by chunks of blocks, which depend on the paths alone, and added in order. So no bit
#: depends on the threads, the workers or the other orders of a batch. A stretch has this many
#: chunks, enough to keep a machine's cores busy, unless they would leave these bounds: a shorter
#: one costs more to add than to run, and a longer one would hold up a cluster.
_CHUNKS, _LEAST_BLOCKS, _MOST_BLOCKS = 32, 8, 1024
#: Tasks for each thread in a batch of a book. A thread that ends one waits for the GIL while other
#: trades' Python runs, so they are fewer than for a trade alone.
_SHARED_TASKS = 3


class Task(NamedTuple):
    """What one thread does at a time."""

    blocks: range
    chunk: int
    #: The number of samples after which lanes are padding.
    samples: int


@dataclass(frozen=True, eq=False)
class Batch:
    #: Each order's number, and where its lists of columns are, counted from its own first.
    places: Mapping[int, Mapping[Hashable, slice]]
    plan: Plan
    edges: tuple[int, ...]
    #: The paths in one sample: 2 for antithetic pairs.
    per_sample: int
    progress: float

    def tasks(self, threads: int) -> Iterator[Task]:
        most = TASKS if len(self.places) == 1 else min(_SHARED_TASKS * threads, TASKS)
        for start, stop in itertools.pairwise(self.edges):
            blocks = range(start // LANES, -(-stop // LANES))
            chunk = min(max(-(-len(blocks) // _CHUNKS), _LEAST_BLOCKS), _MOST_BLOCKS)
            samples = stop // self.per_sample
            yield from (
                Task(part, chunk, samples) for part in split(self.plan, blocks, chunk, most)
            )

    def paths_of(self, task: Task) -> range:
        stop = min(task.blocks.stop * LANES, task.samples * self.per_sample)
        return range(task.blocks.start * LANES, stop)

    def added(self, stretches: list[Moments], task: Task, rows: FloatArray) -> list[Moments]:
        """The moments of the stretches so far, after the rows that the next task gave."""
        paths, size = self.paths_of(task), task.chunk * LANES
        counts = [min(size, paths.stop - start) // self.per_sample for start in paths[::size]]
        with np.errstate(all="ignore"):
            if paths.start in self.edges:
                return [*stretches, Moments.of_chunks(rows, counts, None)]
            return [*stretches[:-1], Moments.of_chunks(rows, counts, stretches[-1])]

    def samples(self, stretches: Sequence[Moments]) -> dict[int, Sample[Any]]:
        cost = self.plan.cost * (self.edges[-1] - self.edges[0]) / len(self.places)
        samples, start = {}, 0
        for number, places in self.places.items():
            own = slice(start, start := start + max(place.stop for place in places.values()))
            parts = [moments[own] for moments in stretches] if len(self.places) > 1 else stretches
            samples[number] = Sample(parts, places, cost)
        return samples


def batches(orders: Sequence[Order[Any]]) -> tuple[list[Batch], dict[int, RefusalError]]:
    """The batches that fill some orders, and the refusals of the others, by their numbers."""
    alike: dict[Hashable, list[int]] = {}
    for number, order in enumerate(orders):
        alike.setdefault((order.sampler, order.edges), []).append(number)
    made, refused, waiting = [], {}, list(alike.values())
    while waiting:
        numbers = waiting.pop()
        try:
            made.append(_batch({number: orders[number] for number in numbers}))
        except RefusalError as error:
            # They are too large to run together, or one cannot be run at all: find out which.
            if middle := len(numbers) // 2:
                waiting += numbers[:middle], numbers[middle:]
            else:
                refused[numbers[0]] = error
    return made, refused


def _batch(orders: Mapping[int, Order[Any]]) -> Batch:
    job, first = Job(), next(iter(orders.values()))
    places, sums = {}, []
    for number, order in orders.items():
        named, start = order.columns(job), 0
        places[number] = {k: slice(start, start := start + len(rows)) for k, rows in named.items()}
        columns = [row for rows in named.values() for row in rows]
        sums += accumulate(job, columns, first.sampler.paired)
    progress = sum(order.progress for order in orders.values())
    return Batch(places, job.plan(sums), first.edges, 1 + first.sampler.paired, progress)

"""Runs the columns of one job over more and more paths, gathering their moments."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from typing import Any, TypeVar

import numpy as np

from greeks.results.moments import Moments, accumulate
from greeks.runs import progress
from greeks.runs.settings import Settings
from sde.kernels.job import Job, Plan, Rows
from sde.kernels.layout import LANES
from sde.kernels.runner import Machine, in_order, split
from sde.noise.sampler import Stream

K = TypeVar("K")


class Run:
    def __init__(self, settings: Settings, stream: Stream = Stream.MAIN) -> None:
        self.settings = settings
        self.sampler = settings.sampler(stream)
        self.job = Job()
        self.paths = 0
        self._sums: list[Rows] = []
        self._moments: Moments | None = None

    def add(self, columns: Sequence[Rows]) -> slice:
        """Gather the moments of some columns, and say where they will be."""
        start = len(self._sums)
        if columns:
            self._sums += accumulate(self.job, columns, self.sampler.paired)
        return slice(start, len(self._sums))

    def add_all(self, named: Mapping[K, Sequence[Rows]]) -> dict[K, slice]:
        """The same for several lists of columns."""
        start = self.add([row for rows in named.values() for row in rows]).start
        return {key: slice(start, start := start + len(rows)) for key, rows in named.items()}

    def extend(self, paths: int) -> Moments:
        """The moments of the first `paths` paths. Any earlier call must have filled its blocks."""
        tasks = split(self._plan, self.sampler.blocks(paths)[self.paths // LANES :])
        # The fewest paths that can be run are not worth a journey.
        cluster = self.settings.client if paths > self.sampler.round_up(2) else None
        parts = self._parts(tasks, paths, cluster)
        with progress.tracking(len(tasks)) as tracker, np.errstate(all="ignore"), closing(parts):
            for part in parts:
                self._moments = part if self._moments is None else self._moments + part
                tracker.advance()
        self.paths = paths
        assert self._moments is not None
        return self._moments

    def in_parts(self, ends: list[int]) -> list[Moments]:
        """The moments of the paths between some counts, each a whole number of blocks."""
        tasks = [range(a // LANES, b // LANES) for a, b in itertools.pairwise([0, *ends])]
        return list(self._parts(tasks, ends[-1]))

    @functools.cached_property
    def _plan(self) -> Plan:
        return self.job.plan(self._sums)

    def _parts(self, tasks: list[range], paths: int, cluster: Any = None) -> Generator[Moments]:
        plan, per_sample = self._plan, 1 + self.sampler.paired
        samples = paths // per_sample
        if cluster is None:
            work = functools.partial(Machine(plan).run, samples=samples)
            worthwhile = len(tasks) > 1 and len(split(plan, self.sampler.blocks(paths))) > 1
            results = in_order(work, tasks, self.settings.threads if worthwhile else 1)
        else:
            results = cluster.in_order(plan, tasks, samples)
        for blocks, rows in zip(tasks, results, strict=True):
            count = (min(blocks.stop * LANES, paths) - blocks.start * LANES) // per_sample
            yield Moments.of_rows(rows, count)

"""Where tasks run: on this process's threads, or on a cluster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Protocol

from greeks.runs.batch import Task
from sde.checks import FloatArray
from sde.kernels.job import Plan
from sde.kernels.runner import Machine
from sde.kernels.threads import Pool


class Workers(Protocol):
    """A queue of tasks, whose results come back in the order that they were submitted."""

    threads: int

    def has_room(self) -> bool:
        """Whether more tasks are needed to keep all the workers busy."""

    def load(self, plan: Plan) -> None:
        """Make this the plan of the tasks that are submitted from now on."""

    def submit(self, task: Task) -> None: ...

    def oldest(self) -> FloatArray: ...


class Threads:
    def __init__(self, pool: Pool[FloatArray]) -> None:
        self._pool, self.threads = pool, pool.threads
        self.has_room, self.oldest = pool.has_room, pool.oldest

    def load(self, plan: Plan) -> None:
        self._machine = Machine(plan)

    def submit(self, task: Task) -> None:
        self._pool.submit(partial(self._machine.run, *task, lambda: self._pool.closed))


@contextmanager
def hired(threads: int, client: object) -> Iterator[Workers]:
    """Workers for one call. Leaving cancels whatever they have not finished."""
    if client is None:
        with closing(Pool[FloatArray](threads)) as pool:
            yield Threads(pool)
    else:
        from greeks.runs import cluster

        with cluster.connect(client) as workers:
            yield workers

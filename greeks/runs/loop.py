"""The one loop: it fills the orders of routines, for one trade or for a book."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from greeks.results.moments import Moments
from greeks.runs.batch import Batch, Task, batches
from greeks.runs.order import Order, Outcome, Routine, Sample
from greeks.runs.progress import Tracker
from greeks.runs.workers import Workers
from sde.checks import RefusalError

T = TypeVar("T")


@dataclass(eq=False)
class _Cohort(Generic[T]):
    """Routines that advance together, so that their orders share batches."""

    routines: Sequence[Routine[T]]
    outcomes: dict[int, Outcome[T]] = field(default_factory=dict)
    orders: list[Order[Any]] = field(default_factory=list)
    #: For each routine that waits, the numbers of its orders.
    waiting: dict[int, range] = field(default_factory=dict)
    answers: dict[int, Outcome[Sample[Any]]] = field(default_factory=dict)

    def advance(self) -> list[Batch]:
        """Give each routine its answers, and return the batches for what they order next."""
        while len(self.outcomes) < len(self.routines):
            orders: list[Order[Any]] = []
            waiting = {}
            for k in self.waiting or range(len(self.routines)):
                if placed := self._resume(k):
                    waiting[k] = range(len(orders), len(orders) + len(placed))
                    orders += placed
            made, refused = batches(orders)
            self.orders, self.waiting, self.answers = orders, waiting, {**refused}
            if made:
                return made
        return []

    def _resume(self, k: int) -> Sequence[Order[Any]]:
        routine, samples = self.routines[k], list[Sample[Any]]()
        try:
            for answer in map(self.answers.__getitem__, self.waiting.get(k, ())):
                if isinstance(answer, RefusalError):
                    return routine.throw(answer)
                samples.append(answer)
            return routine.send(samples) if samples else next(routine)
        except StopIteration as end:
            self.outcomes[k] = end.value
        except RefusalError as error:
            self.outcomes[k] = error
        return ()


def run(
    cohorts: Iterable[Sequence[Routine[T]]], workers: Workers, tracker: Tracker
) -> list[Outcome[T]]:
    """Each routine's answer, or the refusal that stopped it.

    Cohorts are started for as long as the workers have room, so one's paths run while another's
    Python does, and a cluster has many batches at once.
    """
    fresh, started = iter(cohorts), list[_Cohort[T]]()
    ready: deque[tuple[_Cohort[T], Batch]] = deque()
    running: deque[tuple[_Cohort[T], Batch, Task]] = deque()

    def submissions() -> Iterator[bool]:
        """Submits one task each time, or says that there is none for now."""
        while True:
            if ready:
                cohort, batch = ready.popleft()
                workers.load(batch.plan)
                for task in batch.tasks(workers.threads):
                    workers.submit(task)
                    running.append((cohort, batch, task))
                    yield True
            elif (routines := next(fresh, None)) is not None:
                started.append(cohort := _Cohort(routines))
                ready.extend((cohort, batch) for batch in cohort.advance())
            else:
                yield False

    submit, stretches = submissions(), list[Moments]()
    while True:
        while workers.has_room() and next(submit):
            pass
        if not running:
            return [c.outcomes[k] for c in started for k in range(len(c.routines))]
        cohort, batch, task = running.popleft()
        stretches, paths = batch.added(stretches, task, workers.oldest()), batch.paths_of(task)
        tracker.advance(batch.progress * len(paths) / (batch.edges[-1] - batch.edges[0]))
        if paths.stop == batch.edges[-1]:
            cohort.answers |= batch.samples(stretches)
            stretches = []
            if len(cohort.answers) == len(cohort.orders):
                ready.extend((cohort, batch) for batch in cohort.advance())

"""A pool of threads for kernels, which run without the GIL."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Generic, TypeVar

from sde.checks import whole

T = TypeVar("T")

_MOST_THREADS = 1024
#: Tasks queued for each thread: enough to last while the caller prepares more in Python.
_QUEUED = 24


def checked_threads(threads: object) -> int:
    """The number asked for, or else the cores that this process may use."""
    if threads is not None:
        return whole("threads", threads, 1, _MOST_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool(Generic[T]):
    """Gives the results of tasks in the order that they were submitted.

    It lasts for one run, since one that outlived it would be dead after a fork. The caller is one
    of the threads, or it would take a core from them whenever it read a result.
    """

    def __init__(self, threads: int) -> None:
        self.closed = False
        self.threads = threads
        self._executor: ThreadPoolExecutor | None = None
        self._tasks: deque[Callable[[], T]] = deque()
        self._futures: deque[Future[T]] = deque()

    def has_room(self) -> bool:
        return len(self._tasks) <= _QUEUED * (self.threads - 1)

    def submit(self, task: Callable[[], T]) -> None:
        self._tasks.append(task)
        if not self._executor and len(self._tasks) > 1:  # One task is not worth a thread.
            self._executor = ThreadPoolExecutor(self.threads - 1, thread_name_prefix="sde")
            self._futures.append(self._executor.submit(self._tasks[0]))
        if self._executor:
            self._futures.append(self._executor.submit(task))

    def oldest(self) -> T:
        if not self._executor:
            return self._tasks.popleft()()
        for k, task in enumerate(self._tasks):
            if self._futures[0].done():
                break
            if self._futures[k].cancel():
                self._futures[k] = Future()
                self._futures[k].set_result(task())
        self._tasks.popleft()
        return self._futures.popleft().result()

    def close(self) -> None:
        self.closed = True
        if self._executor:
            self._executor.shutdown(cancel_futures=True)


def in_order(work: Callable[[range], T], tasks: Iterable[range], threads: int) -> Iterator[T]:
    """The results of tasks in their own order, with only some of them in memory at once."""
    waiting = 0
    with closing(Pool[T](threads)) as pool:
        for task in tasks:
            pool.submit(partial(work, task))
            if pool.has_room():
                waiting += 1
            else:
                yield pool.oldest()
        for _ in range(waiting):
            yield pool.oldest()

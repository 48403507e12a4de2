"""Runs a planned job on blocks of paths, on a pool of threads."""

from __future__ import annotations

import ctypes
import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from sde.checks import FloatArray, whole
from sde.kernels.compiler import Kernel
from sde.kernels.job import Plan
from sde.kernels.layout import FIRST_BLOCK, LANES, PATHS

T = TypeVar("T")

_DRIVER = Kernel.of("sde.kernels.reductions:driver")

#: Bounds on the counted work of a task: enough to outweigh Python's part in starting it, and
#: little enough that Ctrl-C is seen within a fraction of a second.
_LEAST_WORK, _MOST_WORK = 4e7, 2e9


def checked_threads(threads: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if threads is not None:
        return whole("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _function(address: int) -> Any:
    return ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 5)(address)


def split(plan: Plan, blocks: range) -> list[range]:
    """Tasks that cover some blocks. They depend on the job alone, never on who runs them."""
    block_work = LANES * (plan.cost + 1)
    work = min(max(block_work * len(blocks) / 16, _LEAST_WORK), _MOST_WORK)
    size = -(-len(blocks) // max(1, round(block_work * len(blocks) / work)))
    tasks = [blocks[start : start + size] for start in range(0, len(blocks), max(size, 1))]
    # Short tasks at the end let the threads finish together.
    tail = blocks[tasks[-2].start - blocks.start :] if len(tasks) > 4 else range(0)
    short = -(-size // 4)
    return tasks[: -2 if tail else None] + [tail[k : k + short] for k in range(0, len(tail), short)]


class Machine:
    """A plan linked to machine code in this process, with work memory for each thread."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._driver = _function(_DRIVER.address)
        self._results = np.array(plan.results, dtype=np.intp)
        base = plan.args.ctypes.data
        self._calls = [0, len(plan.kernels)]
        for kernel, start in zip(plan.kernels, plan.starts, strict=True):
            self._calls += (kernel.address, base + 8 * start)
        self._local = threading.local()

    def _memory(self) -> tuple[FloatArray, Any, tuple[int, ...]]:
        if not hasattr(self._local, "memory"):
            raw = np.empty((self.plan.rows + 1) * LANES)
            start = raw.ctypes.data
            skip = 8 + -start % 64 // 8  # Vectors that straddle cache lines load at half speed.
            work = raw[skip : skip + self.plan.rows * LANES].reshape(-1, LANES)
            calls = np.array(self._calls, dtype=np.int64)
            addresses = (start, start, self.plan.data.ctypes.data, start + 8 * skip)
            self._local.memory = work, calls, (*addresses, calls.ctypes.data)
        return self._local.memory

    def run(self, blocks: range, samples: int = 0) -> FloatArray:
        """The result rows after running some blocks; moments count the first `samples` only."""
        work, calls, addresses = self._memory()
        work[0, FIRST_BLOCK], work[0, PATHS], calls[0] = blocks.start, samples, len(blocks)
        self._driver(*addresses)
        return work[self._results]

    def collect(self, blocks: range) -> FloatArray:
        """The result rows of every one of some blocks, side by side."""
        return np.concatenate([self.run(range(block, block + 1)) for block in blocks], axis=1)


def in_order(work: Callable[[range], T], tasks: Sequence[range], threads: int) -> Iterator[T]:
    """The results of tasks in their own order, with only a few of them in memory at once."""
    if threads == 1 or len(tasks) == 1:
        yield from map(work, tasks)
        return
    # A pool for each run: one that outlived it would be dead after a fork. The caller is one of the
    # threads, or it would take a core from them whenever it merged a result.
    pool = ThreadPoolExecutor(min(threads, len(tasks)) - 1, thread_name_prefix="sde")
    pending: deque[tuple[Future[T], range]] = deque()

    def oldest() -> T:
        for k, (future, task) in enumerate(list(pending)):
            if pending[0][0].done():
                break
            if future.cancel():
                pending[k] = Future(), task
                pending[k][0].set_result(work(task))
        return pending.popleft()[0].result()

    try:
        for task in tasks:
            pending.append((pool.submit(work, task), task))
            if len(pending) > 4 * threads:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        pool.shutdown(cancel_futures=True)

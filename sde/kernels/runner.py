"""Runs a planned job on blocks of paths."""

from __future__ import annotations

import ctypes
import functools
import threading
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from sde.checks import FloatArray
from sde.kernels.compiler import Kernel
from sde.kernels.job import Plan
from sde.kernels.layout import LANES, PATHS

_DRIVER = Kernel.of("sde.kernels.reductions:driver")

#: Bounds on the counted work of a task: enough to outweigh Python's part in starting it, and
#: little enough that Ctrl-C is seen within a fraction of a second.
_LEAST_WORK, _MOST_WORK = 4e7, 2e9
#: Within those bounds, a run is cut into this many tasks, so that threads finish close together.
TASKS = 32


@functools.cache
def _function(address: int) -> Callable[..., int]:
    return ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 5)(address)


def _block_work(plan: Plan) -> float:
    return LANES * (plan.cost + 1)


def split(plan: Plan, blocks: range, chunk: int = 1, most: int = TASKS) -> Iterator[range]:
    """Tasks that cover some blocks, in whole chunks."""
    whole = _block_work(plan) * len(blocks)
    tasks = max(1, round(whole / min(max(whole / most, _LEAST_WORK), _MOST_WORK)))
    size = chunk * -(-len(blocks) // (tasks * chunk))
    return (blocks[start : start + size] for start in range(0, len(blocks), size))


class Machine:
    """A plan linked to machine code in this process, with work memory for each thread."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._driver = _function(_DRIVER.address)
        base = plan.args.ctypes.data
        arguments = [0, 0, 0, 0, 0, len(plan.kernels), len(plan.results)]
        for kernel, start in zip(plan.kernels, plan.starts, strict=True):
            arguments += (kernel.address, base + 8 * start)
        self._arguments = [*arguments, *plan.results]
        self._local = threading.local()

    def _memory(self) -> tuple[FloatArray, NDArray[np.int64], tuple[int, ...]]:
        if not hasattr(self._local, "memory"):
            raw = np.empty((self.plan.rows + 1) * LANES)
            start = raw.ctypes.data
            skip = 8 + -start % 64 // 8  # Vectors that straddle cache lines load at half speed.
            arguments = np.array(self._arguments, dtype=np.int64)
            addresses = (start, start, self.plan.data.ctypes.data, start + 8 * skip)
            self._local.memory = raw[skip:], arguments, (*addresses, arguments.ctypes.data)
        return self._local.memory

    def run(
        self,
        blocks: range,
        chunk: int = 1,
        samples: int = 0,
        abandoned: Callable[[], bool] = lambda: False,
    ) -> FloatArray:
        """The result rows at the end of each chunk of some blocks: chunks by rows by lanes.

        Moments start afresh with each chunk, and count the first `samples` only.
        """
        work, arguments, addresses = self._memory()
        work[PATHS] = samples
        results = np.empty((-(-len(blocks) // chunk), len(self.plan.results), LANES))
        address, each = results.ctypes.data, results.strides[0]
        stretch = max(int(_MOST_WORK / _block_work(self.plan)), 1)
        for done in range(0, len(blocks), stretch):
            if abandoned():
                break
            now, k = blocks[done : done + stretch], done // chunk
            arguments[:5] = now.start, now.stop, blocks[k * chunk], chunk, address + k * each
            self._driver(*addresses)
        return results

    def collect(self, blocks: range) -> FloatArray:
        """The result rows of every one of some blocks, side by side."""
        return self.run(blocks).swapaxes(0, 1).reshape(len(self.plan.results), len(blocks) * LANES)

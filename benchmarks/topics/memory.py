"""Peak resident memory of a fresh process that runs the 64-fixing Asian."""

import multiprocessing
from collections.abc import Iterator

from benchmarks import asian, machine
from benchmarks.figure import Figure


def run() -> Iterator[Figure]:
    # Fills the kernel cache, so that the compiler's memory hides nothing in either run.
    asian.by_engine(paths=10_000)
    peaks = {}
    for power in (6, 8):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            peaks[power] = pool.apply(_peak_bytes, (10**power,))
        yield Figure(f"10^{power} paths", peaks[power] / 2**20, "MiB")
    yield Figure("10^8 paths against 10^6", peaks[8] / peaks[6], "times", at_most=1.1)


def _peak_bytes(paths: int) -> int:
    asian.by_engine(paths=paths)
    return machine.peak_bytes()

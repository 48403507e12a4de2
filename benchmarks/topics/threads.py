"""The 64-fixing Asian at 2^18 paths, from one thread to all cores."""

from collections.abc import Iterator
from functools import partial

from benchmarks import asian, machine
from benchmarks.figure import Figure
from benchmarks.timing import best_seconds


def run() -> Iterator[Figure]:
    cores = machine.cores()
    counts = sorted({cores, *(2**power for power in range(cores.bit_length()))})
    seconds = best_seconds({count: partial(asian.by_engine, threads=count) for count in counts}, 25)
    for count, taken in seconds.items():
        yield Figure(f"threads={count}", asian.nanoseconds_per_step(taken), "ns a path-step")
    for count in counts[1:]:
        gain = seconds[1] / seconds[count]
        yield Figure(
            f"{count} threads against one", gain, "times", at_least=1.8 if count == 2 else None
        )

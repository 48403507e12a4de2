"""Times rival calculations under the same conditions."""

import time
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

Name = TypeVar("Name", bound=Hashable)


def best_seconds(rivals: Mapping[Name, Callable[[], object]], rounds: int = 7) -> dict[Name, float]:
    """The shortest time of each rival, after a first call that compiles it.

    The rivals take turns, so that a busy spell on the machine falls on all of them.
    """
    for work in rivals.values():
        work()
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, work in rivals.items():
            start = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - start)
    return best

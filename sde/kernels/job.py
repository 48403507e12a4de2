"""A job: the kernel calls that turn one block of noise into one block of results."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sde.checks import FloatArray, RefusalError
from sde.kernels.compiler import Kernel
from sde.kernels.layout import LANES
from sde.kernels.stage import Stage

#: Work memory that one thread may use.
MAX_WORK_BYTES = 2**31

_COMBINE = Kernel.of("sde.kernels.reductions:combine")


class TooLargeError(RefusalError):
    """A job needs more work memory than a thread may use."""


class Rows(NamedTuple):
    """A place in work memory, which gets its address when the job is planned."""

    buffer: int
    row: int = 0

    def at(self, row: int) -> Rows:
        return Rows(self.buffer, self.row + row)


class Term(NamedTuple):
    """`scale * factor * (value - less)`, where `factor` and `less` may be left out."""

    scale: float
    value: Rows
    less: Rows | None = None
    factor: Rows | None = None


@dataclass(frozen=True)
class Plan:
    """A job laid out in memory. It is plain data, and can be sent to another machine."""

    kernels: tuple[Kernel, ...]
    #: Where each call's arguments start in `args`.
    starts: tuple[int, ...]
    args: FloatArray
    data: FloatArray
    rows: int
    #: The rows of work memory that hold the results.
    results: tuple[int, ...]
    #: Counted work for one path.
    cost: float


class Job:
    """Collects calls. An equal call is made only once, which is how trades come to share paths."""

    def __init__(self) -> None:
        self.cost = 0.0
        self._lengths: list[int] = []
        self._calls: list[tuple[Kernel, Sequence[Any]]] = []
        self._tables: dict[bytes, int] = {}
        self._data_size = 0
        self._made: dict[Any, Any] = {}
        self._series: dict[Hashable, tuple[int, Rows]] = {}

    def rows(self, count: int = 1) -> Rows:
        self._lengths.append(count)
        return Rows(len(self._lengths) - 1)

    def table(self, values: FloatArray) -> int:
        """Where an array of floats sits in the shared data."""
        content = values.tobytes()
        if content not in self._tables:
            self._tables[content] = self._data_size
            self._data_size += values.size
        return self._tables[content]

    def call(self, kernel: Kernel, args: Sequence[Any], cost: float) -> None:
        self._calls.append((kernel, args))
        self.cost += cost

    def fill(self, kernel: Kernel, args: Sequence[Any], count: int, cost: float) -> Rows:
        """New rows, written by a kernel that takes them as its first argument."""
        key = (kernel.digest, count, *args)
        if key not in self._made:
            self._made[key] = self.rows(count)
            self.call(kernel, (self._made[key], *args), cost)
        return self._made[key]

    def at_least(self, series: Hashable, count: int, make: Callable[[], Rows]) -> Rows:
        """The first `count` rows of a series, which are made unless as many have been already."""
        if series not in self._series or self._series[series][0] < count:
            self._series[series] = count, make()
        return self._series[series][1]

    def run(self, stage: Stage, values: Mapping[str, Any]) -> dict[str, Rows]:
        """Call a stage on named numbers, arrays and rows, and name the rows that it writes."""

        def length(name: str) -> int:
            value = values[name]
            return value.size if isinstance(value, np.ndarray) else int(value)

        given = [values[name] for name in stage.inputs]
        args = [self.table(v) if isinstance(v, np.ndarray) else v for v in given]
        if stage.listings:
            args += self._own_tables(stage, values)
        args += [length(name) for name in stage.sizes]
        lengths = [length(name) if name else 1 for name in stage.lengths]
        key = (stage.kernel.digest, *args, *lengths)
        if key not in self._made:
            self._made[key] = [self.rows(count) for count in lengths]
            cost = sum(each * (length(count) if count else 1) for count, each in stage.costs)
            self.call(stage.kernel, (*args, *self._made[key], self.rows(stage.private_rows)), cost)
        return dict(zip(stage.outputs, self._made[key], strict=True))

    def _own_tables(self, stage: Stage, values: Mapping[str, Any]) -> list[int]:
        """Where a stage's tables and listings sit in the shared data."""
        computed: dict[str, FloatArray] = {}
        places = []
        for table in stage.tables:
            given = {n: computed[n] if n in computed else values[n] for n in table.inputs}
            computed[table.name] = table.values(given)
            places.append(self.table(computed[table.name]))
        if stage not in self._made:
            self._made[stage] = [self.table(listing) for listing in stage.listings]
        return places + self._made[stage]

    def combine(self, terms: Sequence[Term]) -> Rows:
        """The row that holds the sum of some terms."""
        if len(terms) == 1 and terms[0] == Term(1.0, terms[0].value):
            return terms[0].value
        args = [-1 if part is None else part for term in terms for part in term]
        return self.fill(_COMBINE, (len(terms), *args), 1, 3.0 * len(terms))

    def plan(self, results: Iterable[Rows]) -> Plan:
        """Lay the job out. Rows are reused once nothing reads them, so that they stay in cache."""
        results = list(results)
        kept = {rows.buffer for rows in results}
        used = [[a.buffer for a in args if type(a) is Rows] for _, args in self._calls]
        last_use = {buffer: k for k, buffers in enumerate(used) for buffer in buffers}
        places: dict[int, int] = {}
        free: dict[int, list[int]] = {}
        top = 1  # The first row says which block is being run.
        for buffer in sorted(kept):
            places[buffer], top = top, top + self._lengths[buffer]
        flat: list[float] = []
        starts = []
        for k, (_, args) in enumerate(self._calls):
            for buffer in used[k]:
                if buffer not in places:
                    if spare := free.get(self._lengths[buffer]):
                        places[buffer] = spare.pop()
                    else:
                        places[buffer], top = top, top + self._lengths[buffer]
            starts.append(len(flat))
            flat += [(places[a.buffer] + a.row) * LANES if type(a) is Rows else a for a in args]
            for buffer in dict.fromkeys(used[k]):
                if last_use[buffer] == k and buffer not in kept:
                    free.setdefault(self._lengths[buffer], []).append(places[buffer])
        if (needed := top * LANES * 8) > MAX_WORK_BYTES:
            raise TooLargeError(
                f"this run needs {needed / 2**30:.1f} GiB of memory a thread, past the limit "
                f"of {MAX_WORK_BYTES / 2**30:.0f} GiB. Ask for fewer steps, dates or Greeks."
            )
        return Plan(
            kernels=tuple(kernel for kernel, _ in self._calls),
            starts=tuple(starts),
            args=np.array(flat, dtype=float),
            data=np.frombuffer(b"".join(self._tables)),
            rows=top,
            results=tuple(places[rows.buffer] + rows.row for rows in results),
            cost=self.cost,
        )

"""Runs the tasks of a plan on the workers of a Dask cluster."""

from __future__ import annotations

import functools
import hashlib
import pickle
import uuid
import warnings
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import sde
from sde.checks import FloatArray, InputError, shown
from sde.kernels.job import Plan
from sde.kernels.runner import Machine

_CONNECT_SECONDS = 5
#: Tasks in flight for each thread of the cluster, and for one that has yet to grow.
_WINDOW, _LEAST_WINDOW = 4, 32


class ClusterError(ConnectionError):
    """The cluster cannot do the work. Not a `ValueError`, which a book would blame on a trade."""


@contextmanager
def connect(client: Any) -> Iterator[Cluster]:
    """The cluster behind a client, which is left open, or an address, which is closed after."""
    if isinstance(client, Cluster):
        yield client
        return
    try:
        import distributed
    except ImportError as error:
        raise ImportError('a cluster needs Dask: pip install "sde-greeks[dask]".') from error
    if isinstance(client, distributed.Client):
        if client.asynchronous:
            raise InputError("client", "is asynchronous: pass its scheduler's address instead.")
        if client.status != "running":
            raise ClusterError(f"the Dask client is {client.status}: connect a new one.")
        yield Cluster(client)
        return
    address = _checked_address(client)
    try:
        own = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ClusterError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} seconds. Check the "
            "address, and that `dask scheduler` is running there."
        ) from error
    try:
        yield Cluster(own)
    finally:
        own.close()


def _checked_address(address: Any) -> str:
    from distributed.comm import get_address_host, normalize_address

    if isinstance(address, str) and address.rpartition(":")[2].strip():
        with suppress(ValueError):
            location = normalize_address(address.strip())
            port = location.rpartition(":")[2]
            has_port = port.isdecimal() and 0 < int(port) < 2**16
            if get_address_host(location) and (has_port or location.startswith("inproc:")):
                return location
    raise InputError(
        "client",
        "must be a distributed.Client, or a scheduler's address such as tcp://host:8786, not "
        f"{shown(address)}.",
    )


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._warned = False

    def in_order(self, plan: Plan, tasks: Sequence[range], samples: int) -> Iterator[FloatArray]:
        """The results of tasks in their own order. Closing the iterator cancels the rest."""
        from distributed import KilledWorker

        try:
            yield from self._results(plan, tasks, samples)
        except KilledWorker as error:
            raise ClusterError(
                "one Dask worker after another died on the same task. They may be short of "
                "memory: see their logs."
            ) from error
        except (CancelledError, OSError) as error:
            if isinstance(error, ClusterError):
                raise
            raise ClusterError(f"the Dask cluster did not finish the run: {error}") from error

    def _results(self, plan: Plan, tasks: Sequence[range], samples: int) -> Iterator[FloatArray]:
        window = max(_WINDOW * self._threads(), _LEAST_WINDOW)
        name, task = uuid.uuid4().hex, _portable_task()
        # The result of a task, and not scattered data: the scheduler can then make it again if the
        # workers that hold it are lost.
        packed = self._client.submit(
            bytes, zlib.compress(pickle.dumps(plan), 1), key=f"plan-{name}"
        )
        pending: deque[Any] = deque()
        try:
            for k, blocks in enumerate(tasks):
                arguments = (_fingerprint(), packed, blocks.start, blocks.stop, samples)
                pending.append(self._client.submit(task, *arguments, key=f"paths-{name}-{k}"))
                while len(pending) >= (window if k + 1 < len(tasks) else 1):
                    yield pending[0].result()
                    pending.popleft().release()
        finally:
            # A traceback would keep these alive, and the workers busy. Releasing does not wait.
            for future in (*pending, packed):
                future.release()

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ClusterError("the connection to the Dask scheduler was lost.")
        threads = sum(self._client.nthreads().values())
        if not threads and not self._warned:
            self._warned = True
            message = "the Dask scheduler has no workers. Waiting for one: see `dask worker`."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        return threads


def _portable_task() -> Callable[..., FloatArray]:
    """A nested function travels by value, so it runs even where this package is missing."""

    def task(*arguments: Any) -> Any:
        try:
            from greeks.cluster import run_task
        except ImportError as error:
            raise ConnectionError(
                f"a worker cannot import sde-greeks ({error}). Install the same version on every "
                "worker."
            ) from None
        return run_task(*arguments)

    return task


def run_task(fingerprint: str, packed: bytes, start: int, stop: int, samples: int) -> FloatArray:
    """What a worker does."""
    if fingerprint != _fingerprint():
        raise ClusterError(
            "a Dask worker has another version of sde-greeks, whose kernels may give other "
            "numbers. Install the same version on every worker, and restart them."
        )
    return Machine(_unpacked(packed)).run(range(start, stop), samples)


@functools.lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Plan:
    return pickle.loads(zlib.decompress(packed))


@functools.cache
def _fingerprint() -> str:
    """A hash of the source that gives a plan its meaning, whatever its line endings."""
    package = Path(sde.__file__).parent
    files = [file for part in ("kernels", "noise") for file in package.glob(f"{part}/*.py")]
    sources = sorted(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256("\0".join(sources).encode()).hexdigest()

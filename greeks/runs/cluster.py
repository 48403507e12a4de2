"""Runs the tasks of a plan on the workers of a Dask cluster."""

from __future__ import annotations

import functools
import hashlib
import operator
import pickle
import pkgutil
import uuid
import warnings
import zlib
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import sde
from greeks.runs.batch import Task
from sde.checks import FloatArray, InputError, shown
from sde.kernels.job import Plan
from sde.kernels.runner import Machine

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 5
#: Tasks in flight for each thread of the cluster, and for one that has yet to grow.
_WINDOW, _LEAST_WINDOW = 8, 64
#: Plans that a worker keeps unpacked: its tasks come from the few batches that are in flight.
_PLANS = 8


class ClusterError(ConnectionError):
    """The cluster cannot do the work."""


@contextmanager
def connect(client: object) -> Iterator[Cluster]:
    """The cluster behind a client, which is left open, or an address, which is closed after."""
    try:
        import distributed
    except ImportError as error:
        raise ImportError('a cluster needs Dask: pip install "sde-greeks[dask]".') from error
    if isinstance(client, distributed.Client):
        if client.asynchronous:
            raise InputError("client", "is asynchronous: pass its scheduler's address instead.")
        if client.status != "running":
            raise ClusterError(f"the Dask client is {client.status}: connect a new one.")
        with closing(Cluster(client)) as cluster:
            yield cluster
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
        with closing(Cluster(own)) as cluster:
            yield cluster
    finally:
        own.close()


def _checked_address(address: object) -> str:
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


@contextmanager
def _explained() -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except ClusterError:
        raise
    except KilledWorker as error:
        raise ClusterError(
            "one Dask worker after another died on the same task. They may be short of memory: "
            "see their logs."
        ) from error
    except (ImportError, AttributeError) as error:
        raise ClusterError(
            f"a worker cannot import sde-greeks ({error}). Install the same version on every "
            "worker."
        ) from error
    except (CancelledError, OSError) as error:
        raise ClusterError(f"the Dask cluster did not finish the run: {error}") from error


class Cluster:
    """The `Workers` behind a Dask client."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self.threads = 1
        self._warned = False
        self._plan: Future | None = None
        self._running: deque[Future] = deque()

    def has_room(self) -> bool:
        return len(self._running) < max(_WINDOW * self.threads, _LEAST_WINDOW)

    def load(self, plan: Plan) -> None:
        with _explained():
            self.threads = max(self._threads(), 1)
            # The result of a task, and not scattered data: the scheduler can then make it again if
            # the workers that hold it are lost.
            packed = zlib.compress(pickle.dumps(plan), 1)
            self._plan = self._client.submit(bytes, packed, key=f"plan-{uuid.uuid4().hex}")

    def submit(self, task: Task) -> None:
        from dask.task_spec import Task as Call

        # The worker looks our function up by its name. Only the standard library's are sent, since
        # bytecode would kill another Python, and a reference would need us on the scheduler.
        entry = Call(None, pkgutil.resolve_name, f"{__name__}:{run_task.__name__}")
        arguments = (entry, _fingerprint(), self._plan, *task)
        with _explained():
            key = f"paths-{uuid.uuid4().hex}"
            self._running.append(self._client.submit(operator.call, *arguments, key=key))

    def oldest(self) -> FloatArray:
        with _explained():
            rows: FloatArray = self._running[0].result()
        self._running.popleft().release()
        return rows

    def close(self) -> None:
        # A traceback would keep these alive, and the workers busy. Releasing does not wait.
        for future in filter(None, (*self._running, self._plan)):
            future.release()

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ClusterError("the connection to the Dask scheduler was lost.")
        threads = sum(self._client.nthreads().values())
        if not threads and not self._warned:
            self._warned = True
            message = "the Dask scheduler has no workers. Waiting for one: see `dask worker`."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        return int(threads)


def run_task(
    fingerprint: str, packed: bytes, blocks: range, chunk: int, samples: int
) -> FloatArray:
    """What a worker does."""
    if fingerprint != _fingerprint():
        raise ClusterError(
            "a Dask worker has another version of sde-greeks, whose kernels may give other "
            "numbers. Install the same version on every worker, and restart them."
        )
    return Machine(_unpacked(packed)).run(blocks, chunk, samples)


@functools.lru_cache(maxsize=_PLANS)
def _unpacked(packed: bytes) -> Plan:
    return pickle.loads(zlib.decompress(packed))


@functools.cache
def _fingerprint() -> str:
    """A hash of the source that gives a plan its meaning, whatever its line endings."""
    package = Path(sde.__file__).parent
    files = [file for part in ("kernels", "noise") for file in package.glob(f"{part}/*.py")]
    sources = sorted(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256("\0".join(sources).encode()).hexdigest()

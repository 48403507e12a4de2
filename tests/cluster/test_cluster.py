"""A real cluster of worker processes gives the bits of a local run, or says why it cannot."""

import io
import os
import pickle
import signal
import socket
import sys
import time
from concurrent.futures import CancelledError
from contextlib import contextmanager

import distributed
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import greeks
import sde
from greeks.cli import app
from greeks.runs import cluster
from greeks.runs.workers import Threads
from tests.assertions import bits
from tests.processes import PATIENCE_SECONDS

MODEL = sde.BlackScholes(spot=100, vol=0.2, rate=0.05)
ASIAN = greeks.Asian("call", strike=100, expiry=1.0, fixings=64)
NAMES = ["price", "delta", "vega"]
LARGE = {"paths": 2**20, "method": "pathwise"}


@pytest.fixture(scope="module")
def shared_client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(shared_client):
    shared_client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
    return shared_client


def asians(count):
    terms = {"product": "asian", "type": "call", "strike": 100, "expiry": 1, "vol": 0.2}
    return pd.DataFrame(
        {"id": f"T{k}", "underlying": f"U{k}", "spot": 95 + k / 4, "fixings": 4 + k % 5, **terms}
        for k in range(count)
    )


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def after_first_result(monkeypatch, action):
    """Do something once, when one result has come back while others are still running."""
    original, done = cluster.Cluster.oldest, []

    def oldest(self):
        rows = original(self)
        if not done and self._running:
            done.append(True)
            action()
        return rows

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_LEAST_WINDOW", 2)
        patch.setattr(cluster, "_WINDOW", 1)
        patch.setattr(cluster.Cluster, "oldest", oldest)
        yield
    assert done, "no run of several tasks reached the cluster"


def kill_holders_of_the_plan(client):
    holders = {w for key, held in client.who_has().items() if key.startswith("plan") for w in held}
    assert holders
    for pid in client.run(os.getpid, workers=list(holders)).values():
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    wait_until(lambda: not holders & set(client.nthreads()))


def test_a_large_trade_survives_the_loss_of_every_copy_of_its_plan(client, monkeypatch):
    local = greeks.estimate(MODEL, ASIAN, NAMES[1:], **LARGE)
    with after_first_result(monkeypatch, lambda: kill_holders_of_the_plan(client)):
        remote = greeks.estimate(MODEL, ASIAN, NAMES[1:], client=client, **LARGE)
    assert bits(remote, NAMES) == bits(local, NAMES)
    assert client.status == "running"


def test_a_users_model_runs_though_it_cannot_be_pickled(client, monkeypatch):
    with socket.socket() as unpicklable:
        model = sde.Model(
            x0=1.0,
            params={"speed": 2.0},
            drift=lambda t, x, p, _=unpicklable: p.speed * (0.5 - x),
            diffusion=lambda t, x, p: 0.3,
        )
        payoff = greeks.Payoff(lambda path: np.maximum(path[-1] - 0.5, 0.0), times=[1.0])
        options = {"paths": 300_001, "sampling": "antithetic", "step_bias": True}
        local = greeks.estimate(model, payoff, "d_speed", **options)
        with after_first_result(monkeypatch, lambda: None):
            remote = greeks.estimate(model, payoff, "d_speed", client=client, **options)
    assert bits(remote, ["price", "d_speed"]) == bits(local, ["price", "d_speed"])
    assert remote["price"].step_bias.value == local["price"].step_bias.value


def test_a_tolerance_stops_at_the_same_path(client):
    options = {"tolerance": {"delta": 1e-3}, "sampling": "pseudo", "method": "pathwise"}
    local = greeks.estimate(MODEL, ASIAN, NAMES[1:], **options)
    remote = greeks.estimate(MODEL, ASIAN, NAMES[1:], client=client, **options)
    assert remote.paths == local.paths > 2**13
    assert bits(remote, NAMES) == bits(local, NAMES)


def test_an_address_is_connected_once_for_a_book_and_closed(client, monkeypatch):
    opened = []

    class Counted(distributed.Client):
        def __init__(self, *args, **options):
            opened.append(self)
            super().__init__(*args, **options)

    options = {"greeks": NAMES[1:], "spot_ladder": [0.1]}
    local = greeks.risk(asians(2), **options)
    monkeypatch.setattr(distributed, "Client", Counted)
    remote = greeks.risk(asians(2), client=client.scheduler.address, **options)
    assert remote.to_frame().equals(local.to_frame())
    assert [own.status for own in opened] == ["closed"]


def test_the_pilots_and_batches_of_a_book_run_side_by_side(client, monkeypatch):
    book, options = asians(50), {"greeks": NAMES[1:], "paths": 2**14}
    local = greeks.risk(book, **options)
    original, in_flight, here = cluster.Cluster.oldest, [], []

    def oldest(self):
        in_flight.append(sum(key.startswith("plan") for key in submitted))
        return original(self)

    def submit(function, *arguments, key):
        submitted.append(key)
        return type(client).submit(client, function, *arguments, key=key)

    submitted = []
    monkeypatch.setattr(cluster.Cluster, "oldest", oldest)
    monkeypatch.setattr(client, "submit", submit)
    monkeypatch.setattr(Threads, "submit", lambda _, task: here.append(task))
    remote = greeks.risk(book, client=client, **options)
    assert remote.to_frame().equals(local.to_frame())
    # All four cohorts' pilots were sent before any result was waited for, and then their main runs.
    assert (in_flight[0], in_flight[-1], here) == (4, 8, [])


def test_no_bytecode_and_no_name_of_ours_must_be_unpickled(client, monkeypatch):
    """Bytecode would kill a worker on another Python, and a scheduler need not have the package."""
    sent = []

    def submit(function, *arguments, key):
        plain = [a for a in arguments if not isinstance(a, distributed.Future)]
        sent.append(pickle.dumps((function, plain)))  # Unlike Dask's, this refuses bytecode.
        return type(client).submit(client, function, *arguments, key=key)

    class Outsider(pickle.Unpickler):
        def find_class(self, module, name):
            assert module.partition(".")[0] not in ("greeks", "sde")
            return super().find_class(module, name)

    monkeypatch.setattr(client, "submit", submit)
    greeks.estimate(MODEL, ASIAN, [], client=client)
    assert len([Outsider(io.BytesIO(message)).load() for message in sent]) > 2


def test_a_book_from_the_command_line_survives_a_lost_worker(client, monkeypatch, tmp_path):
    book = tmp_path / "book.csv"
    book.write_text(
        "id,product,type,strike,expiry,fixings,underlying,spot,vol\n"
        "T1,asian,call,100,1,64,A,100,0.2\n"
        "T2,european,put,95,1,,A,100,0.2\n"
        "T3,european,call,50,2,,B,48,0.3\n"
    )
    command = ["risk", str(book), "--greeks", "delta", "--paths", "1000000", "--format", "csv"]
    local = CliRunner().invoke(app, command)
    with after_first_result(monkeypatch, lambda: kill_holders_of_the_plan(client)):
        remote = CliRunner().invoke(app, [*command, "--scheduler", client.scheduler.address])
    assert local.exit_code == remote.exit_code == 0, remote.output
    assert "T3" in local.stdout
    assert remote.stdout == local.stdout


def test_an_interrupt_leaves_no_task_behind(client, monkeypatch):
    def interrupt():
        assert client.cluster.scheduler.tasks
        monkeypatch.setattr(distributed.Future, "result", raise_interrupt)

    def raise_interrupt(*_):
        raise KeyboardInterrupt

    with after_first_result(monkeypatch, interrupt), pytest.raises(KeyboardInterrupt) as kept:
        greeks.estimate(MODEL, ASIAN, NAMES[1:], client=client, **LARGE)
    wait_until(lambda: not client.cluster.scheduler.tasks)
    assert kept.traceback  # Still held, as it is in a notebook.


def test_other_kernel_source_is_refused_and_not_blamed_on_a_trade(client, monkeypatch):
    monkeypatch.setattr(cluster, "_fingerprint", lambda: "another")
    with pytest.raises(ConnectionError, match="another version of sde-greeks"):
        greeks.risk(asians(1), greeks=NAMES[1:], client=client)


def test_a_worker_without_the_package_says_so(client):
    client.run(exec, "import sys; sys.modules['greeks.runs.cluster'] = None", {})
    try:
        with pytest.raises(ConnectionError, match="cannot import sde-greeks.*Install"):
            greeks.estimate(MODEL, ASIAN, NAMES[1:], client=client)
    finally:
        client.run(exec, "import sys; del sys.modules['greeks.runs.cluster']", {})


def test_a_closed_client_is_refused(client):
    closed = distributed.Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(ConnectionError, match="client is closed"):
        greeks.estimate(MODEL, ASIAN, client=closed)


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with pytest.raises(ConnectionError, match=f"no Dask scheduler answered at {address}"):
        greeks.estimate(MODEL, ASIAN, client=address)


@pytest.mark.parametrize("bad", [8786, "", "tcp://", "127.0.0.1", "127.0.0.1:99999", "a://b:1"])
def test_what_is_no_address_is_refused_before_connecting(bad, monkeypatch):
    monkeypatch.setattr(distributed.Client, "start", lambda *_, **__: pytest.fail("connected"))
    with pytest.raises(ValueError, match="client must be a distributed.Client"):
        greeks.estimate(MODEL, ASIAN, client=bad)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r"sde-greeks\[dask\]"):
        greeks.estimate(MODEL, ASIAN, client="an address")


def test_a_run_waits_for_workers_and_ends_if_the_scheduler_does(monkeypatch):
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(n_workers=0, processes=False, **options) as empty,
        distributed.Client(empty.scheduler_address, timeout=2, set_as_default=False) as client,
    ):
        result = distributed.Future.result

        def close_and_wait(future):
            empty.close()
            return result(future, timeout=PATIENCE_SECONDS)

        monkeypatch.setattr(distributed.Future, "result", close_and_wait)
        with (
            pytest.warns(RuntimeWarning, match="has no workers"),
            pytest.raises(ConnectionError, match="did not finish the run") as caught,
        ):
            greeks.estimate(MODEL, ASIAN, [], client=client)
    assert isinstance(caught.value.__cause__, CancelledError)

"""A long run holds no more memory than a short one, and can be interrupted."""

import signal
import sys
import tracemalloc

import pytest

from tests.cases import EUROPEAN
from tests.estimators.black_scholes import FIRST_ORDER
from tests.processes import finish, start_python


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        try:
            EUROPEAN.estimate(FIRST_ORDER, method="pathwise", paths=paths, threads=2)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    EUROPEAN.estimate(FIRST_ORDER, method="pathwise")
    assert peak(50_000_000) < peak(1_000_000) + 2**19


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_run_and_leaves_the_engine_usable(threads):
    # Uninterrupted, the run would take days. The script speaks once it is well under way.
    process = start_python(f"""
        import json, signal, threading
        from tests.cases import EUROPEAN

        def price(paths):
            return EUROPEAN.estimate([], paths=paths, steps=500, threads={threads})["price"].value

        signal.signal(signal.SIGINT, signal.default_int_handler)
        before = price(5_000)
        try:
            threading.Timer(0.3, lambda: print("running", flush=True)).start()
            price(10**11)
        except KeyboardInterrupt:
            print(json.dumps([before, price(5_000)]))
    """)
    started = process.stdout.readline()
    process.send_signal(signal.SIGINT)
    before, after = finish(process)
    assert started == "running\n"
    assert after == before

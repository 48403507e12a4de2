"""Equal expressions are one node for as long as anything uses it, and no longer."""

import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

from sde.graph.nodes import param


def chain(name, length):
    n = param(name)
    for k in range(1, length):
        n = n * k + param(name)
    return n


def test_a_node_that_nothing_uses_is_freed_however_deep_it_lies():
    top = chain("freed", 50_000)
    bottom = weakref.ref(param("freed"))
    assert chain("freed", 50_000) is top
    del top
    assert bottom() is None


def test_threads_that_build_one_expression_get_one_node():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            tops = list(pool.map(chain, ["shared"] * 4, [3_000] * 4))
    finally:
        sys.setswitchinterval(interval)
    assert len(set(tops)) == 1

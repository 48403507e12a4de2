"""Keeps a fit's linear algebra on one thread, since its last bits would depend on their number."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import scipy.linalg  # noqa: F401  Its own BLAS must be loaded before the libraries are listed.
from threadpoolctl import ThreadpoolController

#: The limit is the whole process's, so two fits must not set and restore it across each other.
_lock = threading.RLock()
_libraries = functools.cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    with _lock, _libraries().limit(limits=1, user_api="blas"):
        yield

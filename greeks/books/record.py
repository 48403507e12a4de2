"""What it takes to repeat a run. Saved files hold it, so a key never changes its meaning."""

import os
import platform
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from greeks.books.files.source import Source
from sde.kernels import compiler, toolchain

FORMAT_VERSION = 1
_LIBRARIES = ("sde-greeks", "numpy", "scipy", "numba", "llvmlite", "QuantLib")
#: They choose the instructions of kernels, of NumPy, of its BLAS and of the C library's
#: mathematics, and with them the last bits.
_SWITCHES = (
    *("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT"),
    *("NPY_DISABLE_CPU_FEATURES", "NPY_ENABLE_CPU_FEATURES"),
    *("OPENBLAS_CORETYPE", "MKL_CBWR", "MKL_ENABLE_INSTRUCTIONS"),
    "GLIBC_TUNABLES",
)


def describe(
    book: Source | None,
    market: Source | None,
    settings: Mapping[str, Any],
    quotes: Mapping[str, Source] | None = None,
) -> dict[str, Any]:
    """`settings` are the run's keywords. No time is recorded, so a rerun saves the same."""
    return {
        "format_version": FORMAT_VERSION,
        "book": _identity(book) if book else None,
        "market": _identity(market) if market else None,
        **({"quotes": {name: _identity(file) for name, file in quotes.items()}} if quotes else {}),
        "settings": dict(settings),
        "versions": {"python": platform.python_version(), **{n: _version(n) for n in _LIBRARIES}},
        "platform": f"{sys.platform} {platform.machine()}",
        "processor": _processor(),
        "instructions": ", ".join(compiler.targets()),
        "environment": _environment(),
    }


def _environment() -> dict[str, str]:
    given = {**os.environ, **toolchain.settings()}
    return {name: given[name] for name in _SWITCHES if name in given}


def _identity(source: Source) -> dict[str, str]:
    return {"name": source.name, "sha256": source.sha256()}


def _version(library: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(library)
    return None


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()

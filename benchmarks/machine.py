"""The hardware and the versions behind a set of figures."""

import os
import platform
import resource
import sys
from importlib.metadata import version
from pathlib import Path


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def linux_field(file: str, name: str) -> str | None:
    """The value on a `name: value` line of a file under /proc, where there is one."""
    path = Path("/proc", file)
    for line in path.read_text().splitlines() if path.exists() else []:
        key, _, value = line.partition(":")
        if key.strip() == name:
            return value.strip()
    return None


def peak_bytes() -> int:
    """The most resident memory that this process has had."""
    # On Linux, getrusage would start from the peak of the parent process.
    if high_water := linux_field("self/status", "VmHWM"):
        return 1024 * int(high_water.split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def describe() -> str:
    processor = linux_field("cpuinfo", "model name") or platform.processor() or platform.machine()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "llvmlite"))
    return f"{processor}, {cores()} cores; Python {platform.python_version()}, {libraries}"

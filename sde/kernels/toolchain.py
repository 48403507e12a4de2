"""Everything but a kernel itself that decides its machine code, found without importing Numba."""

import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

#: Numba looks for this in the current folder.
_SETTINGS_FILE = Path(".numba_config.yaml")


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:40]


def current_settings() -> dict[str, str]:
    """Numba's settings as it would read them now: from its file, and then from the environment."""
    settings = {}
    if _SETTINGS_FILE.is_file() and importlib.util.find_spec("yaml"):
        import yaml

        entries = yaml.safe_load(_SETTINGS_FILE.read_text()) or {}
        settings = {f"NUMBA_{k.upper()}": str(v) for k, v in entries.items() if v is not None}
    return settings | {k: v for k, v in os.environ.items() if k.startswith("NUMBA_")}


@functools.cache
def settings() -> Mapping[str, str]:
    """Those that the process had when it first needed a kernel."""
    return current_settings()


@functools.cache
def fingerprint() -> bytes:
    import llvmlite
    from llvmlite import binding

    package = Path(__file__).parent.parent
    files = sorted([*package.glob("kernels/**/*.py"), *package.glob("noise/**/*.py")])
    numba = importlib.util.find_spec("numba")
    if numba and numba.origin:
        files += Path(numba.origin).parent.glob("_version.py")
    host = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor.
        host.append(binding.get_host_cpu_features().flatten())
    description = repr((llvmlite.__version__, sys.platform, host, sorted(settings().items())))
    return digest(description.encode(), *(file.read_bytes() for file in files)).encode()


def fingerprint_describes(processor: str, features: str) -> bool:
    """Whether code that Numba has just compiled for this target is what the fingerprint promises.

    Numba fixes the features when it first compiles, which may have been under other settings, and
    reads the rest again each time.
    """
    from llvmlite import binding
    from numba.core.codegen import get_host_cpu_features

    name = settings().get("NUMBA_CPU_NAME", binding.get_host_cpu_name())
    usual = "" if name.lower() == "generic" else get_host_cpu_features()
    promised = name, settings().get("NUMBA_CPU_FEATURES", usual)
    return (processor, features) == promised and current_settings() == settings()

"""Keeps kernels' machine code in the user's cache folder, if there is one that can be written.

Numba's own cache needs a source file for each function, and importing Numba to read it would be
most of a short run. The object code is kept here instead, and a warm process never imports Numba.
"""

import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sde.kernels.toolchain import digest, fingerprint


class MachineCode(NamedTuple):
    symbol: str
    #: The processor that it was compiled for, and a digest of the instructions that it may use.
    target: str
    code: bytes


def folder() -> Path | None:
    """None for a user who has no home."""
    if chosen := os.environ.get("SDE_GREEKS_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    try:
        usual = user_cache_path("sde-greeks", appauthor=False)
    except RuntimeError:
        return None
    return usual if usual.is_absolute() else None  # Older versions leave the ~ in.


def read(kernel: str) -> MachineCode | None:
    """The code under a kernel's digest. None if it is missing or damaged."""
    if file := _file(kernel):
        with suppress(OSError):
            checksum, _, content = file.read_bytes().partition(b"\n")
            if checksum == _checksum(file, content):
                symbol, target, code = content.split(b"\n", 2)
                return MachineCode(symbol.decode(), target.decode(), code)
    return None


def write(kernel: str, compiled: MachineCode) -> None:
    if file := _file(kernel):
        content = b"\n".join((compiled.symbol.encode(), compiled.target.encode(), compiled.code))
        with suppress(OSError):  # The kernel then lives in memory alone.
            file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with tempfile.TemporaryDirectory(dir=file.parent) as drafts:
                draft = Path(drafts, file.name)
                draft.write_bytes(_checksum(file, content) + b"\n" + content)
                draft.replace(file)


def _file(kernel: str) -> Path | None:
    place = folder()
    return place / f"{digest(kernel.encode(), fingerprint())}.kernel" if place else None


def _checksum(file: Path, content: bytes) -> bytes:
    return digest(file.name.encode(), content).encode()

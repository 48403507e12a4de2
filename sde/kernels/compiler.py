"""Compiles kernels with Numba, and keeps their machine code in the user's cache folder.

Numba's own cache needs a source file for each function, and importing Numba to read it would be
most of a short run. The object code is kept here instead, and a warm process never imports Numba.
"""

from __future__ import annotations

import functools
import hashlib
import importlib
import importlib.util
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

#: Called with no arguments just before each compilation, so that a display can say why it waits.
on_compile: list[Callable[[], None]] = []

_addresses: dict[str, int] = {}
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child must not inherit the lock, or LLVM's, from the middle of another thread's compilation.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@dataclass(frozen=True)
class Kernel:
    """A function `module:name` that emits code, and the plain data that it is called with.

    The machine code takes three addresses: shared data, a thread's work memory, and its arguments.
    """

    digest: str
    emitter: str = field(compare=False)
    options: tuple[Any, ...] = field(compare=False)

    @staticmethod
    def of(emitter: str, *options: Any) -> Kernel:
        return Kernel(_hash(repr((emitter, options)).encode()), emitter, options)

    @property
    def address(self) -> int:
        """Where the machine code is in this process, after loading or compiling it."""
        if self.digest not in _addresses:
            with _lock:
                if self.digest not in _addresses:
                    _addresses[self.digest] = _load(*_machine_code(self))
        return _addresses[self.digest]


def _hash(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:40]


def cache_folder() -> Path:
    if chosen := os.environ.get("SDE_GREEKS_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("sde-greeks", appauthor=False)


@functools.cache
def _toolchain() -> bytes:
    """Everything but the kernel itself that decides its machine code."""
    import llvmlite
    from llvmlite import binding

    package = Path(__file__).parent.parent
    files = sorted([*package.glob("kernels/*.py"), *package.glob("noise/*.py")])
    numba = importlib.util.find_spec("numba")
    if numba and numba.origin:
        files += Path(numba.origin).parent.glob("_version.py")
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    host = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with suppress(RuntimeError):
        host.append(binding.get_host_cpu_features().flatten())
    description = repr((llvmlite.__version__, sys.platform, host, settings))
    return _hash(description.encode(), *(file.read_bytes() for file in files)).encode()


def _machine_code(kernel: Kernel) -> tuple[str, bytes]:
    key = _hash(kernel.digest.encode(), _toolchain())
    file = cache_folder() / f"{key}.kernel"
    with suppress(OSError, ValueError):
        checksum, symbol, code = file.read_bytes().split(b"\n", 2)
        if checksum.decode() == _hash(key.encode(), symbol, code):
            return symbol.decode(), code
    name, code = _compile(kernel)
    checksum = _hash(key.encode(), name.encode(), code).encode()
    with suppress(OSError):  # Without a folder to write to, the kernel lives in memory alone.
        file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            draft = Path(folder, file.name)
            draft.write_bytes(b"\n".join((checksum, name.encode(), code)))
            draft.replace(file)
    return name, code


def build(kernel: Kernel) -> Any:
    """Numba's compilation result for a kernel, from which its assembly can be read."""
    import numba
    from numba.extending import intrinsic

    from sde.kernels.vector import Code

    module, _, name = kernel.emitter.partition(":")
    emit = getattr(importlib.import_module(module), name)
    signature = numba.none(numba.intp, numba.intp, numba.intp)

    def generate(context: Any, builder: Any, _: Any, addresses: Any) -> Any:
        emit(Code(builder, addresses), *kernel.options)
        return context.get_dummy_value()

    body = intrinsic(lambda typing, data, work, args: (signature, generate))

    def entry(data: int, work: int, args: int) -> None:
        body(data, work, args)

    entry.__qualname__ = f"kernel_{kernel.digest}"
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(signature, nogil=True, **options)(entry)
    if not hasattr(compiled, "overloads"):
        raise RuntimeError("sde-greeks needs Numba's compiler: unset NUMBA_DISABLE_JIT.")
    return compiled.overloads[signature.args]


def _compile(kernel: Kernel) -> tuple[str, bytes]:
    for listener in list(on_compile):
        listener()
    result = build(kernel)
    _, _, (code, _) = result.library.serialize_using_object_code()
    return result.fndesc.mangled_name, code


@functools.cache
def _engine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    return engine


def _load(symbol: str, code: bytes) -> int:
    from llvmlite import binding

    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address: int = engine.get_function_address(symbol)
    if not address:
        raise RuntimeError(f"a compiled kernel could not be loaded: delete {cache_folder()}.")
    return address

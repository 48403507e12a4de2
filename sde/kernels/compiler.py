"""Turns a kernel into machine code in this process, from the cache or else by Numba."""

from __future__ import annotations

import functools
import importlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from sde.kernels import cache, toolchain
from sde.kernels.cache import MachineCode

if TYPE_CHECKING:
    from llvmlite.binding import ExecutionEngine
    from numba.core.compiler import CompileResult

T = TypeVar("T")

#: Called with no arguments just before each compilation, so that a display can say why it waits.
on_compile: list[Callable[[], None]] = []


class _Loaded(NamedTuple):
    address: int
    target: str


#: By digest. LLVM cannot unload code, so to forget a kernel would free nothing.
_loaded: dict[str, _Loaded] = {}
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
        return Kernel(toolchain.digest(repr((emitter, options)).encode()), emitter, options)

    @property
    def address(self) -> int:
        """Where the machine code is in this process, after loading or compiling it."""
        if self.digest not in _loaded and not _uninterrupted(_load_cached, self):
            for listener in list(on_compile):
                listener()
            _uninterrupted(_compile, self)
        return _loaded[self.digest].address


def targets() -> list[str]:
    """The instruction sets that this process's kernels were compiled for: one, as a rule."""
    return sorted({loaded.target for loaded in _loaded.copy().values()})


def _uninterrupted(work: Callable[[Kernel], T], kernel: Kernel) -> T:
    """Do some work under the lock, and hold back Ctrl-C until it is done.

    Python raises a signal's exception in the main thread, wherever that is. In one of LLVM's
    callbacks it would be lost, and in the import of Numba it would leave half a module behind. So
    the main thread only waits.
    """

    def locked() -> T:
        with _lock:
            return work(kernel)

    main = threading.main_thread()
    # Once the main thread has ended, as it has for `atexit`, no pool can start.
    if threading.current_thread() is not main or not main.is_alive():
        return locked()
    with ThreadPoolExecutor(1, thread_name_prefix="sde-compiler") as pool:
        return pool.submit(locked).result()


def _load_cached(kernel: Kernel) -> bool:
    if kernel.digest not in _loaded and (compiled := cache.read(kernel.digest)):
        _load(kernel, compiled)
    return kernel.digest in _loaded


def _compile(kernel: Kernel) -> None:
    if kernel.digest in _loaded:  # Another thread got there first.
        return
    result = build(kernel)
    _, _, (code, _) = result.library.serialize_using_object_code()
    _, processor, features = result.library.codegen.magic_tuple()
    target = f"{processor} {toolchain.digest(features.encode())[:8]}"
    compiled = MachineCode(result.fndesc.mangled_name, target, code)
    if toolchain.fingerprint_describes(processor, features):
        cache.write(kernel.digest, compiled)
    _load(kernel, compiled)


def build(kernel: Kernel) -> CompileResult:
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


@functools.cache
def _engine() -> ExecutionEngine:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(jit=True)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)


def _load(kernel: Kernel, compiled: MachineCode) -> None:
    from llvmlite import binding

    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(compiled.code))
    engine.finalize_object()
    address: int = engine.get_function_address(compiled.symbol)
    if not address:
        raise RuntimeError(f"a compiled kernel could not be loaded: delete {cache.folder()}.")
    _loaded[kernel.digest] = _Loaded(address, compiled.target)

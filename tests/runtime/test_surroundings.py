"""Kernels under Ctrl-C, without a home folder, and under Numba's settings."""

import os
import platform

import pytest

import sde
from sde.kernels.toolchain import digest
from tests.processes import ROOT, run_python

x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 processor")
posix = pytest.mark.skipif(os.name != "posix", reason="uses signals or the table of users")

# A script that loads one small kernel and prints the record, with lines of a test's own before it.
RECORD = """
import json, os
from greeks.books.record import describe
from sde.kernels.compiler import Kernel
{}
assert Kernel.of("sde.kernels.reductions:driver").address
print(json.dumps(describe(None, None, {{}})))
"""


def record(folder, lines="", **environment):
    environment = {"PYTHONPATH": ROOT, "SDE_GREEKS_CACHE": folder / "cache"} | environment
    return run_python(RECORD.format(lines), cwd=folder, **environment)


def kernels(folder):
    return len(list(folder.rglob("*.kernel")))


@posix
def test_ctrl_c_in_the_import_or_in_a_callback_of_llvm_is_raised_and_does_no_harm(tmp_path):
    script = """
        import json, os, signal, sys, time
        import sde
        from sde.kernels.compiler import Kernel

        def interrupt():
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.05)

        def attempt(kernel):
            try:
                kernel.address
            except KeyboardInterrupt:
                return "interrupted"

        class Importer:
            def find_spec(self, name, *_):
                if name == "numba.core.dispatcher":
                    interrupt()

        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.meta_path.insert(0, Importer())
        outcomes = [attempt(Kernel.of("sde.kernels.reductions:driver"))]

        from numba.core.registry import cpu_target

        codegen = cpu_target.target_context.codegen()
        library = codegen._library_class
        hooks = library._object_compiled_hook, library._object_getbuffer_hook
        codegen._engine.set_object_cache(lambda *given: (interrupt(), hooks[0](*given)), hooks[1])
        outcomes.append(attempt(Kernel.of("sde.noise.philox:normals", False)))
        codegen._engine.set_object_cache(*hooks)

        paths = sde.simulate(sde.BlackScholes(spot=1, vol=0.2), times=[1.0], paths=4)
        print(json.dumps([outcomes, paths.values.tolist()]))
    """
    outcomes, values = run_python(script, SDE_GREEKS_CACHE=tmp_path)
    assert outcomes == ["interrupted"] * 2
    usual = sde.simulate(sde.BlackScholes(spot=1, vol=0.2), times=[1.0], paths=4)
    assert values == usual.values.tolist()


def test_a_kernel_compiles_while_python_exits(tmp_path):
    script = """
        import atexit
        from sde.kernels.compiler import Kernel

        atexit.register(lambda: print(Kernel.of("sde.kernels.reductions:driver").address))
    """
    assert run_python(script, SDE_GREEKS_CACHE=tmp_path) > 0


@posix
def test_no_home_folder_is_needed(tmp_path):
    homeless = """
import pwd
pwd.getpwuid = {}.__getitem__
for name in ("HOME", "XDG_CACHE_HOME", "SDE_GREEKS_CACHE"):
    os.environ.pop(name, None)
"""
    assert record(tmp_path, homeless)["instructions"]
    assert not list(tmp_path.iterdir())


@x86
def test_numbas_settings_are_in_the_key_and_in_the_record(tmp_path):
    pytest.importorskip("yaml")
    native = record(tmp_path, NUMBA_NUM_THREADS=1)
    (tmp_path / ".numba_config.yaml").write_text("cpu_name: generic\n")
    by_file = record(tmp_path, NUMBA_NUM_THREADS=1)
    assert kernels(tmp_path) == 2
    assert by_file["instructions"].startswith("generic ")
    assert by_file["instructions"] != native["instructions"]
    assert by_file["environment"] == native["environment"] | {"NUMBA_CPU_NAME": "generic"}

    (tmp_path / ".numba_config.yaml").unlink()
    assert record(tmp_path, NUMBA_NUM_THREADS=1, NUMBA_CPU_NAME="generic") == by_file
    assert kernels(tmp_path) == 2
    other_blas = record(tmp_path, NUMBA_NUM_THREADS=1, OPENBLAS_CORETYPE="Nehalem")
    assert other_blas["environment"]["OPENBLAS_CORETYPE"] == "Nehalem"


@x86
def test_code_from_a_numba_that_started_under_other_settings_is_not_kept(tmp_path):
    started = """
import numba
numba.njit(lambda: 0)()
del os.environ["NUMBA_CPU_NAME"]
"""
    no_features = digest(b"")[:8]
    assert record(tmp_path, started, NUMBA_CPU_NAME="generic")["instructions"].endswith(no_features)
    assert kernels(tmp_path) == 0

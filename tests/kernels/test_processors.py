"""Kernels use vector instructions here, and give the same numbers on a processor without them."""

import platform

import numpy as np
import pytest

from benchmarks import asian
from benchmarks.topics.assembly import packed_shares
from tests.processes import run_python

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")

PROGRAM = """
import json
import numpy as np
import greeks, sde
from sde.kernels.compiler import Kernel, build

wavy = sde.Model(
    x0=1.0, drift=lambda t, x, p: np.sin(x), diffusion=lambda t, x, p: np.cosh(x) ** -0.3
)
merton = sde.Merton(spot=100, vol=0.2, jump_rate=1, jump_mean=-0.1, jump_vol=0.1)
grid = sde.LocalVol(spot=100, times=[0, 1], levels=[80, 120], vols=[[0.3, 0.2], [0.25, 0.2]])
runs = [
    (wavy, greeks.Payoff(lambda path: np.floor(path[-1]), [1.0]), [], "antithetic"),
    (merton, greeks.Lookback("call", 100, 1.0), ["delta"], "sobol"),
    (grid, greeks.European("put", 100, 1.0), ["vega"], "pseudo"),
]
found = [
    np.ravel([estimate.value, estimate.stderr])
    for *trade, sampling in runs
    for estimate in greeks.estimate(*trade, sampling=sampling, paths=2048, steps=4).values()
]
assembly = build(Kernel.of("sde.noise.philox:normals", False)).library.get_asm_str()
print(json.dumps([np.concatenate(found).tolist(), "ymm" in assembly or "zmm" in assembly]))
"""


def test_every_loop_over_paths_is_packed():
    shares = packed_shares(*asian.trade(), asian.NAMES, method="pathwise", sampling="pseudo")
    assert len(shares) >= 4
    assert min(shares) == 1


def test_the_oldest_instruction_set_gives_the_same_numbers():
    native, _ = run_python(PROGRAM)
    oldest, has_wide_registers = run_python(PROGRAM, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="")
    assert not has_wide_registers
    np.testing.assert_allclose(oldest, native, rtol=1e-10)

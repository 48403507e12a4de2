"""How long large models take to start from a cold cache, and how fast they then run."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import greeks
import sde
from benchmarks.figure import Figure
from benchmarks.timing import best_seconds
from sde.checks import FloatArray
from sde.kernels.layout import LANES

_SMALL, _LARGE = 5, 40
#: Kernels do not depend on the number of steps. With few, a first call is nearly all start-up,
#: where with the default 128 the simulation of a dense drift would hide it.
_FEW_STEPS = 2
_WARM_PATHS, _WARM_STEPS = 2**14, 32


def _assets(n: int) -> sde.MultiBlackScholes:
    returns = np.random.default_rng(0).normal(size=(n + 1, 4 * n))
    return sde.MultiBlackScholes(
        spot=np.linspace(95, 105, n).tolist(),
        vol=np.linspace(0.15, 0.3, n).tolist(),
        correlation=np.corrcoef(returns[1:] + returns[0] / 2).tolist(),
    )


def _pull(n: int) -> FloatArray:
    return np.random.default_rng(0).normal(size=(n, n)) / (4 * np.sqrt(n)) - np.eye(n) / 2


def _basket(n: int) -> None:
    greeks.estimate(_assets(n), greeks.Basket("call", 100 * n, 1.0), ["delta", "vega"], threads=1)


def _note(n: int) -> None:
    note = greeks.Autocallable(expiry=1.0, observations=4, coupon=0.02, knock_in_level=0.6)
    greeks.estimate(_assets(n), note, ["delta", "vega"], threads=1)


def _dense(
    n: int,
    names: tuple[str, ...] = ("delta", "vega"),
    steps: int = _FEW_STEPS,
    paths: int | None = None,
) -> None:
    model = sde.Model(
        x0=[1.0] * n,
        params={"A": _pull(n), "vol": 0.2},
        drift=lambda t, x, p: p.A @ x,
        diffusion=lambda t, x, p: p.vol * np.eye(n),
    )
    basket = greeks.Basket("call", 0.6 * n, 1.0)
    greeks.estimate(model, basket, names, steps=steps, paths=paths, threads=1)


#: Each calculation, and the largest size that its model may have.
_CASES = {"basket": (_basket, 50), "autocallable": (_note, 50), "dense drift": (_dense, 100)}


def _first_call(name: str, n: int) -> float:
    """The processor time of a first call, in a new process with an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", __name__, name, str(n)]
        return float(
            subprocess.check_output(command, env=os.environ | {"SDE_GREEKS_CACHE": folder})
        )


def _dense_by_numpy(n: int) -> None:
    random, pull, x = np.random.default_rng(0), _pull(n), np.ones((n, _WARM_PATHS))
    for _ in range(_WARM_STEPS):
        x += pull @ x / _WARM_STEPS + 0.2 * _WARM_STEPS**-0.5 * random.standard_normal(x.shape)
    np.maximum(x.sum(axis=0) - 0.6 * n, 0.0).mean()


def run() -> Iterator[Figure]:
    for name, (_, limit) in _CASES.items():
        small = _first_call(name, _SMALL)
        yield Figure(f"{name} of {_SMALL}, cold", small, "s")
        for n, target in ((_LARGE, 3), (limit, 6)):
            ratio = _first_call(name, n) / small
            yield Figure(f"{name} of {n}, cold", ratio, f"times {_SMALL}", at_most=target)

    seconds = best_seconds(
        {
            "basket": partial(_basket, _LARGE),
            "engine": partial(_dense, _LARGE, (), _WARM_STEPS, _WARM_PATHS),
            "fixed": partial(_dense, _LARGE, (), _WARM_STEPS, LANES),
            "numpy": partial(_dense_by_numpy, _LARGE),
        },
        rounds=3,
    )
    yield Figure(f"basket of {_LARGE}, warm", 1e3 * seconds["basket"], "ms")
    yield Figure(f"one block under a dense drift of {_LARGE}, warm", 1e3 * seconds["fixed"], "ms")
    ratio = seconds["engine"] / seconds["numpy"]
    yield Figure(f"price under a dense drift of {_LARGE}, warm", ratio, "times NumPy", at_most=1)


if __name__ == "__main__":
    start = time.process_time()
    _CASES[sys.argv[1]][0](int(sys.argv[2]))
    print(time.process_time() - start)

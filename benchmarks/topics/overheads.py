"""What other methods, small runs and a start from the command line cost."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import greeks
from benchmarks import asian
from benchmarks.figure import Figure
from benchmarks.timing import best_seconds

_BOOK = Path(__file__).parents[2] / "examples" / "book.csv"


def _python(*arguments: str, **environment: str) -> None:
    command = [sys.executable, *arguments]
    # An installed package has its bytecode, as Numba does.
    environment["PYTHONDONTWRITEBYTECODE"] = ""
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)


def _cold() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _python("-m", "greeks", "risk", str(_BOOK), SDE_GREEKS_CACHE=folder)


def run() -> Iterator[Figure]:
    limits = {"likelihood_ratio": 2, "weak_derivative": 4}
    seconds = best_seconds({m: partial(asian.by_engine, method=m) for m in ("pathwise", *limits)})
    for method, limit in limits.items():
        yield Figure(
            f"Asian by {method}",
            seconds[method] / seconds["pathwise"],
            "times pathwise",
            at_most=limit,
        )

    def calibration_loop() -> None:
        for k in range(100):
            asian.by_engine(paths=1_000, vol=asian.VOL + 1e-4 * k)

    seconds = best_seconds({"small": calibration_loop, "large": asian.by_engine})
    yield Figure("Asian at 1,000 paths", 1e3 * seconds["small"] / 100, "ms")
    yield Figure("against 2^18 paths", seconds["small"] / seconds["large"], "%", at_most=3)

    seconds = best_seconds(
        {
            "numba": partial(_python, "-c", "import numba"),
            "warm": partial(_python, "-m", "greeks", "risk", str(_BOOK)),
            "cold": _cold,
            "simulation": partial(greeks.risk, _BOOK),
        },
        rounds=3,
    )
    for name, taken in seconds.items():
        yield Figure(f"example book: {name}", taken, "s")
    for name, limit in (("warm", 3), ("cold", 30)):
        ratio = (seconds[name] - seconds["simulation"]) / seconds["numba"]
        yield Figure(
            f"{name} start, less the simulation", ratio, "times import numba", at_most=limit
        )

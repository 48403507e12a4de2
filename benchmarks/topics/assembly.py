"""The share of packed instructions among the arithmetic of every innermost loop over paths."""

import re
from collections.abc import Iterator
from typing import Any

import greeks
from benchmarks import asian, heston
from benchmarks.figure import Figure
from benchmarks.trades import BARRIER, BLACK_SCHOLES, CALL, HESTON, MERTON
from greeks.engine.portfolio import run_one
from greeks.problems.settings import Settings
from greeks.recipes.evidence import Evidence
from greeks.recipes.recipe import find_recipe
from sde.kernels.compiler import build
from sde.kernels.job import Job

_ARITHMETIC = re.compile(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d{3})([ps])d\b")
#: From a label to the first jump back to it, with no other label between.
_INNERMOST = re.compile(r"^(\.?LBB\w+):\n((?:(?!\.?LBB\w+:).*\n)*?)\s+j\w+\s+\1$", re.MULTILINE)


def packed_shares(model: Any, product: Any, names: Any, **options: Any) -> list[float]:
    """For each innermost loop of a trade's kernels that does arithmetic, its packed share."""
    settings = Settings.of(**options)
    recipe = run_one(model, product, names, settings, lambda p: find_recipe(p, Evidence()))
    recipe.rows(recipe.problem.trade.inputs(job := Job(), settings.sampler))
    shares = []
    for kernel in set(job.plan([]).kernels):
        for _, body in _INNERMOST.findall(build(kernel).library.get_asm_str()):
            if kinds := _ARITHMETIC.findall(body):
                shares.append(kinds.count("p") / len(kinds))
    return shares


def run() -> Iterator[Figure]:
    pseudo = {"sampling": "pseudo", "method": "pathwise"}
    cases: dict[str, tuple[Any, ...]] = {
        "Asian, pathwise": (*asian.trade(), asian.NAMES, pseudo),
        "Heston, Euler": (heston.MODEL, CALL, heston.NAMES, pseudo | {"scheme": "euler"}),
        "Asian, defaults": (*asian.trade(), None, {}),
        "Heston barrier, defaults": (HESTON, BARRIER, None, {"steps": 8}),
        "Merton digital, defaults": (MERTON, greeks.Digital("call", 100, 1.0), None, {}),
        "lookback, defaults": (BLACK_SCHOLES, greeks.Lookback("call", 110, 1.0), None, {}),
    }
    for label, (*trade, options) in cases.items():
        shares = packed_shares(*trade, **options)
        yield Figure(
            f"{label}: least of {len(shares)} loops", 100 * min(shares), "% packed", at_least=80
        )

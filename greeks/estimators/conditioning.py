"""Conditioning: each path is drawn once on each side of the payoff's one kink.

Given the rest of the noise, the end point Z of the first Brownian motion crosses the kink near some
level c. A path is run with Z drawn above c and with Z drawn below it, and the two are weighted by
their probabilities. That is unbiased for any c. With the right one, the jump in a pathwise
derivative is gone, and it is that jump which holds Sobol points back.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Mapping

import numpy as np

from greeks.estimators.columns import Column, Columns
from greeks.estimators.derivation import DISTANCE
from greeks.estimators.trade import TracedTrade
from sde.graph import functions as fn
from sde.graph.names import buffer_name
from sde.graph.nodes import (
    INDEX,
    ZERO,
    Node,
    greater,
    load,
    lookup,
    maximum,
    minimum,
    param,
    times,
    var,
    where,
)
from sde.graph.program import Block, Kind, Section, Statement
from sde.kernels.job import Rows, Term
from sde.kernels.stage import Stage, stages
from sde.paths.inputs import Inputs

#: The search for c starts from two guesses, takes some secant steps, and stays within a bound.
_GUESSES, _SECANT_STEPS, _BOUND = (-0.5, 0.5), 2, 4.0
_NOISE = buffer_name("steps", "noise")
_MOVED = buffer_name("steps", "moved")


def _stages(body: list[Statement], *wanted: str) -> tuple[Stage, ...]:
    return stages((Block(Kind.STAGE, None, tuple(body)),), wanted)


def _set(values: Mapping[str, Node]) -> Section:
    return Section(tuple((var(name), value) for name, value in values.items()))


@functools.cache
def _kernels() -> dict[str, tuple[Stage, ...]]:
    noise, loading, end = load(_NOISE, INDEX), lookup("loadings", INDEX), var("end")
    measure = Block(Kind.LOOP, param("steps"), (_set({"end": end + times(loading, noise)}),))
    moved = Section(((load(_MOVED, INDEX), noise + loading * (var("level") - end)),))

    old, new, level = var("old_distance"), var("distance"), var("level")
    root = level - new * (level - var("old_level")) / (new - old)
    root = where(greater(fn.absolute(new - old), 0.0), root, level)
    bounded = where(greater(_BOUND, root), where(greater(root, -_BOUND), root, -_BOUND), _BOUND)

    chance, share = fn.normal_cdf(-level), fn.normal_cdf(end)
    above, below = (
        fn.normal_quantile(minimum(maximum(u, 2.0**-33), 1 - 2.0**-33))
        for u in (chance * (1.0 - share), (1.0 - chance) * share)
    )
    sides = {"chance": chance, "above": -above, "below": below}
    return {
        "measure": _stages([_set({"end": ZERO}), measure], "end"),
        "guess": _stages([_set({"level": param("guess")})], "level"),
        "move": _stages([Block(Kind.LOOP, param("steps"), (moved,))], _MOVED),
        "secant": _stages([_set({"root": bounded})], "root"),
        "split": _stages([_set(sides)], *sides),
    }


def conditioned(trade: TracedTrade, inputs: Inputs, build: Callable[[Inputs], Columns]) -> Columns:
    """The columns that `build` makes, averaged over the two sides of the kink."""
    kernels, name = _kernels(), trade.dynamics.gaussian_noises[0]
    used = inputs.steps_of(name).astype(int)
    spans = np.diff(trade.grid.times[used + 1], prepend=0.0)
    loadings = np.zeros(trade.grid.steps)
    loadings[used] = np.sqrt(spans / spans.sum())
    given = {_NOISE: inputs[name], "loadings": loadings}
    given["end"] = inputs.run(kernels["measure"], given)["end"]

    def ending_at(level: Rows) -> Inputs:
        moved = copy.copy(inputs)
        moved[name] = inputs.run(kernels["move"], given | {"level": level})[_MOVED]
        return moved

    def distance(level: Rows) -> Rows:
        return ending_at(level).run(trade.structure.distance)[DISTANCE]

    levels = [inputs.run(kernels["guess"], {"guess": guess})["level"] for guess in _GUESSES]
    for _ in range(_SECANT_STEPS):
        old, new = levels[-2:]
        known = {
            "old_level": old,
            "old_distance": distance(old),
            "level": new,
            "distance": distance(new),
        }
        levels.append(inputs.run(kernels["secant"], known)["root"])
    split = inputs.run(kernels["split"], given | {"level": levels[-1]})
    above, below = (build(ending_at(split[side])) for side in ("above", "below"))

    def mean(high: Rows, low: Rows) -> Rows:
        return inputs.job.combine([Term(1.0, low), Term(1.0, high, low, split["chance"])])

    def averaged(high: Column, low: Column) -> Column:
        control = mean(high.control, low.control) if high.control and low.control else None
        gap = inputs.job.combine([Term(1.0, high.samples, low.samples)])
        return Column(mean(high.samples, low.samples), control=control, gap=gap)

    return {greek: list(map(averaged, columns, below[greek])) for greek, columns in above.items()}

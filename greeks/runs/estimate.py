"""The entry point for one trade."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from greeks.errors import AccuracyWarning
from greeks.products.base import Product
from greeks.results.result import Result
from greeks.runs import progress
from greeks.runs.corners import corner_doubts
from greeks.runs.preparation import prepare
from greeks.runs.run import Run
from greeks.runs.settings import FIRST_LOOK, Settings
from greeks.runs.step_bias import with_step_bias
from greeks.runs.summary import Summary
from greeks.runs.valuation import Valuation
from sde.models.base import Process
from sde.noise.sampler import DEFAULT_SEED


def estimate(
    model: Process,
    product: Product,
    greeks: str | Iterable[str] | None = None,
    *,
    method: str = "auto",
    paths: int | None = None,
    tolerance: Mapping[str, float] | None = None,
    max_paths: int | None = None,
    steps: int | None = None,
    scheme: str | None = None,
    sampling: str | None = None,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    bump: float | None = None,
    step_bias: bool = False,
    client: Any = None,
) -> Result:
    """The price and Greeks of a product under a model, each with its standard error.

    Args:
        greeks: Names such as "delta" or "d_strike". By default, those of delta, gamma, vega, theta
            and rho that the model has.
        method: "auto", "pathwise", "likelihood_ratio", "weak_derivative", "malliavin", "mixed",
            "combined" or "finite_difference". A named method is used or refused, never replaced.
        paths: How many paths to run, 131,072 by default.
        tolerance: Instead of `paths`, the standard errors to reach, as {"delta": 1e-4}.
        max_paths: Where to stop if the tolerance has not been reached.
        steps: The least number of time steps. By default, enough for the model.
        scheme: "euler", "log_euler", "milstein", or one of the model's own.
        sampling: "sobol" (the default), "antithetic" or "pseudo".
        seed: Equal seeds give equal results, on any number of `threads`.
        bump: The size of a finite difference's bump, in the units of the argument.
        step_bias: Whether to measure the error of the time step as well.
        client: A `distributed.Client`, or a Dask scheduler's address, to run the paths on.

    Raises:
        ValueError: An argument is unusable.
        MethodError: The method would be biased or undefined.
        OverflowError: A path overflowed or became NaN.
        ConnectionError: The cluster cannot be reached, or cannot do the work.
    """
    settings = Settings(
        method=method,
        paths=paths,
        tolerance=tolerance,
        max_paths=max_paths,
        steps=steps,
        scheme=scheme,
        sampling=sampling,
        seed=seed,
        threads=threads,
        bump=bump,
        step_bias=step_bias,
        client=client,
    )
    with settings.connected() as settings, progress.tracking(1):
        result = value(Valuation(model, product, greeks, settings))
    for message in result.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def value(valuation: Valuation) -> Result:
    """The result of one trade on paths of its own. Doubts are listed in it, not raised."""
    settings, summary = valuation.settings, None
    while summary is None:
        for error in prepare([valuation], settings).values():
            raise error
        run = Run(settings)
        summary = _main_run(valuation, run)
    summary.warnings += corner_doubts(valuation, summary.estimates)
    if settings.step_bias:
        summary.estimates = with_step_bias(summary)
    return summary.result(run.job.cost)


def _main_run(valuation: Valuation, run: Run) -> Summary | None:
    """None if a method turned out not to be finite, and another must be chosen."""
    settings, trade = valuation.settings, valuation.trade
    places = run.add_all(valuation.samples(trade, trade.inputs(run.job, run.sampler)))
    paths = settings.least_paths
    while True:
        moments = run.extend(paths)
        if not valuation.accept(moments, places):
            return None
        summary = Summary(valuation, places, moments, paths)
        excess = {
            name: float(np.max(summary.estimates[name].stderr)) / target
            for name, target in (settings.tolerance or {}).items()
        }
        if max(excess.values(), default=0.0) <= 1:
            return summary
        if paths == settings.max_paths:
            summary.warnings += [
                f"{name}: the tolerance was not met. After max_paths={paths:,} the standard error "
                f"is {ratio:.3g} times the target."
                for name, ratio in excess.items()
                if ratio > 1
            ]
            return summary
        paths = min(_more(paths, max(excess.values()), settings.sampling), settings.max_paths)


def _more(paths: int, excess: float, sampling: str) -> int:
    """How many paths to go on to, when the worst standard error is `excess` times its target."""
    if sampling == "sobol":  # Powers of 2 keep the points balanced; errors fall at best as 1 / n.
        return paths << int(np.clip(np.log2(excess), 1, 4))
    wanted = paths * min(max(1.05 * excess * excess, 1.1), 64)
    return -(-int(wanted) // FIRST_LOOK) * FIRST_LOOK

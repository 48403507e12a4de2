"""The entry point for one trade."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping

from greeks.engine.portfolio import value_one
from greeks.errors import AccuracyWarning
from greeks.estimators.sensitivities import Quoted
from greeks.problems.settings import Settings
from greeks.products.base import Product
from greeks.results.result import Result
from sde.models.base import Process
from sde.noise.sampler import DEFAULT_SEED


def estimate(
    model: Process | Quoted,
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
    client: object = None,
) -> Result:
    """The price and Greeks of a product under a model, each with its standard error.

    Args:
        model: One of the models in `sde`, or a fit from `greeks.calibrate`.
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
    settings = Settings.of(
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
    result = value_one(model, product, greeks, settings)
    for message in result.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result

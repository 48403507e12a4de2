"""The entry point for gradients of an expectation."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from greeks.distributions import SymmetricBeta
from greeks.distributions.law import Entries, Law, parameter
from greeks.errors import AccuracyWarning
from greeks.expectations.batches import draw, run
from greeks.expectations.function import Integrand, UserFunction
from greeks.expectations.plan import Baseline, plans
from greeks.expectations.slices import SAMPLERS
from greeks.expectations.summary import Gradient, summarise
from greeks.expectations.terms import Problem
from greeks.expectations.validity import Validity
from sde.checks import NON_NEGATIVE, POSITIVE, REAL, InputError, choice, flag, shown, whole
from sde.noise.sampler import DEFAULT_SEED

#: The samples on which the function is first tried. Few axes have this length, so a function that
#: takes another axis for the sample's is found out.
_PROBE = 13
#: Past this, a float cannot count the samples one by one.
_MAX_SAMPLES = 2**53


def gradient(
    function: UserFunction,
    distribution: Law,
    parameters: str | Iterable[str] | None = None,
    *,
    method: str | Mapping[str, object] = "auto",
    samples: int = 100_000,
    seed: int = DEFAULT_SEED,
    sampling: str = "pseudo",
    order: int = 1,
    params: Mapping[str, ArrayLike] | None = None,
    derivative: UserFunction | None = None,
    baseline: Baseline = "optimal",
    temperature: float = 0.5,
    sampler: str | None = None,
    offset: float = 0.5,
    check: bool = True,
) -> Gradient:
    """Estimate the gradient of E[function(X)] in the parameters of X's distribution.

    Args:
        function: `f(x)`, or `f(x, p)` to read the parameters. The first axis of `x` is the sample,
            and it returns one number for each.
        distribution: One of `greeks.distributions`, or a subclass of its `Distribution`.
        parameters: The names wanted. By default, all.
        method: "auto", "pathwise", "likelihood_ratio", "weak_derivative", "slice_ratio", "mixed" or
            "combined"; the biased "gumbel_softmax", "joint_slice_ratio" or "finite_difference"; a
            dictionary of methods by parameter; or one of shares by method.
        samples: How many to draw, pilots aside.
        seed: Equal seeds give equal results.
        sampling: "pseudo", or "antithetic" for mirrored pairs.
        order: 1, or 2 for the second derivative in each entry.
        params: More parameters for `f(x, p)`, by name.
        derivative: The function's derivative in `x`, in place of a trace. For `f(x, p)`, it returns
            a dictionary of "x" and the parameters that are read, each with the sample first.
        baseline: "optimal", "mean", a number or None, for the likelihood and slice ratios.
        temperature: Of Gumbel-softmax.
        sampler: The slice sampler of the mean: "B", "L", "truncated", "directional",
            "directional_linear" or "beta". A deviation uses "W".
        offset: Of the truncated sampler.
        check: Whether to run the numerical checks of your own code, and to raise warnings.

    Raises:
        MethodError: The method would be biased or undefined.
    """
    if not isinstance(distribution, Law):
        problem = f"must be one of greeks.distributions, not {shown(distribution)}."
        raise InputError("distribution", problem)
    antithetic = choice("sampling", sampling, ("pseudo", "antithetic")) == "antithetic"
    count = -(-whole("samples", samples, 2 + 2 * antithetic, _MAX_SAMPLES) // (1 + antithetic))
    if isinstance(baseline, str):
        choice("baseline", baseline, ("optimal", "mean"))
    elif baseline is not None:
        baseline = REAL.number("baseline", baseline)
    if sampler is None:
        sampler = "beta" if isinstance(distribution, SymmetricBeta) else "B"
    # The checks have noise of their own, so that skipping them changes no result.
    probing, drawing = np.random.default_rng(whole("seed", seed, 0, 2**64 - 1)).spawn(2)

    values = _with_extras(distribution.parameters, params)
    f = Integrand(function, derivative, values, draw(distribution, probing, _PROBE))
    if params and not f.params:
        raise InputError("params", "needs a function of two arguments, f(x, p).")
    asked = Problem(
        f,
        distribution,
        _wanted(values, parameters),
        whole("order", order, 1, 2),
        antithetic,
        POSITIVE.number("temperature", temperature),
        choice("sampler", sampler, SAMPLERS),
        NON_NEGATIVE.number("offset", offset),
    )
    validity = Validity(asked, flag("check", check), probing)
    chosen = plans(method, validity)
    sums = run(asked, chosen, count, baseline, drawing)
    result = summarise(asked, chosen, sums, validity.warnings, may_trace=check)
    for message in result.warnings if check else ():
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def _with_extras(own: dict[str, Entries], params: object) -> dict[str, Entries]:
    if params is None:
        return own
    if not isinstance(params, Mapping):
        raise InputError("params", f"must be a dictionary, not {shown(params)}.")
    for name in params:
        if not isinstance(name, str) or not name.isidentifier() or name in ("x", *own):
            taken = ", ".join(["x", *own])
            raise InputError("params", f"needs plain names other than {taken}, not {shown(name)}.")
    return own | {name: parameter(name, value) for name, value in params.items()}


def _wanted(values: dict[str, Entries], parameters: object) -> dict[str, Entries]:
    if parameters is None:
        return values
    if isinstance(parameters, str) or not isinstance(parameters, Iterable):
        parameters = [parameters]
    names = [choice("parameters", name, values) for name in parameters]
    return {name: values[name] for name in names}

"""Sums of estimates that were made on the same noise, with the error of the sum."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from greeks.results.result import Estimate
from sde.kernels.layout import GROUPS


def net(terms: Iterable[tuple[float, Estimate]], method: str = "sum") -> Estimate:
    """The sum of weights times estimates of one shape, all from one seed and sampling.

    A path's number picks its noise in every run, so the groups of two runs pair up, and how their
    errors move together gives their correlation. Each estimate keeps its own standard error.
    """
    terms = list(terms)
    weights = np.array([weight for weight, _ in terms])
    values, errors = (
        np.array([getattr(e, name) for _, e in terms]) for name in ("value", "stderr")
    )
    remainders = np.array(
        [0.0 * e.stderr if e._remainder is None else e._remainder for _, e in terms]
    )
    errors = np.where(remainders == 0, errors, np.sqrt(np.maximum(errors**2 - remainders**2, 0.0)))
    scatters = np.array([estimate._scatter for _, estimate in terms])
    largest = np.abs(scatters).max(axis=-1, keepdims=True)
    scatters = np.divide(scatters, largest, out=np.zeros_like(scatters), where=largest > 0)
    norms = np.sqrt(np.square(scatters).sum(axis=-1))
    scatters *= (errors / np.maximum(norms, 1.0))[..., None]

    def weighted(parts: np.ndarray) -> np.ndarray:
        return np.einsum("t,t...->t...", weights, parts)

    scatter = weighted(scatters).sum(axis=0)
    # An error that is only a guess has no scatter, and is taken to be independent of the rest.
    guessed = np.square(weighted(np.where(norms > 0, 0.0, errors))).sum(axis=0)
    # What extrapolation leaves is a bias, and like trades have like ones.
    value, remainder = weighted(values).sum(axis=0), weighted(remainders).sum(axis=0)
    stderr = np.sqrt(np.square(scatter).sum(axis=-1) + guessed + np.square(remainder))
    totals = [(weight, estimate.total) for weight, estimate in terms if estimate.total]
    biases = [(weight, estimate.step_bias) for weight, estimate in terms if estimate.step_bias]
    return Estimate(
        value if value.ndim else float(value) + 0.0,
        stderr if value.ndim else float(stderr),
        method,
        total=net(totals, method) if totals else None,
        step_bias=net(biases, method) if biases else None,
        degrees_of_freedom=GROUPS - 1,
        _scatter=scatter,
        _remainder=remainder,
        _axes=terms[0][1]._axes,
    )

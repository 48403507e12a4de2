"""Fits an exercise policy by regression, backwards from expiry."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sde.checks import FloatArray

_DEGREE = 5
#: With fewer paths in the money than this for each coefficient, the option is held.
_PATHS_A_TERM = 10
_NEVER = 1e300


class Policy(NamedTuple):
    """The value of waiting. Each entry is an array over the dates, or one date's number."""

    #: For the asset and each other part of the state, the range that is mapped onto [-1, 1].
    centres: Sequence[Any]
    scales: Sequence[Any]
    coefficients: Sequence[Any]


def policy_paths(dates: int) -> int:
    """As many as fit in a moderate amount of memory."""
    return 2 ** int(np.clip(np.log2(2**23 / dates), 10, 17))


def _basis(policy: Policy, asset: Any, others: Sequence[Any]) -> list[Any]:
    parts = zip([asset, *others], policy.centres, policy.scales, strict=True)
    x, *rest = (np.clip((value - centre) * scale, -1.0, 1.0) for value, centre, scale in parts)
    terms = [0.0 * x + 1.0, x]
    for _ in range(_DEGREE - 1):  # Chebyshev's polynomials keep the regression well conditioned.
        terms.append(2.0 * x * terms[-1] - terms[-2])
    return terms + [y * term for y in rest for term in (*terms[:4], y, x * y)]


def continuation(policy: Policy, asset: Any, others: Sequence[Any]) -> Any:
    terms = _basis(policy, asset, others)
    return sum(c * term for c, term in zip(policy.coefficients, terms, strict=True))


def fit_policy(
    states: FloatArray, asset: int, sign: float, strike: float, discounts: FloatArray
) -> Policy:
    """The policy for a call (`sign` 1) or a put, from states of paths by dates by coordinates."""
    order = [asset, *(k for k in range(states.shape[2]) if k != asset)]
    by_date = np.ascontiguousarray(states.transpose(1, 2, 0)[:, order])
    dates, size = by_date.shape[:2]
    centres, scales = np.zeros((2, size, dates))
    terms = len(_basis(Policy([0.0] * size, [0.0] * size, ()), 0.0, [0.0] * (size - 1)))
    coefficients = np.zeros((terms, dates))
    value = np.maximum(sign * (by_date[-1, 0] - strike), 0.0) * discounts[-1]
    for k in reversed(range(dates - 1)):
        payments = sign * (by_date[k, 0] - strike)
        chosen = np.flatnonzero(payments > 0)
        if len(chosen) < _PATHS_A_TERM * terms:
            coefficients[0, k] = _NEVER
            continue
        state = by_date[k][:, chosen]
        low, high = state.min(axis=1), state.max(axis=1)
        centres[:, k] = (high + low) / 2
        np.divide(2, high - low, out=scales[:, k], where=high > low)
        basis = np.array(
            _basis(Policy(list(centres[:, k]), list(scales[:, k]), ()), state[0], state[1:])
        )
        # Sums that BLAS might split among threads would make the policy depend on their number.
        gram = np.einsum("ip,jp->ij", basis, basis)
        target = np.einsum("ip,p->i", basis, value[chosen] / discounts[k])
        coefficients[:, k] = np.linalg.lstsq(gram, target, rcond=1e-13)[0]
        stopped = chosen[payments[chosen] > np.einsum("i,ip->p", coefficients[:, k], basis)]
        value[stopped] = payments[stopped] * discounts[k]
    return Policy(list(centres), list(scales), list(coefficients))

"""Fits an exercise policy by regression, backwards from expiry.

After Longstaff and Schwartz (2001), "Valuing American options by simulation: a simple least-squares
approach".
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sde.checks import FloatArray
from sde.models.definition import Expr, Operand

#: The degree of the fit in the asset, which is high since the time value bends sharply.
_DEGREE = 8
#: Each other part of the state multiplies only this many of those terms, to keep the fit small.
_CROSS_TERMS = 4
#: The degree of the hedge, which only lowers noise and so can be rough.
_HEDGE_DEGREE = 4
#: The share of paths at each end that is clipped, where a polynomial would swing.
_TAIL = 0.01
#: With fewer paths in the money than this for each coefficient, the option is held.
_PATHS_A_TERM = 10
#: A time value that no payment outweighs. It is finite, since 0 * inf is NaN.
_NEVER = 1e300
#: Directions of the normal equations this weak, beside the strongest, are rounding error.
_RANK_CUTOFF = 1e-13
#: The states held at once, 32 MB a coordinate, and the least and most paths, as powers of 2.
_STATES_HELD = 2**22
_PATH_POWERS = 10, 16


class Policy(NamedTuple):
    """What waiting gains. Each entry is an array over the dates, or one date's number."""

    #: For the asset and each other part of the state, the range that is mapped onto [-1, 1].
    centres: Sequence[Operand]
    scales: Sequence[Operand]
    coefficients: Sequence[Operand]

    def on(self, dates: int | slice) -> Policy:
        return Policy(*([column[dates] for column in part] for part in self))


def policy_paths(dates: int) -> int:
    """As many as fit in a moderate amount of memory."""
    return 2 ** int(np.clip(np.log2(_STATES_HELD / dates), *_PATH_POWERS))


def _chebyshev(x: Expr, degree: int) -> list[Expr]:
    """Polynomials that keep a regression on [-1, 1] well conditioned."""
    terms = [0.0 * x + 1.0, x]
    for _ in range(degree - 1):
        terms.append(2.0 * x * terms[-1] - terms[-2])
    return terms


def _basis(policy: Policy, asset: Expr, others: Sequence[Expr]) -> list[Expr]:
    parts = zip([asset, *others], policy.centres, policy.scales, strict=True)
    x, *rest = (np.clip((value - centre) * scale, -1.0, 1.0) for value, centre, scale in parts)
    terms = _chebyshev(x, _DEGREE)
    return terms + [y * term for y in rest for term in (*terms[:_CROSS_TERMS], y, x * y)]


def _regress(basis: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The coefficients of a least-squares fit, and its values."""
    # Sums that BLAS might split among threads would make the policy depend on their number.
    gram, sums = np.einsum("ip,jp->ij", basis, basis), np.einsum("ip,p->i", basis, target)
    coefficients = np.linalg.lstsq(gram, sums, rcond=_RANK_CUTOFF)[0]
    return coefficients, np.einsum("i,ip->p", coefficients, basis)


def _hedge(value: FloatArray, asset: FloatArray, shocks: FloatArray) -> FloatArray:
    """The part of `value` that the next shocks explain. Its mean is 0, whatever the state is now.

    Taking it out at every date leaves cash flows with a small share of their noise, and it is that
    noise which misplaces the exercise boundary.
    """
    x = (asset - asset.mean()) / (asset.std() or 1.0)
    # Squashed smoothly into (-1, 1), so that far paths do not rule the fit.
    terms = np.array(_chebyshev(x / np.sqrt(4.0 + x * x), _HEDGE_DEGREE))
    surprise = value - _regress(terms, value)[1]
    return sum((_regress(terms * shock, surprise)[1] for shock in shocks), np.zeros_like(value))


def time_value(policy: Policy, asset: Expr, others: Sequence[Expr]) -> Expr:
    terms = _basis(policy, asset, others)
    return sum(c * term for c, term in zip(policy.coefficients, terms, strict=True))


def fit_policy(
    states: FloatArray,
    shocks: FloatArray,
    asset: int,
    sign: float,
    strike: float,
    discounts: FloatArray,
) -> Policy:
    """The policy for a call (`sign` 1) or a put, from arrays by path and date."""
    order = [asset, *(k for k in range(states.shape[2]) if k != asset)]
    by_date = np.ascontiguousarray(states.transpose(1, 2, 0)[:, order])
    dates, size = by_date.shape[:2]
    centres, scales = np.zeros((2, size, dates))
    terms = len(_basis(Policy([0.0] * size, [0.0] * size, ()), 0.0, [0.0] * (size - 1)))
    coefficients = np.zeros((terms, dates))
    coefficients[0, -1] = -_NEVER
    value = np.maximum(sign * (by_date[-1, 0] - strike), 0.0) * discounts[-1]
    for k in reversed(range(dates - 1)):
        value -= _hedge(value, by_date[k, 0], shocks[:, k + 1].T.copy())
        payments = sign * (by_date[k, 0] - strike)
        chosen = np.flatnonzero(payments > 0)
        if len(chosen) < _PATHS_A_TERM * terms:
            coefficients[0, k] = _NEVER
            continue
        state = by_date[k][:, chosen]
        # Deep in the money the time value is flat, so the fit spends its detail elsewhere.
        low, high = np.quantile(state, [_TAIL, 1 - _TAIL], axis=1)
        (low if sign > 0 else high)[0] = strike
        centres[:, k] = (high + low) / 2
        np.divide(2, high - low, out=scales[:, k], where=high > low)
        basis = np.array(
            _basis(Policy(list(centres[:, k]), list(scales[:, k]), ()), state[0], list(state[1:]))
        )
        coefficients[:, k], gain = _regress(basis, value[chosen] / discounts[k] - payments[chosen])
        stopped = chosen[gain < 0]
        value[stopped] = payments[stopped] * discounts[k]
    return Policy(list(centres), list(scales), list(coefficients))

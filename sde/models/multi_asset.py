"""Several correlated Black-Scholes assets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sde.checks import (
    CORRELATION,
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    Domain,
    FloatArray,
    InputError,
    is_sequence,
)
from sde.graph.linalg import cholesky
from sde.graph.nodes import ONE, Node
from sde.graph.tracing import Traced
from sde.models.base import Asset, total_variance
from sde.models.curve import RATE, Curve
from sde.models.definition import Argument, Axis, Expr, Operand
from sde.models.percentages import VOL
from sde.paths.schemes import Euler, LogEuler

MAX_ASSETS = 50
#: How far rounding may take a correlation matrix from symmetric, or its eigenvalues from 0.
_ROUNDING = 1e-10


@dataclass(frozen=True, kw_only=True)
class MultiBlackScholes(Asset):
    """Black-Scholes assets whose Brownian motions have a `correlation`: one number, or a matrix."""

    spot: Sequence[float]
    vol: Sequence[float]
    correlation: float | Sequence[Sequence[float]]
    rate: float | Curve = 0.0
    dividend: float | Sequence[float] | Curve = 0.0

    domains = {
        "spot": POSITIVE,
        "vol": NON_NEGATIVE,
        "correlation": CORRELATION,
        "rate": REAL,
        "dividend": REAL,
    }
    schemes = {"log_euler": LogEuler(), "euler": Euler()}
    lognormal_vol = True
    percentages = {**Asset.percentages, "vol": VOL}
    curves = {"rate": RATE, "dividend": RATE}

    def checked(self, name: str, value: object, domain: Domain) -> object:
        if name not in ("spot", "vol") and (name == "rate" or not is_sequence(value)):
            return super().checked(name, value, domain)
        if name == "correlation":  # A computed matrix can pass 1 by a rounding error.
            return Domain(-1 - _ROUNDING, 1 + _ROUNDING).rows(name, value)
        values = domain.numbers(name, value)
        if name == "spot" and not 1 <= len(values) <= MAX_ASSETS:
            raise InputError(name, f"must have 1 to {MAX_ASSETS} entries, not {len(values)}.")
        if len(values) != len(self.spot):
            raise InputError(name, f"has {len(values)} entries, but spot has {len(self.spot)}.")
        return values

    def __post_init__(self) -> None:
        super().__post_init__()
        matrix, n = self._matrix(), len(self.spot)
        if matrix.shape != (n, n):
            raise InputError("correlation", f"must be {n} by {n}, not of shape {matrix.shape}.")
        if np.abs(matrix - matrix.T).max() > _ROUNDING:
            raise InputError("correlation", f"must be symmetric, unlike {matrix.tolist()}.")
        if np.abs(matrix.diagonal() - 1).max() > _ROUNDING:
            raise InputError(
                "correlation", f"must have 1 on its diagonal, not {matrix.diagonal()}."
            )
        if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
            raise InputError(
                "correlation", f"is not positive semidefinite: it has the eigenvalue {least:.3g}."
            )

    def _matrix(self) -> FloatArray:
        if isinstance(self.correlation, float):
            return np.where(np.eye(len(self.spot)), 1.0, self.correlation)
        return np.array(self.correlation)

    def _pairs(self) -> NDArray[np.int_]:
        """For each entry of the matrix, the number of its pair of assets; -1 on the diagonal."""
        layout, below = np.full((len(self.spot),) * 2, -1), np.tril_indices(len(self.spot), -1)
        layout[below] = layout.T[below] = range(len(below[0]))
        return layout

    def arguments(self) -> dict[str, Argument]:
        arguments, matrix, n = super().arguments(), self._matrix(), len(self.spot)
        # The matrix stays valid under any change of one entry that is smaller than this.
        margin = np.linalg.eigvalsh(matrix)[0]
        if isinstance(self.correlation, float) or n == 1:
            value = float(matrix[-1, 0])
            correlation = Argument(value, Domain(-1 / max(n - 1, 1), 1.0))
        else:
            pairs = tuple(matrix[np.tril_indices(n, -1)].tolist())
            correlation = Argument(pairs, CORRELATION, self._pairs(), margin=margin)
        if margin < _ROUNDING:
            correlation = correlation._replace(margin=0.0)
        return {**arguments, "correlation": correlation}

    def axes(self, name: str) -> tuple[Axis, ...]:
        assets: Axis = {"asset": range(len(self.spot))}
        return super().axes(name) or (assets,) * (2 if name == "correlation" else 1)

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        given: Operand = self.correlation

        def entry(pair: int) -> Node:
            return ONE if pair < 0 else (given[pair] if given.shape else given).data

        lower = cholesky([[entry(pair) for pair in row] for row in self._pairs()])
        return Traced(np.array(lower, dtype=object)) * (self.vol * x)[:, None]

    def log_variance(self, horizon: float) -> float:
        return total_variance(self.vol, horizon)

    def is_exact(self, scheme: str, continuous: bool) -> bool:
        return scheme == "log_euler" and not (continuous and self.given_curves())

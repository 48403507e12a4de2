"""Models whose volatility is a function of the spot."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from sde.checks import NON_NEGATIVE, POSITIVE, REAL, Domain, InputError, increasing
from sde.graph import functions as fn
from sde.graph.nodes import lookup, size
from sde.graph.tracing import Traced, as_table
from sde.models.base import Asset, CashDividends
from sde.models.curve import Curve
from sde.models.definition import Expr, Operand
from sde.paths.schemes import LOG_EULER_FIRST, Euler, Milstein

#: From this elasticity up, the tangents of paths near 0 have finite variance.
_TAME_BETA = 0.5
#: With 0 this many deviations below the spot, only a few paths in a million are absorbed.
_FAR_FROM_ZERO = 5


@dataclass(frozen=True, kw_only=True)
class CEV(Asset):
    """Constant elasticity: dS = (rate - dividend) S dt + vol S**beta dW, absorbed at 0."""

    spot: float
    vol: float | Curve
    beta: float
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0
    cash_dividends: CashDividends = ()

    domains = {
        "spot": POSITIVE,
        "vol": NON_NEGATIVE,
        "beta": POSITIVE,
        "rate": REAL,
        "dividend": REAL,
    }
    schemes = {"euler": Euler(), "milstein": Milstein()}

    def drift_at(self, t: Traced, x: Traced) -> Expr:
        return self.carry * self.observe(x)

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        return self.vol * self.observe(x) ** self.beta

    def observe(self, x: Expr) -> Operand:
        return np.maximum(x, 0.0)

    def doubt(self, scheme: str, argument: str, horizon: float) -> str | None:
        # The chance of absorption is about exp(-distance**2 / 2), with distance in deviations.
        spread = np.max(self.arguments()["vol"].value) * (1 - self.beta) * horizon**0.5
        if self.beta >= _TAME_BETA or self.spot ** (1 - self.beta) > _FAR_FROM_ZERO * spread:
            return None
        return (
            "with beta below 1/2, the tangents of paths near 0 have infinite variance, so this "
            'estimate may be far outside its error bar. Use "likelihood_ratio".'
        )


@dataclass(frozen=True, kw_only=True)
class LocalVol(Asset):
    """dS = (rate - dividend) S dt + vol(t, S) S dW, where `vols[i][j]` is at `times[i], levels[j]`.

    The volatility is linear in time and in level between the nodes, and flat outside them.
    """

    spot: float
    times: Sequence[float]
    levels: Sequence[float]
    vols: Sequence[Sequence[float]]
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0
    cash_dividends: CashDividends = ()

    domains = {"spot": POSITIVE, "vols": NON_NEGATIVE, "rate": REAL, "dividend": REAL}
    schemes = LOG_EULER_FIRST
    lognormal_vol = True
    volatility = "vols"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("times", increasing("times", self.times))
        self._set("levels", increasing("levels", self.levels))
        expected = len(self.times), len(self.levels)
        if np.shape(self.vols) != expected or 0 in expected:
            raise InputError(
                "vols",
                f"must have a row for each time and a column for each level, {expected}, and not "
                f"be empty. It has the shape {np.shape(self.vols)}.",
            )

    def checked(self, name: str, value: object, domain: Domain) -> object:
        return domain.rows(name, value) if name == "vols" else super().checked(name, value, domain)

    def pillars(self) -> tuple[Hashable, ...]:
        return (*super().pillars(), self.times, self.levels)

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        levels, vols = as_table(self.levels), as_table(self.vols)
        early, late, later = fn.bracket(as_table(self.times), self.midpoint.data)
        low, high, higher = fn.bracket(levels, x.data)
        rows = (row * size(levels) for row in (early, late))
        first, second = (
            fn.blend(lookup(vols, r + low), lookup(vols, r + high), higher) for r in rows
        )
        return Traced(fn.blend(first, second, later)) * x

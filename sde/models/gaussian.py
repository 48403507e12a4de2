"""Models whose values are normally distributed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sde.checks import NON_NEGATIVE, REAL
from sde.graph.tracing import Traced
from sde.models.base import Asset, CashDividends, Process
from sde.models.curve import Curve
from sde.models.definition import Expr, Operand
from sde.paths.schemes import EXACT_FIRST


@dataclass(frozen=True, kw_only=True)
class Bachelier(Asset):
    """dS = (rate - dividend) S dt + vol dW, with `vol` in the units of the spot."""

    spot: float
    vol: float | Curve
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0
    cash_dividends: CashDividends = ()

    domains = {"spot": REAL, "vol": NON_NEGATIVE, "rate": REAL, "dividend": REAL}
    schemes = EXACT_FIRST

    def diffusion_at(self, t: Traced, x: Traced) -> Operand:
        return self.vol

    def is_exact(self, scheme: str, continuous: bool) -> bool:
        driftless = self.rate == self.dividend
        return scheme == "exact" and not self.given_curves() and (driftless or not continuous)


class MeanReverting(Process):
    """A process with the drift kappa (level - X). `rate` only discounts."""

    x0: float
    kappa: float
    level: float
    vol: Operand

    origin = "x0"

    def drift_at(self, t: Traced, x: Traced) -> Expr:
        return self.kappa * (self.level - x)

    def expectation(self, start: Traced, t: Traced) -> Expr:
        return self.level + (self.x0 - self.level) * np.exp(-self.kappa * (t - start))

    def pace(self) -> float:
        return self.kappa


@dataclass(frozen=True, kw_only=True)
class OrnsteinUhlenbeck(MeanReverting):
    """dX = kappa (level - X) dt + vol dW."""

    x0: float
    kappa: float
    level: float
    vol: float | Curve
    rate: float | Curve = 0.0

    domains = {"x0": REAL, "kappa": NON_NEGATIVE, "level": REAL, "vol": NON_NEGATIVE, "rate": REAL}
    schemes = EXACT_FIRST

    def diffusion_at(self, t: Traced, x: Traced) -> Operand:
        return self.vol

    def is_exact(self, scheme: str, continuous: bool) -> bool:
        return scheme == "exact" and not continuous and not isinstance(self.vol, Curve)

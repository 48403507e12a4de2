"""The Black-Scholes model."""

from __future__ import annotations

from dataclasses import dataclass

from sde.checks import NON_NEGATIVE, POSITIVE, REAL
from sde.graph.tracing import Traced
from sde.models.base import Asset, CashDividends, total_variance
from sde.models.curve import Curve
from sde.models.definition import Expr
from sde.models.percentages import VOL
from sde.paths.schemes import LOG_EULER_FIRST


@dataclass(frozen=True, kw_only=True)
class BlackScholes(Asset):
    """dS = (rate - dividend) S dt + vol S dW."""

    spot: float
    vol: float | Curve
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0
    cash_dividends: CashDividends = ()

    domains = {"spot": POSITIVE, "vol": NON_NEGATIVE, "rate": REAL, "dividend": REAL}
    schemes = LOG_EULER_FIRST
    lognormal_vol = True
    percentages = {**Asset.percentages, "vol": VOL}

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        return self.vol * x

    def log_variance(self, horizon: float) -> float:
        return total_variance(self.vol, horizon)

    def is_exact(self, scheme: str, continuous: bool) -> bool:
        return scheme == "log_euler" and not (continuous and self.given_curves())

"""The jump diffusion of Merton (1976), "Option pricing when underlying stock returns are
discontinuous".
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sde.checks import NON_NEGATIVE, POSITIVE, REAL
from sde.graph.tracing import Traced
from sde.models.base import Asset, CashDividends, total_variance
from sde.models.curve import Curve
from sde.models.definition import Expr
from sde.models.percentages import JUMP_MEAN, JUMP_VOL, VOL
from sde.paths.schemes import LOG_EULER_FIRST
from sde.paths.step import Step

#: The count of one step is drawn term by term, which needs a moderate mean.
_MOST_JUMPS_A_STEP = 100


@dataclass(frozen=True, kw_only=True)
class Merton(Asset):
    """Black-Scholes with `jump_rate` jumps a year, whose logarithms are normal.

    The drift is compensated, so the forward is the same as without jumps.
    """

    spot: float
    vol: float | Curve
    jump_rate: float
    jump_mean: float
    jump_vol: float
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0
    cash_dividends: CashDividends = ()

    domains = {
        "spot": POSITIVE,
        **dict.fromkeys(("vol", "jump_rate", "jump_vol"), NON_NEGATIVE),
        **dict.fromkeys(("jump_mean", "rate", "dividend"), REAL),
    }
    schemes = LOG_EULER_FIRST
    lognormal_vol = True
    percentages = {**Asset.percentages, "vol": VOL, "jump_mean": JUMP_MEAN, "jump_vol": JUMP_VOL}

    def drift_at(self, t: Traced, x: Traced) -> Expr:
        growth = np.exp(self.jump_mean + 0.5 * self.jump_vol**2) - 1.0
        return super().drift_at(t, x) - self.jump_rate * growth * x

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        return self.vol * x

    def after_jumps(self, step: Step, x: Traced) -> Traced:
        count = step.count(self.jump_rate)
        return x * np.exp(count * self.jump_mean + np.sqrt(count) * self.jump_vol * step.mark())

    def log_variance(self, horizon: float) -> float:
        # Twice the mean of S log S, for a forward of 1, is the variance of a lognormal's logarithm.
        spread = self.jump_vol * self.jump_vol
        each = 1 + np.exp(self.jump_mean + spread / 2) * (self.jump_mean + spread - 1)
        jumps = 2 * self.jump_rate * horizon * max(float(each), 0.0)
        return total_variance(self.vol, horizon) + jumps

    def is_exact(self, scheme: str, continuous: bool) -> bool:
        return scheme == "log_euler" and not continuous

    def pace(self) -> float:
        return self.jump_rate

    def default_steps(self, scheme: str, horizon: float, continuous: bool) -> int:
        fewest = math.ceil(self.jump_rate * horizon / _MOST_JUMPS_A_STEP)
        return max(super().default_steps(scheme, horizon, continuous), fewest)

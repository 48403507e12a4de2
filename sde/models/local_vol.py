"""Models whose volatility is a function of the spot."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sde.checks import NON_NEGATIVE, POSITIVE, REAL, Domain, FloatArray, InputError, increasing
from sde.graph import functions as fn
from sde.graph.nodes import lookup, size
from sde.graph.tracing import Traced, as_table
from sde.models.base import Asset, CashDividends, total_variance
from sde.models.curve import Curve
from sde.models.definition import Axis, Expr, Operand
from sde.models.elasticity import Absorbing, Lognormal
from sde.models.percentages import VOL
from sde.paths.schemes import LOG_EULER_FIRST, Euler, Milstein

#: From this elasticity up, the tangents of paths near 0 stay mild on any usual grid.
_TAME_BETA = 0.7
#: With 0 this many deviations below the spot, only a few paths in a million are absorbed.
_FAR_FROM_ZERO = 5
#: Not one path in a billion goes this many deviations, with room to spare for the carry.
_OUT_OF_REACH = 7
#: Past this deviation of the logarithm, Euler's steps in the level are visibly not lognormal.
_MODERATE = 1.0
#: `vol` reads as a percentage if the volatility at the spot is at least this share of it.
_LIKE_A_PERCENTAGE = 0.5


@dataclass(frozen=True, kw_only=True)
class CEV(Asset):
    """Constant elasticity: dS = (rate - dividend) S dt + vol S**beta dW, absorbed at 0.

    With beta above 1, S is a strict local martingale: its mean is below the forward.
    """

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
    schemes = {
        "absorbing": Absorbing(),
        "lognormal": Lognormal(),
        "euler": Euler(),
        "milstein": Milstein(),
    }

    def default_scheme(self, horizon: float) -> str:
        """Euler's step takes under half the time, and does as well while paths stay moderate."""
        deviation = self._local_variance(horizon) ** 0.5
        # Paths reach 0, or for beta above 1 a blow-up, 1 / |beta - 1| of these from the spot.
        if deviation <= _MODERATE and _OUT_OF_REACH * deviation * abs(self.beta - 1) <= 1:
            return "euler"
        return "absorbing" if self.beta < 1 else "lognormal"

    def _local_variance(self, horizon: float) -> float:
        return total_variance(self.vol, horizon) * self._leverage * self._leverage

    @property
    def _leverage(self) -> float:
        """The volatility of the logarithm at the spot, as a multiple of `vol`."""
        with np.errstate(over="ignore"):
            return float(np.power(self.spot, self.beta - 1))

    def percentage_slips(self, horizon: float) -> dict[str, float]:
        slip = VOL.slip(self.vol, horizon) if self._leverage >= _LIKE_A_PERCENTAGE else None
        return ({"vol": slip} if slip else {}) | super().percentage_slips(horizon)

    def oddity(self) -> str | None:
        if (local := self._local_variance(1.0) ** 0.5) < VOL.sure_from:
            return None
        return (
            f"vol: the volatility at the spot is vol * spot**(beta - 1), which is {local:.0%}. "
            "For 20% there, write vol=0.2 * spot**(1 - beta)."
        )

    def log_variance(self, horizon: float) -> float:
        local = self._local_variance(horizon)
        if (excess := self.beta - 1) >= 0:
            # The upper tail tends to a power law, which is the lighter the larger beta is.
            return min(local, 1 / excess) if excess else local
        # The volatility falls as the spot rises.
        return math.log1p(-excess * local) / -excess

    def drift_at(self, t: Traced, x: Traced) -> Expr:
        return self.carry * self.observe(x)

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        return self.vol * self.observe(x) ** self.beta

    def observe(self, x: Expr) -> Operand:
        return np.maximum(x, 0.0)

    def dividend_factors(self, times: Sequence[float]) -> FloatArray | None:
        # Above 1 the discounted asset is only a local martingale, and its mean falls short.
        return super().dividend_factors(times) if self.beta <= 1 else None

    def doubt(self, scheme: str, argument: str, horizon: float) -> str | None:
        # The chance of absorption is about exp(-distance**2 / 2), with distance in deviations.
        spread = np.max(self.arguments()["vol"].value) * (1 - self.beta) * horizon**0.5
        if self.beta >= _TAME_BETA or self.spot ** (1 - self.beta) > _FAR_FROM_ZERO * spread:
            return None
        return (
            "with so low a beta, the tangents of paths near 0 have infinite variance, so this "
            'estimate may be far outside its error bar. Use "finite_difference".'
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
    percentages = {**Asset.percentages, "vols": VOL}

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

    def log_variance(self, horizon: float) -> float:
        """At the least: that of the lowest volatility from the spot up, at each time."""
        first = max(bisect.bisect(self.levels, self.spot) - 1, 0)
        lowest = [min(row[first:]) for row in self.vols]
        times = [0.0, *(time for time in self.times if time < horizon), horizon]
        return float(np.trapezoid(np.interp(times, self.times, lowest) ** 2, times))

    def axes(self, name: str) -> tuple[Axis, ...]:
        own = {"time": self.times}, {"level": self.levels}
        return own if name == "vols" else super().axes(name)

    def kinks(self) -> Sequence[float]:
        slopes = np.diff(self.vols, axis=0) / np.diff(self.times)[:, None]
        bends = np.abs(np.diff(slopes, axis=0, prepend=0.0, append=0.0)).mean(axis=1)
        return [self.times[k] for k in np.argsort(-bends, kind="stable") if bends[k]]

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        levels, vols = as_table(self.levels), as_table(self.vols)
        early, late, later = fn.bracket(as_table(self.times), self.midpoint.data)
        low, high, higher = fn.bracket(levels, x.data)
        rows = (row * size(levels) for row in (early, late))
        first, second = (
            fn.blend(lookup(vols, r + low), lookup(vols, r + high), higher) for r in rows
        )
        return Traced(fn.blend(first, second, later)) * x

"""How a fitted model follows its market, by the implicit function theorem.

At the fit, the objective's gradient g is 0, and it stays 0 as the market moves. So with H the
Hessian, the parameters move by -H⁻¹ dg. H is exact, which makes this what fitting again would give.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from greeks.estimators.chain_rule import Tie
from greeks.fits.family import Family
from greeks.fits.market import Market
from greeks.fits.objective import Objective, Point, solved
from sde.caching import lazy
from sde.checks import FloatArray
from sde.graph.trace import Values

#: A market, moved by an amount of something.
Move = Callable[[float], Market]

#: The shares of a move's scale by which first and second differences are taken. The first is short
#: of a tenth of any half-spread, and the second stands clear of the prices' rounding.
_FIRST, _SECOND = 1e-5, 3e-3


@dataclass(frozen=True, eq=False)
class Response:
    family: Family
    market: Market
    parameters: FloatArray

    @lazy
    def _objective(self) -> Objective:
        return Objective(self.family, self.market)

    @lazy
    def _point(self) -> Point:
        return self._objective(self.parameters)

    @lazy
    def _derivatives(self) -> tuple[FloatArray, FloatArray]:
        """The misses' Jacobian, and -H⁻¹, which is 0 for the parameters that are on a bound."""
        objective, point = self._objective, self._point
        jacobian, hessian = objective.derivatives(point, objective.pricer)
        free = np.ix_(*[objective.free(point)] * 2)
        inverse, unit = np.zeros_like(hessian), np.eye(len(hessian))[free]
        if len(unit):
            if (found := solved(hessian[free], unit)) is None:  # A valley that is all but flat.
                found = solved(objective.gram(jacobian, point.weights)[free], unit)
            inverse[free] = found
        return jacobian, -inverse

    def _numbers(self, parameters: FloatArray, market: Market) -> Values:
        return self.family.model(parameters, market).numbers("model")

    @lazy
    def keys(self) -> list[str]:
        """Those of the fitted arguments."""
        return [f"model.{name}" for name in self.family.names]

    @lazy
    def _gearing(self) -> FloatArray:
        """The derivative of each entry of the fitted arguments in its own parameter."""
        low, high = (np.clip(self.parameters + h, *self.family.bounds()) for h in (-_FIRST, _FIRST))
        ends = (self._numbers(parameters, self.market) for parameters in (low, high))
        below, above = (np.hstack([numbers[key] for key in self.keys]) for numbers in ends)
        return (above - below) / (high - low)

    def to_quotes(self) -> FloatArray:
        """The derivatives of those entries in the quoted volatilities: quotes by entries."""
        jacobian, inverse = self._derivatives
        pulls = -self._point.bends / self._objective.scales
        return (jacobian * pulls[:, None]) @ inverse * self._gearing

    def _gradient(self, parameters: FloatArray, market: Market) -> FloatArray:
        return Objective(self.family, market, self._objective.stiffness)(parameters).gradient

    def _slope(self, move: Move, scale: float) -> FloatArray:
        step = _FIRST * scale
        change = self._gradient(self.parameters, move(step)) - self._point.gradient
        return self._derivatives[1] @ change / step

    def slope(self, move: Move, scale: float) -> FloatArray:
        """The derivatives of those entries in a move. One of about `scale` would be a large one."""
        return self._slope(move, scale) * self._gearing

    def tie(self, key: str, move: Move, scale: float, *, bent: bool = False) -> Tie:
        """How the other arguments follow the one that is moved. Only gamma needs it `bent`."""
        slope, step = self._slope(move, scale), (_SECOND if bent else _FIRST) * scale
        markets, bend = {h: move(h) for h in (-step, step)}, 0.0 * slope
        if bent:
            ends = (self._gradient(self.parameters + h * slope, m) for h, m in markets.items())
            bend = self._derivatives[1] @ (sum(ends) - 2 * self._point.gradient) / step**2
        here = self._numbers(self.parameters, self.market)
        # Beside the fitted arguments, a family may have some that it takes from the market.
        carried = self._numbers(self.parameters, markets[step])
        keys = {*self.keys, *(k for k in here if not np.array_equal(here[k], carried[k]))} - {key}
        below, above = (
            self._numbers(
                np.clip(self.parameters + h * slope + h * h / 2 * bend, *self.family.bounds()), m
            )
            for h, m in markets.items()
        )
        return Tie(
            {k: (above[k] - below[k]) / (2 * step) for k in sorted(keys)},
            {k: (above[k] - 2 * here[k] + below[k]) / step**2 for k in sorted(keys) if bent},
        )

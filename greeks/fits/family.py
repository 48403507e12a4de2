"""What a kind of model must say of itself to be fitted. Risk to quotes follows from this alone."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import ClassVar, Protocol, TypeAlias, runtime_checkable

import numpy as np

from greeks.fits.market import Market
from sde.checks import FloatArray
from sde.models.base import Process

#: From parameters to the prices of a market's options, and their Jacobian: options by parameters.
#: Each is the option out of the money, undiscounted and over its forward, as in `black`.
Pricer: TypeAlias = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
#: From amounts of those options to the gradient of their sum.
Gradient: TypeAlias = Callable[[FloatArray], FloatArray]


@runtime_checkable
class Swept(Protocol):
    """A pricer with so many parameters that its Jacobian is to be avoided, by sweeps backwards."""

    def swept(self, parameters: FloatArray) -> tuple[FloatArray, Gradient]:
        """The prices, and the way to any portfolio's gradient."""

    def curved(self, parameters: FloatArray, amounts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The Jacobian, and the Hessian of a portfolio with these amounts of the options."""

    @property
    def sketch(self) -> Pricer:
        """A cheap likeness, whose derivatives are good enough to steer a search."""


class Family:
    """Models that differ in a vector of parameters, laid out for one market.

    A fit minimises half the squares of its misses in volatility, each over its `scales`, plus half
    the squares of `penalty @ parameters`. Methods that take a market may be given a moved one, or
    one with other options.
    """

    #: Whether a miss of many scales counts for less than its square, so that a stray quote is left.
    robust: ClassVar[bool] = False
    #: The root mean square of the misses beyond bid and ask, in volatility, that gets a warning.
    poor_miss: float = 0.02
    #: The most that a step of the search may move one parameter.
    stride: ClassVar[float] = np.inf

    #: The model's arguments that are fitted. Their entries, end to end, pair with the parameters:
    #: each is its own parameter, or a function of that alone.
    names: tuple[str, ...]

    def __init__(self, market: Market, fixed: Mapping[str, object]) -> None:
        """`fixed` holds the keywords of `calibrate`. Any that are unknown are to be refused."""
        self.market, self.fixed = market, dict(fixed)

    def starts(self) -> list[FloatArray]:
        """The parameters to search from. The best of their fits is kept."""
        raise NotImplementedError

    def pricer(self, market: Market) -> Pricer:
        raise NotImplementedError

    def prices(self, parameters: FloatArray, market: Market) -> FloatArray:
        """Without the Jacobian, for a family that can save its cost."""
        return self.pricer(market)(parameters)[0]

    def model(self, parameters: FloatArray, market: Market) -> Process:
        raise NotImplementedError

    def bounds(self) -> tuple[FloatArray | float, FloatArray | float]:
        """A parameter that ends on one of these stays there as the quotes move."""
        return -np.inf, np.inf

    def scales(self, market: Market) -> FloatArray:
        """The miss in volatility that counts as 1, for each quote."""
        return market.half_spread

    def penalty(self) -> FloatArray | None:
        return None

    def doubts(self, parameters: FloatArray) -> list[str]:
        """Anything to warn of in fitted parameters."""
        return []

"""Models of a few arguments whose European prices have a formula."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from greeks.fits.family import Family, Pricer
from greeks.fits.market import Market
from greeks.fits.objective import Objective
from sde.checks import FloatArray, InputError, choice
from sde.models.base import Process

#: So few arguments miss any real smile by more volatility than this, so a tighter spread earns a
#: quote little more weight.
_MODEL_ERROR = 0.002
#: For the same reason, a fit is poor only if it misses by this share of the usual volatility.
_POOR_SHARE = 0.1
#: The miss, in scales, that weighs as much as a parameter of 1. It only settles what no quote does.
_PULL = 1e-3
#: Starts are compared once a step would gain less than this share.
_ROUGHLY_SETTLED = 1e-4
#: Options that are priced at a time, to bound the memory of a large grid.
_CHUNK = 2048
#: Up to this share of the spot, cash dividends leave at most about 20 bp of volatility in
#: `_spread_out`, two deviations out, and under 10 bp at the money.
_MODERATE_DIVIDENDS = 0.1


class Range(NamedTuple):
    """Where an argument is searched. One that is positive is searched in its logarithm."""

    low: float
    usual: float
    high: float

    def parameter(self, value: float) -> float:
        return float(np.log(value / self.usual) if self.low > 0 else value - self.usual)

    def value(self, parameter: float) -> float:
        return float(self.usual * np.exp(parameter) if self.low > 0 else self.usual + parameter)


class Parametric(Family):
    """A subclass gives the model's class, the ranges of its arguments, guesses and a formula."""

    kind: ClassVar[type[Process]]
    #: The arguments that only several expiries can tell apart.
    term_structure: ClassVar[tuple[str, ...]] = ()
    # A longer step can land where the jumps or the smile have vanished, and nothing leads back.
    stride = 0.5

    def ranges(self) -> dict[str, Range]:
        raise NotImplementedError

    def guesses(self) -> list[dict[str, float]]:
        """Where to search from. An argument that is left out starts at its usual value."""
        raise NotImplementedError

    def formula(self, years: FloatArray, log_strike: FloatArray) -> Pricer:
        """A pricer that takes all the arguments, in the order of `ranges`."""
        raise NotImplementedError

    def __init__(self, market: Market, fixed: Mapping[str, object]) -> None:
        super().__init__(market, fixed)
        #: The volatility at the money, at each expiry in order.
        self.at_the_money = np.array([_at_the_money(market, t) for t in np.unique(market.expiry)])
        self.poor_miss = _POOR_SHARE * float(np.median(market.vol))
        self._ranges = self.ranges()
        for name in fixed:
            if name in market.arguments:
                raise InputError(name, "belongs to the quotes. Give it to greeks.read_quotes.")
            choice(f"An argument of {self.kind.__name__} to hold", name, self._ranges)
        self._held = {n: self.kind.domains[n].number(n, value) for n, value in fixed.items()}
        self._free = {n: span for n, span in self._ranges.items() if n not in fixed}
        self.names = tuple(self._free)

    def starts(self) -> list[FloatArray]:
        starts = (
            tuple(span.parameter(guess.get(name, span.usual)) for name, span in self._free.items())
            for guess in self.guesses()
        )
        search = Objective(self, self.market).minimum
        ends = (search(np.array(start), _ROUGHLY_SETTLED) for start in dict.fromkeys(starts))
        return [min(ends, key=lambda point: point.value).parameters]

    def bounds(self) -> tuple[FloatArray, FloatArray]:
        ends = [
            [span.parameter(span.low), span.parameter(span.high)] for span in self._free.values()
        ]
        low, high = np.reshape(ends, (-1, 2)).T
        return low, high

    def scales(self, market: Market) -> FloatArray:
        return np.hypot(market.half_spread, _MODEL_ERROR)

    def penalty(self) -> FloatArray:
        return _PULL * np.eye(len(self.names))

    def pricer(self, market: Market) -> Pricer:
        late = _spread_out(market)
        formula = self.formula(
            market.years, np.log((np.exp(market.log_strike) + late) / (1 + late))
        )
        columns = [list(self._ranges).index(name) for name in self.names]

        def priced(parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
            values = self._values(parameters)
            prices, slopes = formula(np.array(list(values.values())))
            chain = [values[name] if span.low > 0 else 1.0 for name, span in self._free.items()]
            return (1 + late) * prices, (1 + late)[:, None] * slopes[:, columns] * chain

        return priced

    def prices(self, parameters: FloatArray, market: Market) -> FloatArray:
        prices = np.empty(len(market.expiry))
        for first in range(0, len(prices), _CHUNK):
            part = slice(first, first + _CHUNK)
            some = market.at(market.expiry[part], market.strike[part])
            prices[part] = self.pricer(some)(parameters)[0]
        return prices

    def model(self, parameters: FloatArray, market: Market) -> Process:
        return self.kind(**market.arguments, **self._values(parameters))

    def doubts(self, parameters: FloatArray) -> list[str]:
        market, values, doubts = self.market, self._values(parameters), []
        tangled = [name for name in self.term_structure if name in self.names]
        if (count := len(np.unique([market.expiry, market.strike], axis=1).T)) < len(self.names):
            doubts.append(
                f"{len(self.names)} arguments are fitted to {count} quote{'s' * (count > 1)}, so "
                "very different models would fit as well. Hold some of them fixed."
            )
        elif len(self.at_the_money) == 1 and len(tangled) > 1:
            doubts.append(
                f"one expiry cannot tell {', '.join(tangled)} apart, so values at other dates are "
                "arbitrary. Hold all but one of them fixed."
            )
        for (name, span), at, *ends in zip(
            self._free.items(), parameters, *self.bounds(), strict=True
        ):
            # The low end of a positive argument stands for 0, which is the model's own limit.
            if at >= ends[1] or (at <= ends[0] and span.low < 0):
                doubts.append(
                    f"{name} stopped at {values[name]:.4g}, the end of its search: the quotes ask "
                    f"for a shape that {self.kind.__name__} hardly has. Hold {name} fixed, or fit "
                    '"local_vol".'
                )
        paid = sum(amount for date, amount in market.cash_dividends if date <= market.expiry.max())
        if paid > _MODERATE_DIVIDENDS * market.spot:
            doubts.append(
                f"cash dividends take {paid / market.spot:.0%} of the spot, and the formula only "
                "approximates them, so simulated prices may miss the fitted ones. Give a yield."
            )
        return doubts

    def _values(self, parameters: FloatArray) -> dict[str, float]:
        fitted = zip(self._free.items(), parameters, strict=True)
        values = self._held | {name: span.value(at) for (name, span), at in fitted}
        return {name: values[name] for name in self._ranges}


def _at_the_money(market: Market, expiry: float) -> float:
    rows = market.expiry == expiry
    return float(market.vol[rows][np.argmin(np.abs(market.log_strike[rows]))])


def _spread_out(market: Market) -> FloatArray:
    """The part of the cash dividends to add to both forward and strike, over the forward.

    A dividend that is paid at once lowers the spot, and one at expiry raises the strike. Others are
    shared by their time: Bos and Vandermark (2002), "Finessing fixed dividends".
    """
    dates, amounts = np.reshape(market.cash_dividends, (-1, 2)).T
    shares = (dates - market.elapsed) / market.years[:, None] * (dates <= market.expiry[:, None])
    late = market.growth(market.expiry) * (shares @ (amounts / market.growth(dates)))
    return late / market.forward(market.expiry)

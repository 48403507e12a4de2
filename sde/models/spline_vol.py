"""The local volatility that a fit gives: smooth in the level, and constant between expiries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sde.checks import NON_NEGATIVE, POSITIVE, REAL, Domain, FloatArray, InputError, increasing
from sde.graph import functions as fn
from sde.graph.nodes import SMOOTH, Node, greater, lookup, make, maximum, size, total, where
from sde.graph.ops import Op
from sde.graph.tracing import Traced, as_node, as_table
from sde.models.base import Asset, CashDividends
from sde.models.curve import Curve
from sde.models.definition import Argument, Axis, Expr
from sde.models.percentages import VOL
from sde.paths.schemes import LOG_EULER_FIRST

T = TypeVar("T", Node, FloatArray)

#: The knots that bear on a place, counted from the one below it.
_NEIGHBOURS = (-1, 0, 1, 2)
#: Euler's steps in the level may take it below 0, where it has no logarithm.
_LEAST_LEVEL = 1e-100
#: At this many steps to a unit of its clock, one moves a path by about the knots' usual spacing.
_STEPS_A_TICK = 48


@dataclass(frozen=True, kw_only=True)
class SplineVol(Asset):
    """dS = (rate - dividend) S dt + vol(t, S) S dW, where `vols[i]` holds up to `times[i]`.

    Each row is a cubic B-spline in asinh(log(S / centre) / widths[i]), whose knots start at
    `first_knot` and are `spacing` apart. It is flat beyond them, and the last row holds for ever.
    The centre is `anchor` today and `anchor * exp(carries[i])` at `times[i]`.
    """

    spot: float
    times: Sequence[float]
    vols: Sequence[Sequence[float]]
    anchor: float
    carries: Sequence[float]
    widths: Sequence[float]
    first_knot: float
    spacing: float
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0
    cash_dividends: CashDividends = ()

    domains = {
        "spot": POSITIVE,
        "vols": NON_NEGATIVE,
        "anchor": POSITIVE,
        "rate": REAL,
        "dividend": REAL,
    }
    schemes = LOG_EULER_FIRST
    lognormal_vol = True
    volatility = "vols"
    percentages = {**Asset.percentages, "vols": VOL}

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("times", increasing("times", self.times, POSITIVE))
        self._set("carries", REAL.numbers("carries", self.carries))
        self._set("widths", POSITIVE.numbers("widths", self.widths))
        self._set("first_knot", REAL.number("first_knot", self.first_knot))
        self._set("spacing", POSITIVE.number("spacing", self.spacing))
        if not np.size(self.vols):
            raise InputError("vols", "must not be empty.")
        for name in ("vols", "carries", "widths"):
            if len(self.given(name)) != len(self.times):
                raise InputError(name, f"must have an entry for each of {len(self.times)} times.")

    def checked(self, name: str, value: object, domain: Domain) -> object:
        return domain.rows(name, value) if name == "vols" else super().checked(name, value, domain)

    def log_variance(self, horizon: float) -> float:
        """At the least: that of the lowest volatility from the centre up, at each time."""
        lowest = np.min(np.array(self.vols)[:, max(int(-self.first_knot / self.spacing), 0) :], 1)
        ends = np.minimum([0.0, *self.times[:-1], horizon], horizon)
        return float(np.sum(np.diff(ends) * lowest**2))

    def arguments(self) -> dict[str, Argument]:
        return super().arguments() | {"anchor": Argument(self.anchor, POSITIVE, public=False)}

    def axes(self, name: str) -> tuple[Axis, ...]:
        places = self.first_knot + self.spacing * np.arange(len(self.vols[0]))
        own = {"time": self.times}, {"deviations": np.sinh(places).tolist()}
        return own if name == "vols" else super().axes(name)

    def switches(self) -> Sequence[float]:
        return self.times[:-1]

    def clock(self, times: FloatArray) -> FloatArray:
        """A row's features are as narrow as its expiry is near, so it runs at 1 / that expiry."""
        ends = np.array([0.0, *self.times])
        ticks = np.cumsum([0.0, *(np.diff(ends) / ends[1:])])
        return np.interp(times, ends, ticks) + np.log(np.maximum(times / ends[-1], 1.0))

    def default_steps(self, scheme: str, horizon: float, continuous: bool) -> int:
        return math.ceil(_STEPS_A_TICK * max(float(self.clock(np.array(horizon))), 1.0))

    def local_vol(self, t: ArrayLike, level: ArrayLike) -> FloatArray:
        """vol(t, level), in plain numbers. Arrays broadcast."""
        rows, knots, weights = self.basis(t, level)
        return np.sum(np.array(self.vols)[rows, knots] * weights, axis=0)

    def basis(
        self, t: ArrayLike, level: ArrayLike
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], FloatArray]:
        """The row of `vols` that holds, and along a first axis, four of its knots and weights."""
        rows = np.searchsorted(self.times[:-1], t)
        carry = np.interp(np.asarray(t, float), (0.0, *self.times), (0.0, *self.carries))
        distance = (np.log(np.divide(level, self.anchor)) - carry) / np.take(self.widths, rows)
        below, share = np.divmod((np.arcsinh(distance) - self.first_knot) / self.spacing, 1.0)
        knots = np.clip(np.add.outer(_NEIGHBOURS, below), 0, len(self.vols[0]) - 1)
        return rows, knots.astype(np.intp), np.array(_weights(share))

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        times, vols = as_table((0.0, *self.times)), as_table(self.vols)
        row, after, later = fn.bracket(times, self.midpoint.data)
        carries = as_table((0.0, *self.carries))
        carry = fn.blend(lookup(carries, row), lookup(carries, after), later)
        centre = fn.log(as_node(self.anchor)) + carry
        level = x.data if x.data.op == Op.EXP else maximum(x.data, _LEAST_LEVEL)
        distance = (fn.log(level) - centre) * (1.0 / lookup(as_table(self.widths), row))
        layout = as_table([self.first_knot, 1 / self.spacing])
        stretched = fn.log(distance + fn.sqrt(distance * distance + 1.0))
        place = (stretched - lookup(layout, 0)) * lookup(layout, 1)
        below = make(Op.FLOOR, place, value=SMOOTH)
        count = size(vols) / (size(times) - 1.0)
        knots = (lookup(vols, row * count + _within(below + k, count - 1.0)) for k in _NEIGHBOURS)
        terms = zip(knots, _weights(place - below), strict=True)
        return Traced(total(knot * weight for knot, weight in terms)) * x


def _within(index: Node, last: Node) -> Node:
    """From 0 to `last`, even for a NaN."""
    inside = where(greater(index, 0.0, SMOOTH), index, 0.0)
    return where(greater(inside, last, SMOOTH), last, inside)


def _weights(share: T) -> tuple[T, T, T, T]:
    """Those of a uniform cubic B-spline, at a share of the way from one knot to the next."""
    rest = 1.0 - share
    first, last = rest * rest * rest * (1 / 6), share * share * share * (1 / 6)
    return first, rest - 2.0 * first + last, share - 2.0 * last + first, last

"""The base of all products."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from greeks.products.path import Path
from greeks.products.policy import Policy
from sde.checks import NON_NEGATIVE, FloatArray, InputError, Numbers, choice, increasing, whole
from sde.graph.series import Series
from sde.graph.tracing import Traced, constant
from sde.models.base import Process
from sde.models.definition import Definition, Expr
from sde.paths.grid import MAX_STEPS, SAME_TIME

OptionType = Literal["call", "put"]
#: A count of equal intervals that end at expiry, or a list of times.
Schedule = int | Sequence[float]


class Context(NamedTuple):
    """What a product may use to ready itself for a valuation."""

    #: Gives the states and shocks of so many paths of its own, at some dates.
    simulate: Callable[[tuple[float, ...], int], tuple[FloatArray, FloatArray]]
    #: The product's arguments in which derivatives are wanted.
    moving: frozenset[str]
    #: How many times the usual work the valuation is worth: at least 1.
    effort: float = 1.0
    #: Whether the value sought is the SDE's own, so that the SDE's martingales have a mean of 0.
    true_dynamics: bool = False


class Product(Definition):
    """A contract on a model's path. `payoff` and `value` see its continuous arguments traced."""

    #: Whether the payoff takes all of a model's coordinates, rather than one asset.
    many_assets: ClassVar[bool] = False
    #: Whether it reads the path only through `Path.walk`.
    walks: ClassVar[bool] = False
    #: Whether its holder may exercise it before expiry.
    exercised_early: ClassVar[bool] = False

    expiry: float
    #: Set by `under`: any exercise policy that it fitted, and any doubts about what it decided.
    policy: ClassVar[Policy | None] = None
    doubts: ClassVar[tuple[str, ...]] = ()

    def dates(self) -> tuple[float, ...]:
        """The times at which the path is read, in order."""
        return (self.expiry,)

    @property
    def continuous(self) -> bool:
        """Whether the path is watched at all times, so that each step of the grid is a date."""
        return False

    def payoff(self, path: Path) -> Expr:
        """The amount paid at expiry."""
        raise NotImplementedError

    def value(self, path: Path) -> Expr:
        """The sum of the discounted payments."""
        return path.discount(self.expiry) * self.payoff(path)

    def control(self, values: Series) -> Expr:
        """A linear function of the path that resembles the payoff, for a control variate."""
        return values[-1].sum()

    def under(self, model: Process, context: Context) -> Product:
        """The product as it stands today under a model. A senseless pairing is refused."""
        return self

    def struck(self, model: Process) -> Self:
        """The product with any terms that default to the spot written out, so that they stay."""
        return self

    def edges(self, model: Process) -> dict[str, float]:
        """The arguments at which the price has a kink in the spot: +1 if the spot is above."""
        return {}


class Option(Product):
    """A call or a put."""

    option_type: OptionType

    domains = {"strike": NON_NEGATIVE, "expiry": NON_NEGATIVE}

    def __post_init__(self) -> None:
        choice("option_type", self.option_type, ("call", "put"))
        super().__post_init__()

    @property
    def sign(self) -> Traced:
        return constant(1.0 if self.option_type == "call" else -1.0)

    def intrinsic(self, value: Expr, strike: Expr) -> Expr:
        return np.maximum(self.sign * (value - strike), 0.0)


def checked_schedule(name: str, schedule: object, expiry: float, *, least: int = 1) -> Schedule:
    if isinstance(schedule, Real):
        return whole(name, schedule, least, MAX_STEPS)
    times = increasing(name, schedule)
    if not least <= len(times) <= MAX_STEPS:
        raise InputError(name, f"must have {least} to {MAX_STEPS:,} times, not {len(times):,}.")
    if times and times[-1] > expiry + SAME_TIME:
        raise InputError(name, f"has the time {times[-1]:g}, after the expiry of {expiry:g}.")
    return times


def schedule_times(schedule: Schedule, expiry: float) -> tuple[float, ...]:
    if isinstance(schedule, int):
        return tuple([expiry * (k / schedule) for k in range(1, schedule + 1)])
    return tuple(schedule)


def with_expiry(times: tuple[float, ...], expiry: float) -> tuple[float, ...]:
    """The times, ending at expiry. If that is today, a count of dates is only one date."""
    if expiry <= SAME_TIME:
        return (expiry,)
    return times if times and times[-1] >= expiry - SAME_TIME else (*times, expiry)


def require_one_each(name: str, values: Numbers | None, model: Process) -> None:
    """Refuse an argument that does not have one entry for each of the model's assets."""
    if values is not None and np.size(values) != np.size(model.start):
        raise InputError(
            name, f"must have one entry for each of {np.size(model.start)} assets, not {values}."
        )


def require_assets(model: Process, product: Product) -> None:
    if not product.many_assets and model.single_asset is None:
        raise InputError(
            "product",
            f"{type(product).__name__} is on one asset, but the model has {model.shape[0]} "
            "dimensions. Use Basket or Payoff, or give an sde.Model its underlying=.",
        )

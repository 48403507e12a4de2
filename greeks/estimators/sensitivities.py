"""The names of Greeks, and what each is a derivative in."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greeks.products.base import Product
from sde.caching import lazy
from sde.checks import NON_NEGATIVE, InputError, choice, shown
from sde.models.base import Process
from sde.models.definition import Argument

PRICE = "price"
TIME, EXPIRY = "time", "product.expiry"
DEFAULT = ("delta", "gamma", "vega", "theta", "rho")

#: The most entries that one Greek may have.
MAX_ENTRIES = 10_000


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A derivative of the price in no, one or two arguments, each known by a key as `model.vol`."""

    name: str
    keys: tuple[str, ...] = ()
    arguments: tuple[Argument, ...] = ()

    @lazy
    def arrays(self) -> tuple[bool, ...]:
        return tuple(not isinstance(argument.value, float) for argument in self.arguments)

    @lazy
    def entries(self) -> list[tuple[int, ...]]:
        """The places in the arguments to differentiate in. A symmetric pair comes once."""
        if not any(self.arrays):
            return [(0,) * len(self.keys)]
        places = [range(np.size(argument.value)) for argument in self.arguments]
        if (count := int(np.prod([len(p) for p in places]))) > MAX_ENTRIES:
            raise InputError(self.name, f"has {count:,} entries; the limit is {MAX_ENTRIES:,}.")
        return [entry for entry in itertools.product(*places) if entry == self._canonical(entry)]

    def _canonical(self, entry: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(entry)) if len(set(self.keys)) == 1 else entry

    @lazy
    def multiplicities(self) -> list[float]:
        """How often each entry counts when all the entries of the arguments move together."""
        return [2.0 if len(set(self.keys)) < len(set(entry)) else 1.0 for entry in self.entries]

    @lazy
    def layout(self) -> NDArray[np.int_]:
        """In the shape that users see, the entry of each place, or -1 if it is fixed."""
        layouts = [
            np.arange(np.size(a.value)).reshape(np.shape(a.value)) if a.layout is None else a.layout
            for a in self.arguments
        ]
        number = {entry: k for k, entry in enumerate(self.entries)}
        places = itertools.product(*(layout.ravel().tolist() for layout in layouts))
        found = [number.get(self._canonical(entry), -1) for entry in places]
        return np.reshape(found, [n for layout in layouts for n in layout.shape])


#: The derivative of order 0.
THE_PRICE = Sensitivity(PRICE)


def _arguments(model: Process, product: Product) -> dict[str, Argument]:
    return {
        TIME: Argument(0.0, NON_NEGATIVE, public=False),
        **{f"model.{name}": argument for name, argument in model.arguments().items()},
        **{f"product.{name}": argument for name, argument in product.arguments().items()},
    }


def _catalogue(model: Process, arguments: dict[str, Argument]) -> dict[str, tuple[str, ...]]:
    spot, vol = f"model.{model.origin}", f"model.{model.volatility}"
    named = {
        "delta": (spot,),
        "gamma": (spot, spot),
        "vega": (vol,),
        "theta": (TIME,),
        "rho": ("model.rate",),
        "dividend_rho": ("model.dividend",),
        "vanna": (spot, vol),
        "volga": (vol, vol),
    }
    found = {name: keys for name, keys in named.items() if keys[-1] in arguments}
    for key, argument in arguments.items():
        if argument.public:
            name = f"d_{key.partition('.')[2]}"
            found[name] = () if name in found else (key,)
    return found


def available(model: Process, product: Product) -> tuple[str, ...]:
    """The names of the Greeks that a model and a product have."""
    return tuple(_catalogue(model, _arguments(model, product)))


def resolve(model: Process, product: Product, names: object) -> list[Sensitivity]:
    """The Greeks that are asked for, each once, without the price."""
    arguments = _arguments(model, product)
    catalogue = _catalogue(model, arguments)
    if names is None:
        names = [name for name in DEFAULT if name in catalogue]
    elif isinstance(names, str):
        names = [names]
    elif not isinstance(names, Iterable):
        raise InputError("greeks", f"must be a list of names, not {shown(names)}.")
    wanted = dict.fromkeys(choice("greeks", name, (PRICE, *catalogue)) for name in names)
    wanted.pop(PRICE, None)
    for name in wanted:
        if not catalogue[name]:
            raise InputError(name, "is ambiguous: model and product both have that parameter.")
        arguments[catalogue[name][0]].require_derivative(name)
    return [Sensitivity(n, catalogue[n], tuple(arguments[k] for k in catalogue[n])) for n in wanted]

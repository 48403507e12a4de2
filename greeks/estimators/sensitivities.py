"""The names of Greeks, and what each is a derivative in."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greeks.estimators.chain_rule import Chain, Tie
from greeks.products.base import Product
from sde.caching import lazy
from sde.checks import NON_NEGATIVE, InputError, choice, shown
from sde.models.base import Fitted, Process
from sde.models.definition import Argument, Axis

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
    tie: Tie | None = None
    chain: Chain | None = None

    @lazy
    def followers(self) -> frozenset[str]:
        """The keys of the other arguments that it moves."""
        return frozenset(self.chain.sources if self.chain else self.tie.slopes if self.tie else ())

    @lazy
    def arrays(self) -> tuple[bool, ...]:
        if self.chain:
            return (True,)
        return tuple(not isinstance(argument.value, float) for argument in self.arguments)

    @lazy
    def entries(self) -> list[tuple[int, ...]]:
        """The places in the arguments to differentiate in. A symmetric pair comes once."""
        if self.chain:
            return [(k,) for k in range(len(self.chain.places))]
        if not any(self.arrays):
            return [(0,) * len(self.keys)]
        places = [range(np.size(argument.value)) for argument in self.arguments]
        if (count := int(np.prod([len(p) for p in places]))) > MAX_ENTRIES:
            raise InputError(self.name, f"has {count:,} entries; the limit is {MAX_ENTRIES:,}.")
        return [entry for entry in itertools.product(*places) if entry == self._canonical(entry)]

    def places(self, entry: tuple[int, ...]) -> list[tuple[str, int]]:
        """For each order of an entry's derivative, a key and the place in that argument."""
        if self.chain:
            return [self.chain.places[entry[0]]]
        return list(zip(self.keys, entry, strict=True))

    def argument(self, key: str) -> Argument:
        return self.chain.sources[key] if self.chain else self.arguments[self.keys.index(key)]

    def _canonical(self, entry: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(entry)) if len(set(self.keys)) == 1 else entry

    @lazy
    def multiplicities(self) -> list[float]:
        """How often each entry counts when all the entries of the arguments move together."""
        if self.chain:
            return self.chain.matrix.sum(axis=0).tolist()
        return [2.0 if len(set(self.keys)) < len(set(entry)) else 1.0 for entry in self.entries]

    @lazy
    def layout(self) -> NDArray[np.int_]:
        """In the shape that users see, the entry of each place, or -1 if it is fixed."""
        if self.chain:
            return np.arange(len(self.chain.matrix))
        layouts = [
            np.arange(np.size(a.value)).reshape(np.shape(a.value)) if a.layout is None else a.layout
            for a in self.arguments
        ]
        number = {entry: k for k, entry in enumerate(self.entries)}
        places = itertools.product(*(layout.ravel().tolist() for layout in layouts))
        found = [number.get(self._canonical(entry), -1) for entry in places]
        return np.reshape(found, [n for layout in layouts for n in layout.shape])

    def axes(self, model: Process) -> list[tuple[Axis, ...]]:
        """For each argument that is an array, its axes: none if its entries have only numbers."""
        if self.chain:
            return [(self.chain.axis,)]
        keys = [key for key, array in zip(self.keys, self.arrays, strict=True) if array]
        return [
            model.axes(key.removeprefix("model.")) if key.startswith("model.") else ()
            for key in keys
        ]


class Quoted(Fitted):
    """A model whose arguments follow from quotes, so that its Greeks hold those still."""

    def offers(self, name: str) -> bool:
        raise NotImplementedError

    def followed(self, greek: Sensitivity) -> Sensitivity:
        """The Greek of the same name as one of the plain model's, or else a refusal."""
        raise NotImplementedError

    def changed(self, name: str, value: object) -> Quoted:
        raise NotImplementedError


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


def available(model: Process | Quoted, product: Product) -> tuple[str, ...]:
    """The names of the Greeks that a model and a product have."""
    if isinstance(model, Quoted):
        return tuple(filter(model.offers, available(model.model, product)))
    return tuple(_catalogue(model, _arguments(model, product)))


def resolve(model: Process | Quoted, product: Product, names: object) -> list[Sensitivity]:
    """The Greeks that are asked for, each once, without the price."""
    if isinstance(model, Quoted):
        names = list(filter(model.offers, DEFAULT)) if names is None else names
        return list(map(model.followed, resolve(model.model, product, names)))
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

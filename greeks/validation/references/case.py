"""A trade as plain data, from which the engine and a reference each build their own objects."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from sde.models.definition import Definition


@dataclass(frozen=True)
class Case:
    """The names of a model's and a product's classes, and their arguments."""

    model: str
    market: dict[str, Any]
    product: str
    terms: dict[str, Any]

    @classmethod
    def of(cls, model: Definition, product: Definition) -> Self:
        return cls(_name(model), _arguments(model), _name(product), _arguments(product))

    @property
    def arguments(self) -> dict[str, Any]:
        return self.market | self.terms

    def but(self, **changes: Any) -> Self:
        """The same case with other arguments of the model or the product."""
        market = {name: changes.pop(name, value) for name, value in self.market.items()}
        return replace(self, market=market, terms=self.terms | changes)

    def dates(self) -> Sequence[float]:
        """The times at which the trade fixes, may be exercised, or loses a dividend."""
        expiry = self.terms["expiry"]
        own = schedule(self.terms.get("fixings", self.terms.get("exercises", ())), expiry)
        paid = [time for time, _ in self.market.get("cash_dividends", ()) if time <= expiry]
        return sorted({*own, *paid, expiry})


def schedule(dates: int | Sequence[float], expiry: float) -> Sequence[float]:
    if isinstance(dates, int):
        return [expiry * i / dates for i in range(1, dates + 1)]
    return dates


def _name(definition: Definition) -> str:
    """A user's subclass may change anything, so its name must not match one of ours."""
    kind = type(definition)
    ours = kind.__module__.startswith(("sde.", "greeks."))
    return kind.__name__ if ours else f"{kind.__module__}.{kind.__name__}"


def _arguments(definition: Definition) -> dict[str, Any]:
    return {f.name: getattr(definition, f.name) for f in fields(definition) if f.init}

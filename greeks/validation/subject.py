"""A trade to be validated, and how to run it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from greeks.books.spelling import printable
from greeks.estimators.sensitivities import Quoted
from greeks.products.base import Product
from sde.models.base import Process


@dataclass(frozen=True)
class Subject:
    id: str
    model: Process | Quoted
    product: Product
    greeks: Sequence[str] | None = None
    paths: int | None = None
    steps: int | None = None
    scheme: str | None = None

    def terms(self) -> list[str]:
        """The product and the model as they would be typed, without what was left to default."""
        return [_typed(self.product), _typed(self.model)]


def _typed(definition: object) -> str:
    if isinstance(definition, Quoted):
        return repr(definition)
    shown = []
    for field in fields(definition):  # type: ignore[arg-type]
        value = getattr(definition, field.name, None) if field.init else field.default
        if callable(value):  # Its repr holds an address, which would differ from run to run.
            shown.append(f"{field.name}={getattr(value, '__name__', type(value).__name__)}")
        elif repr(value) != repr(field.default):
            shown.append(f"{field.name}={value!r}")
    return printable(f"{type(definition).__name__}({', '.join(shown)})")

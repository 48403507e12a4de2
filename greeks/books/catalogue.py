"""The models and products that a book can name, with the columns that their fields make."""

import inspect
import sys
from dataclasses import MISSING, dataclass, fields, is_dataclass
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple, get_type_hints

import greeks
import sde
from greeks.books.cells.forms import Form, form_of
from greeks.books.cells.scales import Scale, scale_of
from greeks.books.spelling import words
from greeks.products.base import Product
from sde.models.base import Process


class CellRule(NamedTuple):
    """How the cells under an argument's column are read."""

    form: Form
    scale: Scale
    required: bool


@dataclass(frozen=True)
class Kind:
    """A model or product class, as a book sees it."""

    name: str
    build: Any
    arguments: dict[str, CellRule]


def models() -> dict[str, Kind]:
    return _kinds(sde, Process)


def products() -> dict[str, Kind]:
    return _kinds(greeks, Product)


def columns_of(kinds: dict[str, Kind]) -> list[str]:
    return list(dict.fromkeys(name for kind in kinds.values() for name in kind.arguments))


def _kinds(package: ModuleType, base: type) -> dict[str, Kind]:
    exported = (getattr(package, name) for name in package.__all__ if name[0].isupper())
    classes = (each for each in exported if inspect.isclass(each) and issubclass(each, base))
    return {kind.name: kind for kind in map(_describe, classes) if kind}


def _describe(build: type) -> Kind | None:
    """None for a class that needs something no cell can hold."""
    if not is_dataclass(build) or inspect.isabstract(build):
        return None
    name = "_".join(words(build.__name__))
    arguments = {}
    for field in fields(build):
        if not field.init:
            continue
        required = field.default is MISSING and field.default_factory is MISSING
        if form := form_of(_annotation(build, field.name)):
            arguments[field.name] = CellRule(form, scale_of(build, field.name), required)
        elif required:
            return None
    return Kind(name, build, arguments)


def _annotation(build: type, name: str) -> object:
    """One field's type. The class's other annotations may use names that only mypy imports."""
    owner = next(base for base in build.__mro__ if name in inspect.get_annotations(base))
    field = SimpleNamespace(__annotations__={name: inspect.get_annotations(owner)[name]})
    return get_type_hints(field, vars(sys.modules[owner.__module__]))[name]

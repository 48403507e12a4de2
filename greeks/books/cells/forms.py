"""The forms that a cell may take, derived from the type annotation of its argument."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import numpy as np


@dataclass(frozen=True)
class Form:
    """The alternatives of an annotation that can be written in a cell."""

    words: tuple[str, ...] = ()
    none: bool = False
    flag: bool = False
    number: bool = False
    count: bool = False
    pairs: bool = False
    curve: type | None = None
    item: "Form | None" = None
    """The form of an item, if a list will do."""

    @property
    def is_schedule(self) -> bool:
        return self.count and not self.number and self.item is not None


def form_of(*annotations: Any) -> Form | None:
    """The form of a union of annotations, or None if no cell can hold one, as with a function."""
    kinds = list(_alternatives(annotations))
    items = [item for kind in kinds for item in _item_annotations(kind)]
    form = Form(
        words=tuple(word for k in kinds if get_origin(k) is Literal for word in get_args(k)),
        none=NoneType in kinds,
        flag=bool in kinds and float not in kinds,
        number=float in kinds,
        count=int in kinds,
        pairs=tuple[float, float] in items,
        curve=next(filter(_is_curve, kinds), None),
        item=form_of(*items) if items else None,
    )
    return None if form in (Form(), Form(none=True)) else form


def _alternatives(annotations: Iterable[Any]) -> Iterator[Any]:
    for annotation in annotations:
        if get_origin(annotation) in (Union, UnionType):
            yield from _alternatives(get_args(annotation))
        else:
            yield annotation


def _item_annotations(kind: Any) -> list[Any]:
    container, arguments = get_origin(kind) or kind, get_args(kind)
    if container is np.ndarray:
        return [float, Sequence[float]]
    if container in (Sequence, list) or (container is tuple and ... in arguments):
        return list(_alternatives(arguments[:1]))
    return []


def _is_curve(kind: Any) -> bool:
    return list(getattr(kind, "__dataclass_fields__", ())) == ["times", "values"]

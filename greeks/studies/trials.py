"""The runs that make up a study, with their refusals and doubts."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from greeks.engine.portfolio import value_one
from greeks.errors import AccuracyWarning, MethodError
from greeks.estimators.sensitivities import Quoted
from greeks.problems.settings import Settings
from greeks.products.base import Product
from greeks.results.result import Estimate, Result
from sde.checks import InputError, PathError, choice, shown
from sde.models.base import Process

_Point = TypeVar("_Point")

_NOTHING = Estimate(math.nan, math.nan, "", step_bias=Estimate(math.nan, math.nan, ""))


class Trial(NamedTuple):
    """One run of one Greek. An array stands as its total, and a failed run as NaN."""

    estimate: Estimate = _NOTHING
    result: Result | None = None
    error: ValueError | None = None

    @property
    def note(self) -> str:
        return str(self.error) if self.result is None else " ".join(self.result.warnings)

    def row(self, **more: object) -> dict[str, object]:
        return {"value": self.estimate.value, "stderr": self.estimate.stderr, **more}


def settings_for(greek: str, keywords: Mapping[str, Any]) -> Settings:
    if not isinstance(greek, str):
        raise InputError("greek", f'must be one name, such as "delta", not {shown(greek)}.')
    for name in keywords:
        choice("a keyword", name, inspect.signature(Settings.of).parameters)
    return Settings.of(**keywords)


def attempt(
    model: Process | Quoted, product: Product, greek: str, keywords: Mapping[str, Any]
) -> Trial:
    """Bad input raises. A refusal or an overflow is a finding, and the study goes on."""
    try:
        result = value_one(model, product, [greek], settings_for(greek, keywords))
    except (MethodError, PathError) as error:
        return Trial(error=error)
    return Trial(result[greek].total or result[greek], result)


def listed(name: str, items: Iterable[_Point]) -> list[_Point]:
    """The points of a study, of which there must be some."""
    try:
        found = [] if isinstance(items, str) else list(items)
    except TypeError:
        found = []
    if not found:
        raise InputError(name, f"must be a list with at least one entry, not {shown(items)}.")
    return found


def forbid(keywords: Mapping[str, object], *names: str) -> None:
    for name in names:
        if name in keywords:
            raise InputError(name, f"is set by this study, and cannot be {shown(keywords[name])}.")


def require_some(trials: Sequence[Trial]) -> None:
    """A curve with no point on it is an error, and the first run says why."""
    errors = [trial.error for trial in trials if trial.error]
    if len(errors) == len(trials):
        raise errors[0]


def tabulate(
    name: str,
    labels: Sequence[object],
    trials: Sequence[Trial],
    rows: Iterable[Mapping[str, object]],
    *,
    gaps_warn: bool = True,
) -> pd.DataFrame:
    """The study's table. Each doubt is raised once, at the line that called the study."""
    places: dict[str, list[str]] = {}
    for label, trial in zip(labels, trials, strict=True):
        gap = [trial.note] if gaps_warn else []
        for message in gap if trial.result is None else trial.result.warnings:
            places.setdefault(message, []).append(
                f"{label:g}" if isinstance(label, float) else str(label)
            )
    for message, where in places.items():
        warnings.warn(f"With {name} {', '.join(where)}: {message}", AccuracyWarning, stacklevel=3)
    frame = pd.DataFrame(list(rows), index=pd.Index(labels, name=name))
    return frame.assign(note=[trial.note for trial in trials])

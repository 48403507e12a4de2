"""Where the entries of an array Greek lie, and their names, such as `6M 4500`."""

from __future__ import annotations

import itertools
import math
from collections import ChainMap
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from greeks.books.trade import Trade
from greeks.estimators.sensitivities import resolve
from sde.models.base import plain_model
from sde.models.definition import Axis

#: A time this close to a whole number of days or months is one.
_ROUNDING = 1e-6
#: Names have the fewest of these digits that tell all the entries apart.
_DIGITS = (6, 10, 17)
#: The coordinates that a name can show, and as which part of it.
_COORDINATES = {"time": "time", "expiry": "time", "level": "level", "strike": "level"}


class Bucket(NamedTuple):
    """The place of an entry in one argument."""

    time: float | None = None
    level: float | None = None


#: For each argument of a Greek that is an array, the buckets of its entries, row by row.
Layout = tuple[tuple[Bucket, ...], ...]


def layout_of(trade: Trade, greek: str) -> Layout:
    """Empty if the entries have only their numbers, as those of several assets do."""
    model = plain_model(trade.model)
    found = resolve(trade.model, trade.product, greek)
    layout = tuple(_buckets(axes) for each in found for axes in each.axes(model))
    return layout if all(layout) else ()


def _buckets(axes: Sequence[Axis]) -> tuple[Bucket, ...]:
    points = [[dict(zip(a, at, strict=True)) for at in zip(*a.values(), strict=True)] for a in axes]
    places = (ChainMap(*parts) for parts in itertools.product(*points))
    if not axes or not {name for axis in axes for name in axis} <= _COORDINATES.keys():
        return ()
    return tuple(Bucket(**{_COORDINATES[name]: at for name, at in p.items()}) for p in places)


@lru_cache(maxsize=256)
def names_of(layout: Layout, today: date | None) -> Sequence[str]:
    """A name for each entry, row by row. A second derivative's has two parts: `6M / 1Y`."""
    parts = [_names(buckets, today) for buckets in layout]
    return tuple(map(" / ".join, itertools.product(*parts))) if parts else ()


def _names(buckets: Sequence[Bucket], today: date | None) -> list[str]:
    for digits in _DIGITS:
        names = [_name(bucket, today, digits) for bucket in buckets]
        if len(set(names)) == len(set(buckets)):
            break
    return names


def _name(bucket: Bucket, today: date | None, digits: int) -> str:
    time, level = bucket
    tenor = "" if time is None else _tenor(time, today, digits)
    return tenor if level is None else f"{tenor} {level:.{digits}g}".lstrip()


def _tenor(years: float, today: date | None, digits: int) -> str:
    months, days = round(12 * years), round(365 * years)
    is_days = math.isclose(days, 365 * years, abs_tol=_ROUNDING)
    if today and is_days:
        is_months = (today + relativedelta(months=months) - today).days == days
    else:
        is_months = math.isclose(months, 12 * years, abs_tol=_ROUNDING)
    if is_months and months:
        return f"{months}M" if months % 12 else f"{months // 12}Y"
    return f"{days}D" if is_days else f"{years:.{digits - 2}g}Y"

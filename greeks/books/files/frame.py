"""Rows of a DataFrame, as the text that a person would type for each cell."""

from datetime import date
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from greeks.books.files.limits import Line, filled_lines
from greeks.books.files.text import visible
from greeks.books.files.workbook import StoredNumber
from sde import Curve


def read_lines(frame: Any, name: str) -> list[Line]:
    """The header is row 1, as it would be in a file. An index that has a name is a column."""
    if levels := [n for n in frame.index.names if n is not None and n not in frame.columns]:
        frame = frame.reset_index(levels)
    rows = zip(frame.itertuples(index=False, name=None), frame.isna().to_numpy(), strict=True)
    body = (
        ["" if absent else _text(cell) for cell, absent in zip(*row, strict=True)] for row in rows
    )
    return filled_lines(chain([[_text(title) for title in frame.columns]], body), name)


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Real):
        # NumPy's print options can make `str` round.
        text = float.__repr__(value) if isinstance(value, float) else str(value)
        # A column of whole numbers becomes one of floats as soon as it has a gap.
        return StoredNumber(text.removesuffix(".0"))
    if isinstance(value, date | np.datetime64):
        return str(value)[:10]
    if isinstance(value, Curve):
        nodes = zip(value.times, value.values, strict=True)
        return StoredNumber(";".join(f"{time}:{level}" for time, level in nodes))
    if isinstance(value, list | tuple) or np.ndim(value):
        items = [_text(item) for item in value]
        if any(map(np.ndim, value)):
            return StoredNumber("|".join(items))
        text = ";".join(items) + ";" * (len(items) == 1)
        return StoredNumber(text) if all(isinstance(item, Real) for item in value) else text
    return visible(str(value)).strip()

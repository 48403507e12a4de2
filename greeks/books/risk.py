"""The result of pricing a book."""

from dataclasses import dataclass, field
from typing import NamedTuple

from greeks.books.problems import Failure


class RiskRow(NamedTuple):
    """One number of one trade, quantity included. The fields are the columns of the output."""

    id: str
    underlying: str
    greek: str
    """The name, with an index as in `vega[2]` for one entry of an array."""
    value: float
    stderr: float
    method: str
    unit: str = ""


@dataclass(frozen=True)
class Risk:
    rows: list[RiskRow] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

"""A row's numbers as people read them, in the page and in the terminal."""

from typing import NamedTuple

from greeks.results.result import rounded
from greeks.validation.rows import Row

#: Digits past the ninth are rounding, however small the standard error.
_ROUNDING = 1e-8
#: In standard errors: a larger error would widen its column, so it takes an exponent.
_LONGEST_ERROR = 1e4


class Cells(NamedTuple):
    value: str = ""
    stderr: str = ""
    interval: str = ""
    reference: str = ""
    error: str = ""
    step_bias: str = ""
    variance_times_cost: str = ""


def cells_of(row: Row) -> Cells:
    if row.value is None or row.stderr is None:
        return Cells()
    precision = max(row.stderr, _ROUNDING * abs(row.value))
    error = row.error_in_stderrs

    def number(value: float | None) -> str:
        return "" if value is None else rounded(value, precision)[0]

    return Cells(
        number(row.value),
        f"{row.stderr:.2g}",
        f"{number(row.low)} to {number(row.high)}",
        number(row.reference),
        "" if error is None else format(error, "+.1f" if abs(error) < _LONGEST_ERROR else "+.0e"),
        f"{row.step_bias:.2g}",
        f"{row.variance_times_cost:.2g}",
    )


def words(name: str) -> str:
    return name.replace("_", " ")

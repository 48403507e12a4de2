"""Raw and desk units."""

from typing import Literal

from greeks.books.rows import RiskRow

Units = Literal["raw", "desk"]

_RAW = {
    "price": "currency",
    "price_change": "currency",
    "delta": "per 1 spot",
    "gamma": "per 1 spot^2",
    "vega": "per 1.00 vol",
    "theta": "per year",
    "rho": "per 1.00 rate",
    "dividend_rho": "per 1.00 yield",
    "vanna": "per spot*vol",
    "volga": "per 1.00 vol^2",
}
_DESK = {
    "vega": ("per vol point", 100),
    "theta": ("per day", 365),
    "rho": ("per bp", 10_000),
    "dividend_rho": ("per bp", 10_000),
    "vanna": ("per spot*point", 100),
    "volga": ("per point^2", 10_000),
}
_AMOUNTS = ("value", "stderr", "step_bias", "step_bias_stderr")


def in_raw_units(greek: str, amount: float, units: Units) -> float:
    return amount * _DESK[greek][1] if units == "desk" and greek in _DESK else amount


def in_units(row: RiskRow, units: Units) -> RiskRow:
    """Scale a row of raw values, and name its unit."""
    greek = row.greek.partition("[")[0]
    if units == "desk" and greek in _DESK:
        unit, divisor = _DESK[greek]
        amounts = {n: x / divisor for n in _AMOUNTS if (x := getattr(row, n)) is not None}
        return row._replace(unit=unit, **amounts)
    return row._replace(unit=_RAW.get(greek, f"per 1 {greek.removeprefix('d_')}"))

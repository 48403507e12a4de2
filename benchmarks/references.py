"""QuantLib's prices and Greeks for the trades of the accuracy benchmarks."""

from typing import Any

from greeks.validation.references import quantlib
from greeks.validation.references.case import Case


def values(model: Any, product: Any, widen: float = 1, fineness: float = 1) -> dict[str, float]:
    case, names = Case.of(model, product), ("price", "delta", "gamma", "vega", "rho")
    return {name: quantlib.greek(case, name, widen, fineness) for name in names}

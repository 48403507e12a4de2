"""Monte Carlo Greeks, each with its standard error, by every method that is valid for it."""

import importlib
from typing import TYPE_CHECKING, Any

from greeks.engine.estimate import estimate
from greeks.errors import AccuracyWarning, MethodError
from greeks.products.asian import Asian
from greeks.products.autocallable import Autocallable
from greeks.products.barrier import Barrier, Touch
from greeks.products.basket import Basket
from greeks.products.bermudan import Bermudan
from greeks.products.custom import Cashflows, Payoff
from greeks.products.lookback import Lookback
from greeks.products.vanilla import Digital, European
from greeks.results.result import Estimate, Result

if TYPE_CHECKING:
    from greeks import distributions, studies
    from greeks.books.risk import risk
    from greeks.expectations.gradient import gradient
    from greeks.fits.calibrate import calibrate
    from greeks.quantlib.convert import from_quantlib
    from greeks.quotes.read import read_quotes
    from greeks.validation.validate import validate

#: Names from the edge, and the modules that are imported when they are first used.
_LAZY = {
    "calibrate": "greeks.fits.calibrate",
    "from_quantlib": "greeks.quantlib.convert",
    "gradient": "greeks.expectations.gradient",
    "read_quotes": "greeks.quotes.read",
    "risk": "greeks.books.risk",
    "validate": "greeks.validation.validate",
}

__all__ = [
    "AccuracyWarning",
    "Asian",
    "Autocallable",
    "Barrier",
    "Basket",
    "Bermudan",
    "Cashflows",
    "Digital",
    "Estimate",
    "European",
    "Lookback",
    "MethodError",
    "Payoff",
    "Result",
    "Touch",
    "calibrate",
    "distributions",
    "estimate",
    "from_quantlib",
    "gradient",
    "read_quotes",
    "risk",
    "studies",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name in ("distributions", "studies"):
        return importlib.import_module(f"greeks.{name}")
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return list(__all__)

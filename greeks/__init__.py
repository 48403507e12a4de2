"""Monte Carlo Greeks, each with its standard error, by every method that is valid for it."""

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
from greeks.runs.estimate import estimate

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
    "estimate",
]

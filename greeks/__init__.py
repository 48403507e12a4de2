"""Monte Carlo Greeks, each with its standard error, by every method that is valid for it."""

from greeks.errors import AccuracyWarning, MethodError
from greeks.products.asian import Asian
from greeks.products.custom import Cashflows, Payoff
from greeks.products.vanilla import Digital, European
from greeks.results.result import Estimate, Result
from greeks.runs.estimate import estimate

__all__ = [
    "AccuracyWarning",
    "Asian",
    "Cashflows",
    "Digital",
    "Estimate",
    "European",
    "MethodError",
    "Payoff",
    "Result",
    "estimate",
]

"""The trades on which accuracy is measured, and their true values."""

from greeks.validation.references import quantlib
from tests.cases import EUROPEAN, MARKET, TERMS, Case
from tests.references import laws

CALL = EUROPEAN
DIGITAL = Case("BlackScholes", MARKET, "Digital", TERMS)
BARRIER = Case("BlackScholes", MARKET, "Barrier", TERMS | {"barrier": 90.0, "knock": "down_out"})
#: 2 kappa long_variance is well below the square of vol_of_vol: the Feller condition is broken.
HESTON = Case(
    "Heston",
    {
        "spot": 100.0,
        "v0": 0.0175,
        "kappa": 1.5768,
        "long_variance": 0.0398,
        "vol_of_vol": 0.5751,
        "correlation": -0.5711,
        "rate": 0.05,
        "dividend": 0.02,
    },
    "European",
    TERMS,
)
BEST_OF_TWO = Case(
    "MultiBlackScholes",
    {"spot": [100.0, 90.0], "vol": [0.2, 0.3], "correlation": 0.3, "rate": 0.05, "dividend": 0.02},
    "Basket",
    TERMS | {"on": "best"},
)
SAMPLINGS = ("pseudo", "antithetic", "sobol")


def truth(case, name):
    return (quantlib if case.product == "Barrier" else laws).greek(case, name)


def truths(case, names):
    return {name: truth(case, name) for name in names}


def doubted(result, name):
    return any(warning.startswith(f"{name}:") for warning in result.warnings)

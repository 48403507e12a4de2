"""The trades and comparisons that the tests of products share."""

import numpy as np

from greeks.validation.references import quantlib
from tests.assertions import Sample, assert_agrees
from tests.cases import MARKET, TERMS, Case

GREEKS = ["delta", "gamma", "vega", "theta", "rho"]
PATHS = 2**16

TWO_ASSETS = MARKET | {"spot": [100.0, 95.0], "vol": [0.2, 0.3], "correlation": 0.4}

BARRIER = Case(
    "BlackScholes", MARKET, "Barrier", TERMS | {"barrier": 90.0, "knock": "down_out", "rebate": 3.0}
)
TOUCH = Case(
    "BlackScholes",
    MARKET,
    "Touch",
    {"option_type": "one_touch", "barrier": 115.0, "expiry": 1.0, "direction": "up", "cash": 10.0},
)
LOOKBACK = Case("BlackScholes", MARKET, "Lookback", TERMS)
BASKET = Case("MultiBlackScholes", TWO_ASSETS, "Basket", TERMS)
BERMUDAN = Case("BlackScholes", MARKET, "Bermudan", TERMS | {"option_type": "put", "exercises": 4})


def run(case, names=GREEKS, **options):
    """An estimate with the sampling that a user gets by default."""
    return case.estimate(names, **{"paths": PATHS, "sampling": None} | options)


def assert_matches(case, limits, reference=quantlib.greek, **options):
    """Compare with a reference each result for which `limits` has a greatest standard error."""
    __tracebackhide__ = True
    result = run(case, [name for name in limits if name != "price"], **options)
    for name, limit in limits.items():
        expected = reference(case, name)
        bias = 1e-6 * (1 + np.abs(expected))  # of the reference's differences
        assert_agrees(result[name], expected, max_stderr=limit, bias=bias, label=name)


def combined(*terms):
    """The sum of (weight, estimate) pairs, whose errors must be independent."""
    return Sample(
        sum(weight * np.asarray(each.value) for weight, each in terms),
        np.sqrt(sum(np.square(weight * np.asarray(each.stderr)) for weight, each in terms)),
    )


def assert_same(first, second, *, max_stderr, bias=0.0, label="difference"):
    """Compare two independent estimates."""
    __tracebackhide__ = True
    gap = combined((1, first), (-1, second))
    assert_agrees(gap, np.zeros_like(gap.value), max_stderr=max_stderr, bias=bias, label=label)

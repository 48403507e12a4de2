"""Compares the engine with QuantLib, to an accuracy in proportion to each Greek's natural size."""

import math

from greeks.validation.references import quantlib
from greeks.validation.references.differences import arguments_of
from tests.assertions import assert_agrees

FIRST_ORDER = ["delta", "vega", "theta", "rho", "dividend_rho"]
SECOND_ORDER = ["gamma", "vanna", "volga"]
PATHS = 2**19


def natural_size(case, name):
    """The spread of the payoff, over the change in each argument that moves the law by as much."""
    spot, vol, expiry = (case.arguments[argument] for argument in ("spot", "vol", "expiry"))
    width = spot * vol * math.sqrt(expiry)
    moves = {
        "spot": width,
        "strike": width,
        "vol": vol,
        "now": expiry,
        "expiry": expiry,
        "rate": vol / math.sqrt(expiry),
        "dividend": vol / math.sqrt(expiry),
        "cash": case.terms.get("cash"),
    }
    payoff = case.terms.get("cash", spot) if case.product == "Digital" else width
    return payoff / math.prod(moves[argument] for argument in arguments_of(name))


def noisiness(case, name, method):
    """How much noisier than the rest some estimators are by their nature."""
    if method == "finite_difference" and case.product == "Digital":
        # Across a jump, the variance grows as 1 / bump, or at second order as 1 / bump³.
        return 100 if name in SECOND_ORDER else 2
    # This score is a polynomial of degree four in the noise.
    return 4 if (name, method) == ("volga", "likelihood_ratio") else 1


def assert_matches_quantlib(case, names, *, method="auto", precision=0.01, **options):
    """`precision` bounds each standard error, as a share of the Greek's natural size."""
    result = case.estimate(names, method=method, **{"paths": PATHS} | options)
    for name in ["price", *names]:
        size = natural_size(case, name)
        bumped = name != "price" and result[name].method == "finite_difference"
        assert_agrees(
            result[name],
            quantlib.greek(case, name),
            max_stderr=precision * size * noisiness(case, name, method),
            bias=(1e-3 if bumped else 1e-6) * size,
            label=f"{name} by {result[name].method}",
        )
    if method != "auto":
        assert {result[name].method for name in names} == {method}
    return result

"""Correlated assets, against the lognormal law of a product of powers and Margrabe's formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import greeks
import sde
from tests.models.markets import assert_near
from tests.references import laws

MATRIX = np.array([[1.0, 0.5, -0.2], [0.5, 1.0, 0.3], [-0.2, 0.3, 1.0]])
MARKET = {
    "spot": np.array([100.0, 90.0, 110.0]),
    "vol": np.array([0.2, 0.3, 0.25]),
    "dividend": np.array([0.0, 0.02, 0.04]),
    "correlation": MATRIX,
    "rate": 0.05,
}
POWERS = np.array([0.5, 0.3, 0.2])


def index(path):
    return np.exp(np.log(path[-1]) @ POWERS)


CALL = greeks.Payoff(lambda path: np.maximum(index(path) - 100, 0.0), times=[1.0])
DIGITAL = greeks.Payoff(lambda path: index(path) > 100, times=[1.0])


def price(product, spot, vol, dividend, correlation, rate):
    matrix = np.where(np.eye(3), 1.0, correlation)
    variance = (POWERS * vol) @ matrix @ (POWERS * vol)
    mean = POWERS @ (np.log(spot) + rate - dividend - vol**2 / 2)
    values = laws.lognormal(np.exp(mean + variance / 2), variance, 100)
    return np.exp(-rate) * values[product is DIGITAL]


def slope(product, market, *moves):
    if not moves:
        return price(product, **market)
    (name, direction), *others = moves
    bump = 0.02 if name == "spot" else 1e-4
    up, down = (
        slope(product, market | {name: market[name] + h * direction}, *others)
        for h in (bump, -bump)
    )
    return (up - down) / (2 * bump)


def estimate(product, market, names, **options):
    return greeks.estimate(sde.MultiBlackScholes(**market), product, names, **options)


def pair(i, j):
    direction = np.zeros((3, 3))
    direction[i, j] = direction[j, i] = i != j
    return direction


@pytest.mark.parametrize(
    ("product", "method"), [(CALL, "auto"), (DIGITAL, "likelihood_ratio")], ids=["call", "digital"]
)
def test_greeks_for_each_asset_and_pair(product, method):
    units = np.eye(3)
    first = {"delta": "spot", "vega": "vol", "dividend_rho": "dividend"}
    expected = {g: [slope(product, MARKET, (n, u)) for u in units] for g, n in first.items()}
    expected["gamma"] = [
        [slope(product, MARKET, ("spot", a), ("spot", b)) for b in units] for a in units
    ]
    expected["d_correlation"] = [
        [slope(product, MARKET, ("correlation", pair(i, j))) for j in range(3)] for i in range(3)
    ]
    result = estimate(
        product, MARKET, expected, method=method, paths=2**15 if product is CALL else 2**20
    )
    for name, reference in expected.items():
        assert_near(result[name], reference, precision=0.1, bias=1e-5, label=name)
    together = {"gamma": [("spot", 1.0)] * 2, "d_correlation": [("correlation", 1.0)]}
    for name, moves in together.items():
        reference = slope(product, MARKET, *moves)
        assert_near(result[name].total, reference, precision=0.1, bias=1e-5, label=name)


def test_one_correlation_moves_every_pair():
    market = MARKET | {"correlation": 0.4}
    found = estimate(CALL, market, ["d_correlation"], method="pathwise")["d_correlation"]
    assert_near(found, slope(CALL, market, ("correlation", 1.0)), precision=0.01, bias=1e-5)


SINGULAR = {"one": 1.0, "least": -0.5, "opposite": [[1, -1, 0.3], [-1, 1, -0.3], [0.3, -0.3, 1]]}


@pytest.mark.parametrize("correlation", SINGULAR.values(), ids=SINGULAR)
@pytest.mark.parametrize("product", [CALL, DIGITAL], ids=["call", "digital"])
def test_a_singular_matrix_has_deltas_and_vegas(product, correlation):
    market = MARKET | {"correlation": correlation}
    result = estimate(product, market, ["delta", "vega"])
    for greek, name in [("delta", "spot"), ("vega", "vol")]:
        reference = [slope(product, market, (name, unit)) for unit in np.eye(3)]
        # Without a density a digital is bumped, which costs the square of the bump.
        bias = 0.01 if result[greek].method == "finite_difference" else 1e-5
        assert_near(result[greek], reference, precision=0.1, bias=bias, label=greek)
    with pytest.raises(ValueError, match="d_correlation.*singular"):
        estimate(product, market, ["d_correlation"])


@pytest.mark.parametrize("correlation", [-1.0, 0.3, 1.0])
def test_an_exchange_option(correlation):
    market = {"spot": [100, 95], "vol": [0.3, 0.2], "correlation": correlation, "rate": 0.05}
    exchange = greeks.Payoff(lambda path: np.maximum(path[-1][0] - path[-1][1], 0.0), times=[1.0])
    value, above = laws.lognormal(100, 0.13 - 0.12 * correlation, 95)
    result = estimate(exchange, market, ["delta"], method="pathwise")
    assert_near(result["price"], value, precision=1e-3)
    assert_near(result["delta"], [(value + 95 * above) / 100, -above], precision=0.01)


@given(st.floats(-0.5, 1.0))
def test_a_number_is_the_matrix_that_is_filled_with_it(correlation):
    number, matrix = (
        sde.simulate(sde.MultiBlackScholes(**MARKET | {"correlation": c}), [1.0], paths=16).values
        for c in (correlation, np.where(np.eye(3), 1.0, correlation))
    )
    np.testing.assert_allclose(number, matrix, rtol=1e-6)

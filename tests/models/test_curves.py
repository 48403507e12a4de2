"""Term structures, against Black's formula on the forward and variance that the curves imply."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import greeks
import sde
from greeks.validation.references.differences import derivative
from tests.models.markets import assert_near
from tests.references import laws

TIMES = np.array([0.25, 1.0, 2.0])
NODES = {
    "rate": np.array([0.02, 0.04, 0.05]),
    "dividend": np.array([0.03, 0.01, 0.015]),
    "vol": np.array([0.3, 0.24, 0.22]),
}
BUMPS = (1e-5, -1e-5)
BUCKETS = {"rho": "rate", "dividend_rho": "dividend", "vega": "vol"}
MODEL = sde.BlackScholes(spot=100, **{name: sde.Curve(TIMES, v) for name, v in NODES.items()})


def accrued(rates, now, times):
    return np.interp(times, TIMES, rates) * times - np.interp(now, TIMES, rates) * now


def variance(vols, time):
    inside = np.clip(time, TIMES[0], TIMES[-1])
    return np.interp(inside, TIMES, vols**2 * TIMES) * time / inside


def geometric_call(fixings, rate, dividend, vol, now=0.0):
    """With one fixing, this is a European call."""
    variances = variance(vol, fixings) - variance(vol, now)
    mean = np.mean(accrued(rate - dividend, now, fixings) - variances / 2)
    spread = np.minimum.outer(variances, variances).mean()
    value, _ = laws.lognormal(100 * np.exp(mean + spread / 2), spread, 100)
    return value * np.exp(-accrued(rate, now, fixings[-1]))


def slope(fixings, name, direction):
    point = NODES | {"now": 0.0}

    def moved(by):
        return geometric_call(np.array(fixings), **point | {name: point[name] + by * direction})

    return derivative(moved, {"by": 0.0}, ["by"], {"by": 1e-4})


@pytest.mark.parametrize("fixings", [[0.1], [1.0], [1.4], [3.0], [0.2, 0.7, 1.0, 1.6]], ids=str)
def test_each_node_has_its_own_sensitivity(fixings):
    product = greeks.Asian("call", 100, fixings[-1], fixings=fixings, average="geometric")
    result = greeks.estimate(MODEL, product, [*BUCKETS, "theta"], paths=2**15, method="pathwise")
    assert_near(result["price"], geometric_call(np.array(fixings), **NODES), precision=1e-3)
    assert_near(result["theta"], slope(fixings, "now", 1.0), precision=0.01, bias=1e-6)
    for greek, name in BUCKETS.items():
        found, buckets = result[greek], [slope(fixings, name, unit) for unit in np.eye(3)]
        assert_near(found, buckets, precision=0.01, bias=1e-6, label=greek)
        assert_near(found.total, slope(fixings, name, 1.0), precision=0.01, bias=1e-6, label=greek)
        assert found.value.sum() == pytest.approx(found.total.value)


def test_a_digital_has_bucket_vegas_and_rhos():
    def price(rate, dividend, vol):
        forward = 100 * np.exp(accrued(rate - dividend, 0.0, 1.4))
        return laws.lognormal(forward, variance(vol, 1.4), 100)[1] * np.exp(-accrued(rate, 0, 1.4))

    result = greeks.estimate(
        MODEL,
        greeks.Digital("call", 100, 1.4),
        ["vega", "rho"],
        paths=2**15,
        method="weak_derivative",
    )
    for greek, name in [("vega", "vol"), ("rho", "rate")]:
        moves = [[price(**NODES | {name: NODES[name] + h * u}) for u in np.eye(3)] for h in BUMPS]
        buckets = np.subtract(*moves) / np.subtract(*BUMPS)
        assert_near(result[greek], buckets, precision=0.02, bias=1e-6, label=greek)


def test_a_normal_volatility_curve_gives_its_total_variance():
    model = sde.Bachelier(spot=100, vol=sde.Curve(TIMES, 100 * NODES["vol"]))
    result = greeks.estimate(model, greeks.European("call", 100, 1.4), [], paths=2**14)
    reference, _ = laws.normal(100, variance(100 * NODES["vol"], 1.4), 100)
    assert_near(result["price"], reference, precision=1e-3)


def test_a_stretch_without_forward_variance_has_a_price_but_no_vega():
    model = sde.BlackScholes(spot=100, vol=sde.Curve([0.25, 1.0], [0.4, 0.2]))
    product = greeks.Payoff(lambda path: np.maximum(path[-1] - 100, 0.0), times=[0.25, 1.0])
    found = greeks.estimate(model, product, [], paths=2**15)["price"]
    assert_near(found, laws.lognormal(100, 0.04, 100)[0], precision=1e-3)
    with pytest.raises(ValueError, match="vega.*forward variance"):
        greeks.estimate(model, product, ["vega"])


@given(rate=st.floats(-0.05, 0.2), vol=st.floats(0.01, 1.0), time=st.floats(0.01, 5.0))
def test_a_flat_curve_gives_the_paths_of_its_number(rate, vol, time):
    curves = {"rate": sde.Curve(TIMES, [rate] * 3), "vol": sde.Curve(TIMES, [vol] * 3)}
    flat, curved = (
        sde.simulate(sde.BlackScholes(spot=100, **market), [time / 2, time], paths=16).values
        for market in ({"rate": rate, "vol": vol}, curves)
    )
    np.testing.assert_allclose(curved, flat, rtol=1e-10)

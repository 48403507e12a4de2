"""Local volatility, against a fine grid for its PDE."""

import functools

import numpy as np
import pytest

from tests.models.markets import LOCAL_VOL, SURFACE, assert_near, check, digital, estimate
from tests.references import laws

# The scheme has weak order 1, and takes 128 steps here: errors are a fraction of 1 / 128.
STEP_BIAS = 0.002


@functools.cache
def node_vegas(product):
    case = digital(LOCAL_VOL) if product == "Digital" else LOCAL_VOL
    up, down = (
        [laws.price(case.but(vols=SURFACE["vols"] + h * unit.reshape(2, 3))) for unit in np.eye(6)]
        for h in (1e-4, -1e-4)
    )
    return np.subtract(up, down).reshape(2, 3) / 2e-4


def test_the_first_order_greeks():
    names = ["delta", "vega", "theta", "rho"]
    result = check(LOCAL_VOL, names, precision=0.005, bias=STEP_BIAS, method="pathwise")
    assert_near(result["vega"], node_vegas("European"), precision=0.005, bias=STEP_BIAS)
    assert result["vega"].value.sum() == pytest.approx(result["vega"].total.value)


def test_a_digital_has_a_vega_for_each_node():
    found = estimate(digital(LOCAL_VOL), ["vega"])["vega"]
    assert_near(found, node_vegas("Digital"), precision=0.05, bias=STEP_BIAS)


# Few paths reach the far nodes, which does not matter when both methods see the same ones.
@pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")
def test_the_sweep_over_a_large_grid_matches_bumps_on_the_same_paths():
    times, levels = np.linspace(0.1, 1.3, 6), np.linspace(60, 150, 8)
    case = LOCAL_VOL.but(times=times, levels=levels, vols=0.2 + np.outer(1 / times, 2 / levels))
    options = {"paths": 2**11, "steps": 12, "sampling": "pseudo"}
    swept = estimate(case, ["vega"], method="pathwise", **options)["vega"]
    bumped = estimate(case, ["vega"], method="finite_difference", bump=1e-7, **options)["vega"]
    np.testing.assert_allclose(swept.value, bumped.value, atol=1e-4)
    np.testing.assert_allclose(swept.stderr, bumped.stderr, atol=1e-4)
    assert not swept.value[-1].any(), "the last row lies past the expiry"

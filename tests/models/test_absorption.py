"""CEV with a small beta, where the tangents of paths near 0 have infinite variance."""

import pytest
from scipy.stats import ncx2

import greeks
import sde
from tests.assertions import assert_agrees

PUT = greeks.European("put", 100, 1.0)


def exact(vol, beta=0.25):
    """Schroder's formula for the put at the money, with no rates."""
    x, freedom = 100 ** (2 - 2 * beta) / (vol * (1 - beta)) ** 2, 1 / (1 - beta)
    return 100 * (ncx2.sf(x, freedom + 2, x) - ncx2.cdf(x, freedom, x))


def test_auto_avoids_the_tangent():
    found = greeks.estimate(sde.CEV(spot=100, vol=20, beta=0.25), PUT, "vega", paths=2**15)
    assert found["vega"].method == "finite_difference"
    # The allowance is Euler's error of 1.8%. A pathwise estimate falls 8% short.
    assert_agrees(found["vega"], (exact(20.01) - exact(19.99)) / 0.02, max_stderr=0.008, bias=0.025)


def test_pathwise_warns_only_if_paths_can_reach_zero():
    options = {"method": "pathwise", "paths": 4096}
    with pytest.warns(greeks.AccuracyWarning, match="infinite variance|paths carry|paths explode"):
        result = greeks.estimate(sde.CEV(spot=100, vol=20, beta=0.25), PUT, "vega", **options)
    assert any("infinite variance" in warning for warning in result.warnings)
    assert not greeks.estimate(sde.CEV(spot=100, vol=6, beta=0.25), PUT, "vega", **options).warnings

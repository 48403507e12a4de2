"""Heston's model where Feller's condition fails."""

import pytest

import greeks
from tests.assertions import assert_agrees
from tests.models.markets import HESTON, USUAL, check, digital, estimate

PARAMETERS = ["d_v0", "d_kappa", "d_long_variance", "d_vol_of_vol", "d_correlation"]


def test_the_usual_greeks():
    check(HESTON, USUAL, precision=0.01)


def test_all_five_parameters():
    # The call hardly depends on the correlation, so that error is a large share of its Greek.
    result = check(HESTON, PARAMETERS, precision=0.1, method="pathwise")
    assert all(result[name].stderr < 0.01 * result[name].value for name in ("d_v0", "price"))


def test_a_digital():
    check(digital(HESTON), ["delta", "d_v0", "d_vol_of_vol"], precision=0.06, method="malliavin")


@pytest.mark.parametrize("steps", [32, 128])
def test_the_error_of_d_v0_does_not_grow_with_the_steps(steps):
    result = HESTON.estimate(["d_v0"], paths=200_000, steps=steps)
    assert_agrees(result["d_v0"], 53.0023, max_stderr=0.4)


@pytest.mark.parametrize("scheme", ["euler", "log_euler"])
def test_full_truncation_warns_of_its_tangent(scheme):
    with pytest.warns(greeks.AccuracyWarning) as caught:
        estimate(HESTON, ["d_v0"], scheme=scheme, method="pathwise", paths=2**10)
    assert any("d_v0" in str(w.message) and "Feller" in str(w.message) for w in caught)


def test_full_truncation_is_right_and_quiet_when_the_condition_holds():
    # Euler's error in this Greek is 0.7% at the default steps, which Sobol points would resolve.
    options = {"scheme": "euler", "method": "pathwise", "steps": 512, "paths": 2**12}
    check(HESTON.but(vol_of_vol=0.1), ["d_v0"], precision=0.01, **options)


@pytest.mark.parametrize(
    ("edge", "names"),
    [
        ({"vol_of_vol": 0.0, "strike": 115.0}, PARAMETERS[:4]),
        ({"v0": 0.0}, PARAMETERS[:4]),
        ({"correlation": -1.0}, PARAMETERS[:4]),
        ({"correlation": 1.0, "option_type": "put"}, PARAMETERS[:4]),
        # The variance starts high: where it can die at 0, its tangent is heavy-tailed, and warns.
        ({"kappa": 0.0, "vol_of_vol": 0.1, "v0": 0.09}, ["d_v0", "d_kappa", "d_vol_of_vol"]),
    ],
    ids=["no_vol_of_vol", "no_variance", "correlation_-1", "correlation_1", "no_reversion"],
)
def test_edges(edge, names):
    check(HESTON.but(**edge), names, precision=0.06, method="pathwise")


@pytest.mark.parametrize("correlation", [-1.0, 1.0])
def test_d_correlation_at_its_edge_is_refused(correlation):
    with pytest.raises(ValueError, match="d_correlation.*edge"):
        estimate(HESTON.but(correlation=correlation), ["d_correlation"])

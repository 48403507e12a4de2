"""Runs that go on until their standard errors are small enough."""

import numpy as np
import pytest
from scipy.stats import norm

import greeks
import sde
from greeks.validation.references import quantlib
from tests.accuracy.trades import BEST_OF_TWO, CALL, DIGITAL, SAMPLINGS, truth
from tests.assertions import assert_agrees, bits


@pytest.mark.parametrize(
    ("sampling", "target"), [("pseudo", 1e-3), ("antithetic", 3e-4), ("sobol", 3e-5)]
)
def test_every_target_is_met_without_much_waste(sampling, target):
    targets = {"price": 1.0, "delta": target}
    result = CALL.estimate(["delta"], method="pathwise", sampling=sampling, tolerance=targets)
    for name, bound in targets.items():
        assert_agrees(result[name], truth(CALL, name), max_stderr=bound)
    assert result["delta"].stderr > target / 4


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_every_entry_of_an_array_meets_the_target(sampling):
    result = BEST_OF_TWO.estimate(
        ["delta"], method="pathwise", sampling=sampling, tolerance={"delta": 1e-3}
    )
    assert_agrees(result["delta"], quantlib.greek(BEST_OF_TWO, "delta"), max_stderr=1e-3)


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("most", [1_024, 20_032])
def test_max_paths_stops_the_run_with_a_warning(sampling, most):
    with pytest.warns(greeks.AccuracyWarning, match="delta: the tolerance was not met"):
        result = CALL.estimate(
            ["delta"],
            method="pathwise",
            sampling=sampling,
            tolerance={"delta": 1e-9},
            max_paths=most,
        )
    assert result.paths == most
    assert_agrees(result["delta"], truth(CALL, "delta"), max_stderr=0.7 / most**0.5)


def test_the_bias_of_a_bump_stays_below_a_tight_tolerance():
    """A central difference would be off by 3e-6 here."""
    result = DIGITAL.estimate(["d_strike"], sampling="sobol", tolerance={"d_strike": 4e-7})
    deviation, drift = 0.2, 0.05 - 0.02 - 0.2**2 / 2
    expected = -np.exp(-0.05) * norm.pdf(drift / deviation) / (100 * deviation)
    assert_agrees(result["d_strike"], expected, max_stderr=4e-7)


def test_a_run_in_stages_uses_each_path_once():
    options = {"method": "pathwise", "tolerance": {"delta": 1e-3}}
    staged, again = (CALL.estimate(["delta"], threads=n, **options) for n in (1, 2))
    whole = CALL.estimate(["delta"], method="pathwise", paths=staged.paths)
    assert bits(staged, staged) == bits(again, again)
    assert staged["delta"].value == pytest.approx(whole["delta"].value, rel=1e-12)
    assert staged["delta"].stderr == pytest.approx(whole["delta"].stderr, rel=1e-9)


def test_noise_too_faint_for_the_first_look_rules_out_phantoms():
    model = sde.Heston(
        spot=100, v0=0.04, kappa=1.5, long_variance=0.04, vol_of_vol=0.3, correlation=1e-7 - 1
    )
    call = greeks.European("call", 100, 1.0)
    with pytest.raises(greeks.MethodError, match="the noise vanishes"):
        greeks.estimate(model, call, "delta", method="weak_derivative", tolerance={"delta": 1.0})

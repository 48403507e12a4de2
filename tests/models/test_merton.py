"""Merton's jump diffusion, against its Poisson mixture of Black's formula."""

import pytest

import greeks
from tests.assertions import assert_agrees
from tests.models.markets import MERTON, USUAL, check, digital, estimate
from tests.references import laws


def test_the_usual_greeks():
    check(MERTON, USUAL, precision=0.005)


def test_the_sizes_of_jumps():
    check(MERTON, ["d_jump_mean", "d_jump_vol"], precision=0.01, method="pathwise")


@pytest.mark.parametrize("method", ["weak_derivative", "likelihood_ratio"])
@pytest.mark.parametrize("steps", [None, 5])
def test_the_jump_rate_and_theta(method, steps):
    check(MERTON, ["d_jump_rate", "theta"], precision=0.1, method=method, steps=steps, paths=2**17)


def test_a_digital():
    case = digital(MERTON).but(strike=80.0)
    check(case, ["d_jump_rate", "theta"], precision=0.03, method="weak_derivative")


def test_the_first_jump_has_a_sensitivity():
    check(MERTON.but(jump_rate=0.0), ["d_jump_rate"], precision=0.005)


@pytest.mark.parametrize(("method", "rate"), [("pathwise", 0.8), ("likelihood_ratio", 0.0)])
def test_a_method_that_cannot_see_the_jump_rate_is_refused(method, rate):
    with pytest.raises(greeks.MethodError, match="weak_derivative"):
        estimate(MERTON.but(jump_rate=rate), ["d_jump_rate"], method=method)


@pytest.mark.parametrize("vol", [0.0, 1e-9])
def test_gamma_without_diffusion_is_right_or_doubted(vol):
    try:
        found = estimate(MERTON.but(vol=vol), ["gamma"])["gamma"]
    except greeks.AccuracyWarning:
        return
    assert_agrees(found, laws.greek(MERTON.but(vol=1e-9), "gamma"), max_stderr=0.002)

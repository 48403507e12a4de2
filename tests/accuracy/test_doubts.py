"""An error bar is honest or comes with a warning, and is 0 only for an exact value."""

import math

import pytest

import greeks
import sde
from tests.accuracy.trades import BEST_OF_TWO, CALL, DIGITAL, SAMPLINGS, doubted, truths
from tests.assertions import assert_agrees, assert_exact
from tests.user_models import brownian_motion

pytestmark = pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")

METHODS = ("auto", "likelihood_ratio", "weak_derivative", "malliavin", "finite_difference")


def assert_honest(case, names, seeds, **options):
    expected = truths(case, ["price", *names])
    for seed in range(seeds):
        result = case.estimate(names, seed=seed, threads=1, **options)
        for name, found in result.items():
            assert found.stderr > 0, result
            # Over thousands of skewed estimates, this looks for bars that are wrong outright.
            near = abs(found.value - expected[name]) <= 7 * found.stderr
            assert near or doubted(result, name), f"{name} is {expected[name]}\n{result}"


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("strike", [200.0, 400.0])
def test_few_contributing_paths_are_warned_of(sampling, strike):
    with pytest.warns(greeks.AccuracyWarning, match="delta: .* paths"):
        CALL.but(strike=strike).estimate(
            ["delta"], method="pathwise", sampling=sampling, paths=4096
        )


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_heavy_tails_are_warned_of(sampling):
    with pytest.warns(greeks.AccuracyWarning, match="price: .* carry all the variance"):
        CALL.but(vol=2.0, expiry=10.0).estimate([], sampling=sampling)


@pytest.mark.parametrize("method", [*METHODS, "combined"])
@pytest.mark.parametrize("strike", [45.0, 55.0, 100.0, 180.0])
def test_digitals_at_any_strike(method, strike):
    for sampling in SAMPLINGS:
        case = DIGITAL.but(strike=strike)
        assert_honest(case, ["delta"], 20, method=method, sampling=sampling, paths=8192)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("paths", [2, 3, 10, 64])
def test_tiny_path_counts(method, paths):
    for sampling in SAMPLINGS:
        assert_honest(DIGITAL, ["delta"], 10, method=method, sampling=sampling, paths=paths)


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_rounding_error_is_not_taken_for_the_variance_of_a_difference(sampling):
    options = {"method": "finite_difference", "sampling": sampling, "paths": 8192}
    assert_honest(CALL.but(strike=45.0), ["gamma"], 10, **options)


def test_a_control_variate_whose_mean_no_path_can_reach():
    case = CALL.but(option_type="put", vol=5.0, expiry=10.0)
    result = case.estimate(["delta"], sampling="sobol")
    assert result["delta"].value == pytest.approx(0.0, abs=1e-6)


def test_an_entry_that_no_path_moved_is_not_called_exact():
    case = BEST_OF_TWO.but(spot=[100.0, 30.0], vol=[0.2, 0.2])
    result = case.estimate(["delta"], method="pathwise", sampling="sobol", paths=4096)
    assert result["delta"].stderr.min() > 0


def test_antithetic_pairs_that_cancel_by_luck_are_not_called_exact():
    payoff = greeks.Payoff(lambda path: path[-1] + (path[-1] > 5.0), times=[1.0])
    result = greeks.estimate(
        brownian_motion(), payoff, [], steps=1, sampling="antithetic", paths=4096
    )
    assert result["price"].stderr > 0
    assert doubted(result, "price")


def test_a_certain_path_still_depends_on_a_jump_rate_of_zero():
    model = sde.Merton(spot=100, vol=0, jump_rate=0, jump_mean=-1, jump_vol=0)
    result = greeks.estimate(model, greeks.European("put", 90, 1.0), ["d_jump_rate"], paths=4096)
    assert_agrees(result["d_jump_rate"], 90 - 100 / math.e, max_stderr=0.5)


def test_exact_values_have_no_error_and_no_warning():
    end = greeks.Payoff(lambda path: path[-1], times=[1.0])
    result = greeks.estimate(brownian_motion(), end, ["delta"], steps=1, method="pathwise")
    assert_exact(result, {"delta": 1.0})
    assert result["delta"].stderr == 0
    assert not result.warnings

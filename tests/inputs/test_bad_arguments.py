"""Bad input raises a `ValueError` that names the argument and the value."""

import math

import numpy as np
import pytest

import greeks
import sde
from tests import user_models
from tests.assertions import bits
from tests.cases import ARITHMETIC_ASIAN, CASH_DIGITAL, EUROPEAN, MARKET

NOT_FINITE = [math.nan, math.inf, -math.inf]
MAX_PATHS, MAX_STEPS = 10**11, 100_000


def assert_refused(action, *words):
    with pytest.raises(ValueError, match=words[0]) as refusal:
        action()
    # Large numbers may be printed with separators.
    message = str(refusal.value).replace(",", "")
    for word in words[1:]:
        assert str(word) in message


@pytest.mark.parametrize("value", NOT_FINITE)
@pytest.mark.parametrize("name", ["spot", "vol", "rate", "dividend", "strike", "expiry", "cash"])
def test_numbers_must_be_finite(name, value):
    assert_refused(CASH_DIGITAL.but(**{name: value}).build, name, value)


@pytest.mark.parametrize(
    ("case", "name", "value"),
    [
        (EUROPEAN, "spot", -1.5),
        (EUROPEAN, "spot", 0),
        (EUROPEAN, "spot", "high"),
        (EUROPEAN, "vol", -0.2),
        (EUROPEAN, "vol", None),
        (EUROPEAN, "strike", -1.5),
        (EUROPEAN, "strike", None),
        (EUROPEAN, "expiry", -0.5),
        (EUROPEAN, "option_type", "straddle"),
        (CASH_DIGITAL, "pays", "gold"),
        (ARITHMETIC_ASIAN, "average", "harmonic"),
        (ARITHMETIC_ASIAN, "fixings", 0),
        (ARITHMETIC_ASIAN, "fixings", -3),
        (ARITHMETIC_ASIAN, "fixings", 2.5),
    ],
)
def test_arguments_out_of_range(case, name, value):
    assert_refused(case.but(**{name: value}).build, name, value)


@pytest.mark.parametrize(
    ("name", "values", "culprit"),
    [
        ("fixings", [], ""),
        ("fixings", [0.75, 0.25], 0.25),
        ("fixings", [-0.25, 0.5], -0.25),
        ("fixings", [0.5, 1.5], 1.5),
        ("fixings", [0.5, math.nan], math.nan),
        ("past_fixings", [100.0, -3.5], -3.5),
        ("past_fixings", [math.inf], math.inf),
    ],
)
def test_bad_schedules(name, values, culprit):
    assert_refused(ARITHMETIC_ASIAN.but(**{name: values}).build, name, culprit)


@pytest.mark.parametrize("times", [[], [1.0, 0.5], [-0.5, 1.0], [0.5, math.inf], [math.nan]])
def test_bad_times(times):
    assert_refused(lambda: greeks.Payoff(lambda path: path[-1], times=times), "times")
    assert_refused(lambda: sde.simulate(sde.BlackScholes(**MARKET), times=times, paths=9), "times")


@pytest.mark.parametrize("value", NOT_FINITE)
@pytest.mark.parametrize("name", ["x0", "pull", "rate"])
def test_a_users_parameters_must_be_finite(name, value):
    arguments = user_models.NONLINEAR | {name: value}
    assert_refused(lambda: user_models.nonlinear(**arguments), name, value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("paths", 0),
        ("paths", -5),
        ("paths", 1000.5),
        ("paths", math.nan),
        ("paths", MAX_PATHS + 1),
        ("steps", 0),
        ("steps", 2.5),
        ("steps", MAX_STEPS + 1),
        ("seed", 1.5),
        ("threads", 0),
        ("method", "adjoint"),
        ("scheme", "heun"),
        ("sampling", "halton"),
    ],
)
def test_bad_options(name, value):
    assert_refused(lambda: EUROPEAN.estimate(["delta"], **{name: value}), name, value)


def test_the_most_steps_allowed_do_run():
    model = user_models.mean_reverting(x0=1.0, speed=1.0, level=0.0, noise=0.0)
    end = sde.simulate(model, times=[1.0], paths=2, steps=MAX_STEPS).values[0, 0]
    assert end == pytest.approx((1 - 1 / MAX_STEPS) ** MAX_STEPS, rel=1e-9)


def test_a_schedule_past_the_limit_is_refused_before_it_is_built():
    assert_refused(lambda: ARITHMETIC_ASIAN.but(fixings=10**12).estimate([]), "fixings", 10**12)


def test_a_simulation_too_large_to_hold_is_refused():
    model = sde.BlackScholes(**MARKET)
    times = np.linspace(0.001, 1.0, 1_000)
    assert_refused(lambda: sde.simulate(model, times=times, paths=MAX_PATHS), "paths")


@pytest.mark.parametrize("name", ["detla", "d_kappa", "d_option_type"])
def test_unknown_greeks(name):
    assert_refused(lambda: EUROPEAN.estimate([name]), name)


def test_a_greek_that_the_model_does_not_have():
    model = user_models.mean_reverting(**user_models.MEAN_REVERTING)
    payoff = greeks.Payoff(lambda path: path[-1], times=[1.0])
    assert_refused(lambda: greeks.estimate(model, payoff, ["vega"]), "vega")


def test_an_unknown_tangent():
    model = sde.BlackScholes(**MARKET)
    assert_refused(lambda: sde.simulate(model, times=[1.0], paths=9, tangents=["kappa"]), "kappa")


def test_milstein_is_for_one_dimension():
    model = user_models.coupled(**user_models.COUPLED)
    with pytest.raises(ValueError, match="(?i)milstein"):
        sde.simulate(model, times=[1.0], paths=9, scheme="milstein")


def test_models_and_products_are_immutable():
    model, product = EUROPEAN.build()
    with pytest.raises(AttributeError):
        model.spot = -1.0
    with pytest.raises(AttributeError):
        product.strike = -1.0


def test_a_product_keeps_its_own_copy_of_a_schedule():
    fixings = [0.5, 1.0]
    model, product = ARITHMETIC_ASIAN.but(fixings=fixings).build()
    before = greeks.estimate(model, product, [], paths=2_000)
    fixings[0] = 0.1
    assert bits(greeks.estimate(model, product, [], paths=2_000), ["price"]) == bits(
        before, ["price"]
    )


@pytest.mark.filterwarnings("error")
def test_integers_and_numpy_numbers_are_numbers():
    plain = ARITHMETIC_ASIAN.estimate([], paths=2_000, seed=3)
    mixed = ARITHMETIC_ASIAN.but(spot=100, strike=np.float32(100), expiry=1, fixings=np.int64(4))
    result = mixed.estimate([], paths=np.int64(2_000), seed=np.int32(3))
    assert bits(result, ["price"]) == bits(plain, ["price"])

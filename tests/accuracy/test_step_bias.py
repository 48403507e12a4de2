"""The measured error of the time step, against errors that are known."""

import math

import pytest

import greeks
import sde
from tests.accuracy.trades import BARRIER, CALL, DIGITAL, HESTON, truth
from tests.assertions import assert_agrees, bits
from tests.references import gaussian

OPTIONS = {"method": "pathwise", "sampling": "sobol", "step_bias": True}


def euler_call(steps):
    return math.exp(-0.05) * gaussian.euler_chain_expectation(
        lambda mean, deviation: gaussian.call(mean, deviation, 100.0),
        100.0,
        lambda t, x: 0.03 * x,
        lambda t, x: 0.2 * abs(x),
        1.0,
        steps,
    )


def test_euler_bias_is_twice_the_change_from_halving_the_step():
    found = CALL.estimate([], scheme="euler", steps=2, paths=2**19, **OPTIONS)["price"]
    assert_agrees(found, euler_call(2), max_stderr=1e-3)
    assert_agrees(found.step_bias, 2 * (euler_call(2) - euler_call(4)), max_stderr=2e-3)


def test_measuring_the_bias_leaves_the_estimate_alone():
    options = OPTIONS | {"scheme": "euler", "steps": 2, "paths": 2**12}
    measured, plain = (CALL.estimate([], **options | {"step_bias": b}) for b in (True, False))
    assert bits(measured, measured) == bits(plain, plain)
    assert plain["price"].step_bias is None
    assert {"step_bias", "step_bias_stderr"} <= set(measured.to_frame())


@pytest.mark.parametrize(
    ("case", "scheme", "bound"),
    [(HESTON, "log_euler", 0.02), (BARRIER, "euler", 0.005)],
    ids=["heston", "barrier"],
)
def test_the_bias_accounts_for_most_of_the_true_error(case, scheme, bound):
    found = case.estimate([], scheme=scheme, steps=4, paths=2**19, **OPTIONS)["price"]
    error = found.value - truth(case, "price")
    assert abs(error) > 10 * found.stderr
    assert_agrees(found.step_bias, error, max_stderr=bound, bias=0.2 * abs(error))


def test_a_users_model_with_jumps():
    """The mean follows a linear recursion, whose error at each step size is known."""
    model = sde.Model(
        x0=1.0,
        params={"often": 2.0},
        drift=lambda t, x, p: -x,
        diffusion=lambda t, x, p: 0.1,
        jumps=sde.Jumps(rate=lambda t, x, p: p.often, size=lambda t, x, p, z: 0.5 + 0.2 * z),
    )
    end = greeks.Payoff(lambda path: path[-1], times=[1.0])
    result = greeks.estimate(model, end, ["d_often"], steps=4, paths=2**16, step_bias=True)

    def mean(steps, x, often):
        for _ in range(steps):
            x = (x + 0.5 * often / steps) * (1 - 1 / steps)
        return x

    for name, start in {"price": (1.0, 2.0), "d_often": (0.0, 1.0)}.items():
        coarse, fine = mean(4, *start), mean(8, *start)
        assert_agrees(result[name], coarse, max_stderr=2e-3)
        assert_agrees(result[name].step_bias, 2 * (coarse - fine), max_stderr=4e-3)


@pytest.mark.parametrize("case", [CALL, BARRIER], ids=["call", "barrier"])
def test_an_exact_scheme_has_no_bias(case):
    result = case.estimate(["delta"], **OPTIONS)
    for name, found in result.items():
        assert (found.step_bias.value, found.step_bias.stderr) == (0.0, 0.0)
        assert_agrees(found, truth(case, name), max_stderr=0.01)


@pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")
def test_a_bias_that_no_path_showed_is_not_called_exact():
    result = DIGITAL.but(strike=300.0).estimate([], scheme="euler", steps=4, paths=4096, **OPTIONS)
    assert result["price"].step_bias.stderr > 0

"""A method that would be biased or undefined is refused, never replaced."""

import numpy as np
import pytest

import greeks
import sde
from tests import user_models
from tests.cases import ASSET_DIGITAL, CASH_DIGITAL, EUROPEAN, GEOMETRIC_ASIAN, MARKET

METHODS = ["pathwise", "likelihood_ratio", "weak_derivative", "mixed", "finite_difference"]
FIXING_TODAY = GEOMETRIC_ASIAN.but(fixings=[0.0, 0.5, 1.0])
REFUSED = {
    "pathwise delta of a cash digital": (CASH_DIGITAL, "delta", "pathwise", {}),
    "pathwise vega of an asset digital": (ASSET_DIGITAL, "vega", "pathwise", {}),
    "pathwise strike of a digital": (CASH_DIGITAL, "d_strike", "pathwise", {}),
    "pathwise gamma of a call": (EUROPEAN, "gamma", "pathwise", {}),
    "pathwise vanna of a call": (EUROPEAN, "vanna", "pathwise", {}),
    "pathwise volga of an Asian": (GEOMETRIC_ASIAN, "volga", "pathwise", {}),
    "mixed gamma of a digital": (CASH_DIGITAL, "gamma", "mixed", {}),
    "mixed first order": (EUROPEAN, "delta", "mixed", {}),
    "score without noise": (EUROPEAN.but(vol=0.0), "delta", "likelihood_ratio", {}),
    "score of a digital's strike": (CASH_DIGITAL, "d_strike", "likelihood_ratio", {}),
    "mixed gamma with a fixing today": (FIXING_TODAY, "gamma", "mixed", {}),
    "score of Milstein": (EUROPEAN, "delta", "likelihood_ratio", {"scheme": "milstein"}),
    "phantoms of Milstein": (EUROPEAN, "delta", "weak_derivative", {"scheme": "milstein"}),
}


def test_a_method_error_is_a_value_error():
    assert issubclass(greeks.MethodError, ValueError)


@pytest.mark.parametrize(("case", "name", "method", "options"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_greek_and_a_method_that_works(case, name, method, options):
    with pytest.raises(greeks.MethodError, match=name) as refusal:
        case.estimate([name], method=method, **options)
    offered = [other for other in METHODS if other != method and other in str(refusal.value)]
    assert offered
    result = case.estimate([name], method=offered[0], paths=2**17, **options)
    assert result[name].method == offered[0]


def test_one_invalid_greek_refuses_the_whole_request():
    with pytest.raises(greeks.MethodError, match="gamma"):
        EUROPEAN.estimate(["delta", "gamma", "vega"], method="pathwise")


@pytest.mark.parametrize(
    "payoff",
    [
        lambda path: np.where(path[-1] > 100.0, 1.0, 0.0),
        lambda path: (path.max() < 120.0) * np.maximum(path[-1] - 100.0, 0.0),
        lambda path: np.sign(path[-1] - path[0]),
    ],
    ids=["where", "comparison", "sign"],
)
def test_jumps_are_found_in_a_users_payoff(payoff):
    model, product = sde.BlackScholes(**MARKET), greeks.Payoff(payoff, times=[0.5, 1.0])
    with pytest.raises(greeks.MethodError, match="jump"):
        greeks.estimate(model, product, ["delta"], method="pathwise")


@pytest.mark.parametrize(
    "payoff",
    [lambda path: abs(path[-1] - 100.0), lambda path: path.max()],
    ids=["abs", "max"],
)
def test_kinks_are_found_in_a_users_payoff(payoff):
    model, product = sde.BlackScholes(**MARKET), greeks.Payoff(payoff, times=[0.5, 1.0])
    with pytest.raises(greeks.MethodError, match="gamma"):
        greeks.estimate(model, product, ["gamma"], method="pathwise")


def test_a_drift_that_jumps_has_no_pathwise_derivative():
    model = sde.Model(
        x0=0.1,
        params={},
        drift=lambda t, x, p: np.where(x > 0.0, -1.0, 1.0),
        diffusion=lambda t, x, p: 0.5,
    )
    payoff = greeks.Payoff(lambda path: path[-1], times=[1.0])
    with pytest.raises(greeks.MethodError, match="pathwise"):
        greeks.estimate(model, payoff, ["delta"], method="pathwise", steps=8)


def test_a_users_model_without_noise_has_no_likelihood_ratio():
    model = user_models.mean_reverting(**user_models.MEAN_REVERTING | {"noise": 0.0})
    payoff = greeks.Payoff(lambda path: path[-1] ** 2, times=[1.0])
    with pytest.raises(greeks.MethodError, match="pathwise"):
        greeks.estimate(model, payoff, ["delta"], method="likelihood_ratio", steps=8)

"""A standard error is the scatter that other seeds would show."""

import numpy as np
import pytest

import greeks
import sde
from tests.cases import EUROPEAN, GEOMETRIC_ASIAN
from tests.estimators.black_scholes import FIRST_ORDER, SECOND_ORDER


# Runs this short may warn of heavy tails. Their errors must be right on average all the same.
@pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")
@pytest.mark.parametrize(
    ("method", "names"),
    [
        ("pathwise", FIRST_ORDER),
        ("mixed", SECOND_ORDER),
        ("likelihood_ratio", FIRST_ORDER + SECOND_ORDER),
        ("weak_derivative", FIRST_ORDER + SECOND_ORDER),
        ("finite_difference", FIRST_ORDER + SECOND_ORDER),
    ],
)
def test_standard_errors_match_the_scatter_over_seeds(method, names):
    runs = [
        GEOMETRIC_ASIAN.estimate(names, method=method, paths=8_000, seed=seed)
        for seed in range(150)
    ]
    for name in ["price", *names]:
        scatter = np.std([run[name].value for run in runs], ddof=1)
        claimed = np.sqrt(np.mean([run[name].stderr ** 2 for run in runs]))
        # The scatter of 150 runs is itself known to 6%.
        assert scatter == pytest.approx(claimed, rel=0.25), name


@pytest.mark.parametrize("paths", [1_001, 30_000, 1_000_003])
def test_standard_error_of_a_known_variance_under_a_huge_mean(paths):
    # A sum of squares would lose every digit of this variance.
    model = sde.Model(x0=1e9, params={}, drift=lambda t, x, p: 0.0, diffusion=lambda t, x, p: 1.0)
    payoff = greeks.Payoff(lambda path: path[-1], times=[1.0])
    result = greeks.estimate(model, payoff, [], paths=paths, steps=1, sampling="pseudo", seed=1)
    assert result["price"].stderr == pytest.approx(paths**-0.5, rel=4.5 / np.sqrt(2 * paths))


def test_the_baseline_spares_the_likelihood_ratio_a_constant_in_the_payoff():
    model, _ = EUROPEAN.build()

    def delta_error(constant):
        payoff = greeks.Payoff(
            lambda path, p: p.constant + np.maximum(path[-1] - 100.0, 0.0),
            times=[1.0],
            params={"constant": constant},
        )
        options = {"method": "likelihood_ratio", "sampling": "pseudo", "paths": 2**16}
        return greeks.estimate(model, payoff, ["delta"], **options)["delta"].stderr

    assert delta_error(1_000.0) < 2 * delta_error(0.0)

"""A traced payoff means what NumPy would make of it, path by path."""

import numpy as np
import pytest

import greeks
import sde

TIMES = [0.25, 0.5, 0.75, 1.0]
PAIR = sde.MultiBlackScholes(spot=[100, 50], vol=[0.2, 0.3], correlation=0.5)


def assigned(path):
    weights = np.zeros_like(path[0])
    weights[1] = path[0, 0] / 100
    return weights @ path[-1]


PAYOFFS = {
    "as float": lambda p: (p[-1, 0] / 100).astype("float64") + (p[0, 1] / 7).astype(int),
    "as bool": lambda p: np.maximum(p[-1, 0] - 100, 0).astype(bool) * 1.0,
    "diff": lambda p: np.diff(p).sum() + 3 * np.diff(p, axis=-2).max(),
    "second diff": lambda p: np.diff(p[:, 0], 2).max(),
    "clip": lambda p: p[-1].clip(60, 110).sum(),
    "array of values": lambda p: np.log(np.array([p[0, 0], p[1, 1]])).sum(),
    "assignment": assigned,
}


@pytest.mark.parametrize("name", PAYOFFS)
def test_the_price_is_the_mean_of_the_function_on_the_same_paths(name):
    options = {"paths": 256, "sampling": "pseudo"}
    expected = np.mean(
        [PAYOFFS[name](path) for path in sde.simulate(PAIR, TIMES, **options).values]
    )
    found = greeks.estimate(PAIR, greeks.Payoff(PAYOFFS[name], TIMES), [], **options)
    assert found["price"].value == pytest.approx(expected, rel=1e-12)


def test_writing_through_out_is_refused():
    def payoff(path):
        gains = path[-1] - 100
        np.maximum(gains, 0, out=gains)
        return gains.sum()

    with pytest.raises(ValueError, match="maximum with out="):
        greeks.estimate(PAIR, greeks.Payoff(payoff, TIMES), [])

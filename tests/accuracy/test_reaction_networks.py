"""Chemical Langevin equations, whose square roots give cusps to the paths that graze 0."""

import numpy as np
import pytest

import greeks
import sde
from tests.assertions import assert_agrees

PATHS = 2**14


def floored(rates):
    return np.sqrt(np.maximum(rates, 0))


def reflected(rates):
    return np.sqrt(abs(rates))


def network(x0, k, rates, changes, root=floored):
    changes = np.array(changes, dtype=float)
    return sde.Model(
        x0=x0,
        params={"k": k},
        drift=lambda t, x, p: changes @ np.stack(rates(x, p.k)),
        diffusion=lambda t, x, p: changes * root(np.stack(rates(x, p.k))),
    )


def birth_and_death(start):
    return network([start], 1.0, lambda x, k: [k * x[0], 1.1 * x[0]], [[1, -1]])


def epidemic(infected, root):
    def rates(x, k):
        return [k * x[0] * x[1] / 1000, 0.5 * x[1]]

    return network([1000 - infected, infected], 1.5, rates, [[-1, 0], [1, -1]], root)


def dimerisation(start):
    def rates(x, k):
        return [k * x[0] * (x[0] - 1) / 2, 0.5 * x[1]]

    return network([start, 0], 0.1, rates, [[-2, 2], [1, -1]])


def last(horizon):
    return greeks.Payoff(lambda path: path[-1][-1], [horizon])


def test_auto_keeps_pathwise_for_a_population_that_may_die_out():
    found = greeks.estimate(birth_and_death(10), last(2), "d_k", steps=256, paths=PATHS)["d_k"]
    assert found.method == "pathwise"
    # The mean is linear, so Euler's is known. The allowance is for paths that overshoot 0.
    assert_agrees(found, 20 * (1 - 0.2 / 256) ** 255, max_stderr=0.01, bias=0.01)


@pytest.mark.parametrize(
    ("model", "horizon"),
    [(epidemic(5, floored), 4), (epidemic(10, reflected), 4), (dimerisation(30), 2)],
    ids=["floored epidemic", "reflected epidemic", "dimerisation"],
)
def test_a_cusp_is_no_narrow_ramp(model, horizon):
    options = {"steps": 128 * horizon, "paths": 2**12}
    found = greeks.estimate(model, last(horizon), "d_k", method="pathwise", **options)["d_k"]
    k, bump = model.params["k"], 0.02 * model.params["k"]
    up, down = (
        sde.simulate(model.changed("k", k + move), [horizon], **options).values[:, 0, -1]
        for move in (bump, -bump)
    )
    slopes = (up - down) / (2 * bump)
    noise = 4.5 * slopes.std() / np.sqrt(len(slopes))
    assert_agrees(found, slopes.mean(), max_stderr=0.01 * abs(slopes.mean()), bias=noise)


@pytest.mark.parametrize("height", [10, 0.2])
def test_cusps_do_not_hide_a_ramp_in_the_payoff(height):
    product = greeks.Payoff(lambda p: p[-1][0] + height * np.clip(1e6 * (p[-1][0] - 4), 0, 1), [2])
    with pytest.warns(greeks.AccuracyWarning) as caught:
        greeks.estimate(birth_and_death(3), product, "d_k", method="pathwise", paths=PATHS)
    assert any("so narrow a range" in str(warning.message) for warning in caught)

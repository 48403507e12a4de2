"""The methods that choose among the others: `combined` and `auto`."""

import numpy as np
import pytest

import greeks
import sde
from tests.accuracy.trades import DIGITAL, SAMPLINGS, truth
from tests.assertions import assert_agrees, bits
from tests.processes import run_python

WEIGHTED = ("likelihood_ratio", "malliavin", "weak_derivative")


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_a_combination_is_convex_and_no_worse_than_its_best_part(sampling):
    options = {"sampling": sampling, "paths": 2**16}
    found = DIGITAL.estimate(["delta"], method="combined", **options)["delta"]
    assert found.method == "combined"
    assert set(found.weights) <= set(WEIGHTED)
    assert min(found.weights.values()) > 0
    assert sum(found.weights.values()) == pytest.approx(1.0)

    def typical_error(method):
        # One Sobol standard error varies by a factor of 2 from seed to seed.
        runs = (DIGITAL.estimate(["delta"], method=method, seed=s, **options) for s in range(10))
        return np.sqrt(np.mean([run["delta"].stderr ** 2 for run in runs]))

    best = min(map(typical_error, WEIGHTED))
    assert typical_error("combined") <= (1.2 if sampling == "sobol" else 1.05) * best
    assert_agrees(found, truth(DIGITAL, "delta"), max_stderr=2 * best, bias=1e-8)


def test_auto_repeats_exactly_and_names_its_choice():
    first, second = (
        DIGITAL.estimate(["delta"], sampling="sobol", threads=threads) for threads in (1, 2)
    )
    assert bits(first, first) == bits(second, second)
    assert first.cost == second.cost
    assert first["delta"].method == second["delta"].method
    assert first["delta"].method in WEIGHTED


def test_a_first_call_leaves_some_methods_uncompiled(tmp_path):
    script = """
        import json, os, pathlib
        import greeks, sde

        model, call = sde.BlackScholes(spot=100, vol=0.2), greeks.European("call", 100, 1.0)
        counts = []
        for method in ("auto", "combined"):
            greeks.estimate(model, call, ["delta"], method=method)
            files = pathlib.Path(os.environ["SDE_GREEKS_CACHE"]).rglob("*")
            counts.append(sum(file.is_file() for file in files))
        print(json.dumps(counts))
    """
    after_auto, after_all = run_python(script, SDE_GREEKS_CACHE=tmp_path)
    assert 0 < after_auto < after_all


def test_auto_gives_up_tangents_in_chaos():
    """Each step maps x to a sin(x) plus noise, so tangents explode while the start is forgotten."""
    model = sde.Model(
        x0=0.3,
        params={"a": 8.0},
        drift=lambda t, x, p: 64 * (p.a * np.sin(x) - x),
        diffusion=lambda t, x, p: 4.0,
    )
    payoff = greeks.Payoff(lambda path: np.cos(path[-1]), times=[1.0])
    with pytest.warns(greeks.AccuracyWarning, match="64 steps are too few"):
        found = greeks.estimate(model, payoff, ["delta"], steps=64, paths=2**14)["delta"]
    assert found.method == "likelihood_ratio"
    assert_agrees(found, 0.0, max_stderr=0.12)

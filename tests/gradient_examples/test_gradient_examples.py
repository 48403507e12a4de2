"""What each script in examples/gradient claims is true of its quick run."""

import runpy
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

from tests.assertions import Sample, assert_agrees, sample_mean
from tests.processes import ROOT

FOLDER = ROOT / "examples" / "gradient"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a script in a scratch folder, checks that it drew its figure, and returns its names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(FOLDER)
    plt.switch_backend("agg")

    def run(name):
        monkeypatch.setattr(sys, "argv", [name, "--quick"])
        found = runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
        assert [path.name for path in tmp_path.iterdir()] == [f"{name}.png"]
        return found

    yield run
    plt.close("all")
    sys.modules.pop("common", None)


def test_no_estimator_has_the_least_variance_everywhere(run):
    found = run("variance")
    z, dz = np.linspace(-9, 9, 4001, retstep=True)
    scores = {"mean": z, "std": z**2 - 1}
    for row in found["table"].itertuples():
        f, _ = found["functions"][row.function]
        exact = np.sum(f(1 + z, row.k) * scores[row.parameter] * norm.pdf(z)) * dz
        assert_agrees(row, exact, max_stderr=0.3, label=str(row))

    three = found["variances"][["pathwise", "weak derivative", "likelihood ratio"]]
    assert set(three.idxmin(axis=1)) == set(three)
    variances = found["variances"].loc["mean"]
    square = variances.loc["(x − k)²"]
    gap = 1 - square.index.to_numpy()
    np.testing.assert_allclose(square["pathwise"], 4, rtol=0.05)
    np.testing.assert_allclose(square["the same, no baseline"], gap**4 + 14 * gap**2 + 15, rtol=0.3)
    assert (square["likelihood ratio"] < square["the same, no baseline"]).all()
    smooth, sharp = variances.loc["cos(kx)"].iloc[0], variances.loc["cos(kx)"].iloc[-1]
    assert smooth["pathwise"] < smooth["likelihood ratio"]
    assert sharp["pathwise"] > 50 * max(sharp["likelihood ratio"], sharp["weak derivative"])


def test_discrete_laws_are_trained_and_only_the_relaxed_gradient_is_biased(run, capsys):
    found = run("discrete")
    for name, curves in found["curves"].items():
        assert (curves.iloc[0] > 5).all(), name
        assert (curves.tail(20).mean() < 0.1).all(), name
    relaxed = found["first"].pop("gumbel_softmax")
    assert np.abs(relaxed.value - found["exact"]).max() > 10 * relaxed.stderr.max()
    for method, estimate in found["first"].items():
        assert_agrees(estimate, found["exact"], max_stderr=0.05, label=method)
    assert "Refused" in capsys.readouterr().out


def test_the_regression_reaches_the_best_gaussian_posterior(run):
    found = run("logistic_regression")
    table, bound, law = found["table"], found["bound"], found["posteriors"]["pathwise"]

    w = np.random.default_rng(0).normal(law.mean, law.std, (5_000, len(law.mean)))
    log_ratio = (norm.logpdf(w) - norm.logpdf(w, law.mean, law.std)).sum(axis=1)
    sampled = sample_mean(found["log_likelihood"](w) + log_ratio)
    assert_agrees(sampled, bound(law.mean, law.std), max_stderr=0.5)

    size = len(law.mean)
    start = np.r_[law.mean, np.log(law.std)]
    best = -minimize(lambda p: -bound(p[:size], np.exp(p[size:])), start, method="L-BFGS-B").fun
    shortfall = best - table.bound
    assert shortfall.drop("likelihood_ratio").max() < min(3, shortfall["likelihood_ratio"] / 2)
    assert (table["test accuracy"] > 0.92).all()


def test_the_autoencoder_beats_independent_pixels_on_unseen_digits(run):
    found = run("autoencoder")
    assert found["unseen"][-1] > found["independent"] + 2
    assert found["unseen"][-1] > found["unseen"][0] + 2


def test_every_evolution_strategy_balances_the_pole(run):
    found = run("cart_pole")
    assert (found["table"].before < 1).all()
    assert (found["table"].after > 3.5).all()
    reference = found["first"].pop("likelihood ratio")
    assert np.abs(reference.value).max() > 10 * reference.stderr.max()
    for name, other in found["first"].items():
        gap = Sample(other.value - reference.value, np.hypot(other.stderr, reference.stderr))
        assert_agrees(gap, np.zeros(4), max_stderr=0.06, label=name)

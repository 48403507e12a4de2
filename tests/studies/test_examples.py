"""What each example claims is true."""

import runpy

import numpy as np
import pytest
from scipy.stats import norm

from tests.assertions import Sample, assert_agrees
from tests.processes import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")


def test_the_desk_sells_its_black_scholes_delta(run, capsys):
    def call_delta(strike, vol, days):
        t = days / 365
        d1 = (np.log(100 / strike) + (0.03 + vol**2 / 2) * t) / (vol * np.sqrt(t))
        return np.exp(-0.02 * t) * norm.cdf(d1)

    put_delta = call_delta(90, 0.24, 92) - np.exp(-0.02 * 92 / 365)
    total = run("desk")["today"].query("underlying == 'ACME' and greek == 'delta'").iloc[0]
    assert_agrees(total, 1500 * call_delta(100, 0.2, 382) - 2500 * put_delta, max_stderr=0.2)
    assert f"ACME: sell {total.value:,.1f} units" in capsys.readouterr().out


def test_the_springs_sensitivities_match_its_moments(run):
    found = run("own_sde")
    params, result = dict(found["spring"].params), found["result"]

    def mean_square(stiffness, damping, noise):
        dt = 2.0 / result.steps
        step = np.eye(2) + dt * np.array([[0, 1], [-stiffness, -damping]])
        moments = np.diag([1.0, 0.0])
        for _ in range(result.steps):
            moments = step @ moments @ step.T + np.diag([0, noise**2 * dt])
        return moments[0, 0]

    for name, value in params.items():
        slope = mean_square(**{**params, name: value + 1e-20j}).imag / 1e-20
        assert_agrees(result[f"d_{name}"], slope, max_stderr=0.02 * abs(slope), label=name)


def test_only_pathwise_misses_a_digitals_delta(run):
    found = run("digital")
    assert found["naive"] == 0
    assert "payoff jumps" in found["table"].note["pathwise"]
    for method, row in found["table"].drop("pathwise").iterrows():
        assert_agrees(row, np.exp(-0.05) * norm.pdf(0.15) / 20, max_stderr=3e-4, label=method)


def test_only_the_likelihood_ratios_variance_grows_with_the_steps(run):
    table = run("likelihood_ratio_steps")["table"]
    growth = table.loc[256] / table.loc[64]
    assert dict(growth) == pytest.approx(
        {"likelihood_ratio": 4, "malliavin": 1, "pathwise": 1}, rel=0.2
    )


def test_a_bump_trades_bias_against_variance(run):
    found = run("bump_size")
    for greek, table in found["tables"].items():
        runs = Sample(table.value.to_numpy(), table.stderr.to_numpy())
        assert_agrees(runs, found["differences"][greek], max_stderr=3e-3, label=greek)
        assert abs(table.value[30.0] - found["exact"][greek]) > 10 * table.stderr[30.0]
    delta, gamma = found["tables"]["delta"].rms_error, found["tables"]["gamma"].rms_error
    assert delta.iloc[0] == pytest.approx(found["rivals"]["delta"], rel=0.01)
    assert min(gamma.iloc[[0, -1]]) > 3 * gamma.min() > 3 * found["rivals"]["gamma"]


def test_the_likelihood_ratio_overtakes_pathwise_in_chaos(run):
    table = run("chaos")["table"]
    pathwise, weighted = table.loc["pathwise"], table.loc["likelihood_ratio"]
    assert pathwise.stderr[1] < weighted.stderr[1]
    gap = Sample(pathwise.value[1] - weighted.value[1], pathwise.stderr[1] + weighted.stderr[1])
    assert_agrees(gap, 0.0, max_stderr=0.3)
    assert pathwise.stderr[16] > 1e4 * weighted.stderr[16]
    assert pathwise.warned[16] and not weighted.warned.any()


def test_the_fit_recovers_the_parameters(run):
    found = run("calibration")
    np.testing.assert_allclose(found["fit"].x, found["truth"], atol=0.003)
    assert found["fit"].nfev < 20

"""Each study's table against a closed form, and its figure against the table."""

import math
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import norm

import greeks
import sde
from greeks import studies
from tests.assertions import Sample, assert_agrees

MODEL = sde.BlackScholes(spot=100, vol=0.2)
CALL = greeks.European("call", strike=100, expiry=1.0)
DIGITAL = greeks.Digital("call", strike=100, expiry=1.0)
# Euler's mean after n steps is x0 (1 + growth / n)^n.
GROWTH = sde.Model(
    x0=1.0,
    params={"growth": 0.5},
    drift=lambda t, x, p: p.growth * x,
    diffusion=lambda t, x, p: 0.2 * x,
)
SCALED = greeks.Payoff(lambda path, p: p.size * path[-1], times=[1.0], params={"size": 1.0})
PAIR = sde.MultiBlackScholes(spot=[100, 50], vol=[0.2, 0.3], correlation=0.4)


def column(table, name="value", error="stderr"):
    return Sample(table[name].to_numpy(), table[error].to_numpy())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_methods_have_the_variance_of_one_path(ax):
    table = studies.compare_methods(MODEL, CALL, methods=["pathwise"], ax=ax)
    row = table.loc["pathwise"]
    assert_agrees(Sample(row.value, row.stderr), norm.cdf(0.1), max_stderr=2e-3)
    assert row.variance == pytest.approx(math.exp(0.04) * norm.cdf(0.3) - norm.cdf(0.1) ** 2, 0.02)
    run = greeks.estimate(MODEL, CALL, "delta", method="pathwise", sampling="pseudo")
    assert row.variance_times_cost == pytest.approx(run["delta"].stderr ** 2 * run.cost)
    assert ax.lines[0].get_xdata() == [row.variance_times_cost]
    assert len(plt.get_fignums()) == 1


def test_a_refused_method_is_shown_with_its_reason(ax):
    methods = ["pathwise", "finite_difference"]
    table = studies.compare_methods(MODEL, DIGITAL, methods=methods, bump=20.0, ax=ax)
    assert math.isnan(table.value["pathwise"])
    assert "payoff jumps" in table.note["pathwise"]
    assert any("payoff jumps" in text.get_text() for text in ax.texts)
    low, high = norm.cdf(np.log([0.8, 1.2]) / 0.2 - 0.1)
    assert_agrees(column(table[1:]), [(high - low) / 40], max_stderr=5e-5)


def test_the_error_of_independent_paths_falls_at_order_one_half(ax):
    table = studies.path_convergence(MODEL, CALL, method="pathwise", sampling="pseudo", ax=ax)
    assert table.attrs["order"] == pytest.approx(0.5, abs=0.02)
    assert_agrees(column(table), [norm.cdf(0.1)] * 5, max_stderr=0.7 / np.sqrt(table.index))
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), table.stderr)


def test_counts_of_paths_are_those_that_were_run():
    table = studies.path_convergence(MODEL, CALL, "price", paths=[2000, 1000, 1001])
    assert list(table.index) == [1024, 2048]


def test_eulers_bias_and_order(ax):
    table = studies.step_bias(GROWTH, SCALED, "price", paths=2**14, ax=ax)
    n = table.index.to_numpy()
    assert list(n) == [4, 8, 16, 32, 64]
    exact = 2 * ((1 + 0.5 / n) ** n - (1 + 0.25 / n) ** (2 * n))
    assert_agrees(column(table, "step_bias", "step_bias_stderr"), exact, max_stderr=2e-4)
    order = Sample(table.attrs["order"], table.attrs["order_stderr"])
    assert_agrees(order, -np.polyfit(np.log(n), np.log(-exact), 1)[0], max_stderr=0.02)
    assert f"order {order.value:.2f}" in legend(ax)[0]


def test_an_order_other_than_one_is_found():
    # The left-hand sum of t (1 - t) over n steps falls short by 1 / (6 n²).
    arch = sde.Model(x0=0.0, drift=lambda t, x, p: t * (1 - t), diffusion=lambda t, x, p: 0.0)
    assert studies.step_bias(arch, SCALED, "price", paths=64).attrs["order"] == pytest.approx(2)


def test_noise_is_not_given_an_order(ax):
    martingale = replace(GROWTH, params={"growth": 0.0})
    table = studies.step_bias(martingale, SCALED, "price", paths=2**12, ax=ax)
    assert math.isnan(table.attrs["order"])
    assert "too few clear biases" in legend(ax)[0]


def test_an_exact_scheme_has_no_bias_on_the_grids_that_the_dates_allow(ax):
    asian = greeks.Asian("call", strike=100, expiry=1.0, fixings=12)
    table = studies.step_bias(MODEL, asian, "price", steps=[2, 4, 24], paths=2**11, ax=ax)
    assert list(table.index) == [12, 24]
    assert not table.step_bias.any()
    assert legend(ax) == ["log_euler: no step bias"]


@pytest.mark.parametrize(("parameter", "sign"), [("spot", 1), ("strike", -1)])
def test_a_sweep_follows_black_scholes(parameter, sign, ax):
    values = np.array([80.0, 100.0, 120.0])
    table = studies.sweep(
        MODEL, CALL, parameter=parameter, values=values, method="pathwise", sampling="pseudo", ax=ax
    )
    assert_agrees(column(table), norm.cdf(sign * np.log(values / 100) / 0.2 + 0.1), max_stderr=2e-3)
    np.testing.assert_allclose(table.high - table.value, 1.96 * table.stderr, rtol=1e-3)
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*table.low, *table.high}


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [("growth", [1.25**4, 1.5**4]), ("size", [1.125**4, 2 * 1.125**4])],
)
def test_a_sweep_reaches_into_params(parameter, expected):
    table = studies.sweep(GROWTH, SCALED, "price", parameter=parameter, values=[1, 2], steps=4)
    assert_agrees(column(table), expected, max_stderr=1e-3)


def test_an_array_greek_is_its_total_and_an_entry_can_be_swept():
    both = greeks.Payoff(lambda path: path[-1][0] * path[-1][1], times=[1.0])
    table = studies.sweep(
        PAIR, both, parameter="spot[1]", values=[20, 60], method="pathwise", sampling="pseudo"
    )
    assert_agrees(column(table), np.array([120, 160]) * math.exp(0.4 * 0.2 * 0.3), max_stderr=0.2)


def test_a_doubt_is_raised_at_the_caller_noted_and_ringed(ax):
    with pytest.warns(greeks.AccuracyWarning, match="With strike 1000: ") as caught:
        table = studies.sweep(
            MODEL, CALL, "price", parameter="strike", values=[100, 1000], paths=2**11, ax=ax
        )
    assert caught[0].filename == __file__
    assert list(table.note != "") == [False, True]
    assert list(ax.lines[-1].get_xdata()) == [1000]


def test_a_refused_point_is_a_gap_and_a_refused_curve_an_error():
    keywords = {"parameter": "vol", "method": "likelihood_ratio", "sampling": "pseudo"}
    with pytest.warns(greeks.AccuracyWarning, match="With vol 0: .*noise"):
        table = studies.sweep(MODEL, DIGITAL, values=[0, 0.2], **keywords)
    assert list(table.value.isna()) == [True, False]
    with pytest.raises(greeks.MethodError, match="payoff jumps"):
        studies.path_convergence(MODEL, DIGITAL, method="pathwise")


def test_tangents_are_those_of_the_paths_beside_them():
    axes = plt.subplots(2)[1]
    table = studies.tangent_paths(PAIR, 2.0, paths=3, steps=10, ax=axes)
    assert len(table) == 3 * 11 * 2
    np.testing.assert_allclose(table.tangent, table.value / np.take(PAIR.spot, table.dimension))
    last = table.query("path == 2 and dimension == 1")
    for panel, name in zip(axes, ["value", "tangent"], strict=True):
        np.testing.assert_array_equal(panel.lines[-1].get_xydata(), last[["time", name]])

"""With `steps` left out, the error bar holds the SDE's own value, or a warning says why not."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import greeks
import sde
from tests.accuracy.inexact import KNOWN, at_end, truth
from tests.accuracy.trades import CALL
from tests.assertions import Sample, assert_agrees, bits

#: The most that each standard error may be, as a share of the true value.
WIDEST = {"gamma": 0.12, "vega": 0.02, "delta": 0.02}


def own(drift, diffusion=1.0, x0=0.0, **params):
    noise = diffusion if callable(diffusion) else lambda t, x, p: diffusion
    return sde.Model(x0=x0, drift=drift, diffusion=noise, params=params)


@pytest.mark.parametrize("label", KNOWN)
def test_default_calls_are_right(label):
    for name, found in KNOWN[label].estimate().items():
        expected = truth(label)[name]
        widest = WIDEST.get(name, 0.015) * abs(expected)
        assert_agrees(found.total or found, expected, max_stderr=widest, label=name)


def test_the_reference_for_the_dax_is_the_known_one():
    assert truth("DAX call")["delta"] == pytest.approx(0.45068, abs=3e-5)
    assert truth("DAX call")["gamma"] == pytest.approx(6.85e-4, abs=2e-6)


def test_given_steps_keep_the_value_of_their_grid():
    found = KNOWN["DAX call"].estimate(steps=64, paths=2**15)
    assert found.steps == 64
    assert_agrees(found["delta"], 0.44027, max_stderr=4e-4, bias=3e-4)


@pytest.mark.parametrize("sampling", ["sobol", "antithetic", "pseudo"])
def test_intervals_cover_where_the_step_would_be_the_larger_error(sampling):
    label, seeds, held = "own, reverting", 60, 0
    for seed in range(seeds):
        found = KNOWN[label].estimate(seed=seed, paths=2**13, sampling=sampling)["price"]
        low, high = found.interval(0.95)
        held += low <= truth(label)["price"] <= high
        assert found.stderr < 2e-3
    assert held >= binom.ppf(1e-3, seeds, 0.95)


def test_a_tolerance_bounds_the_whole_error():
    result = KNOWN["own, reverting"].estimate(tolerance={"d_speed": 3e-6})
    assert_agrees(result["d_speed"], truth("own, reverting")["d_speed"], max_stderr=3e-6)
    assert f"16 to {result.steps} euler steps" in repr(result)


def test_a_tolerance_out_of_reach_ends_with_a_warning():
    with pytest.warns(greeks.AccuracyWarning, match="price: the tolerance was not met"):
        result = KNOWN["own, absorbed"].estimate(tolerance={"price": 1e-6}, max_paths=2**15)
    assert_agrees(result["price"], truth("own, absorbed")["price"], max_stderr=0.01)


def test_an_exact_scheme_runs_one_grid():
    default, given = (CALL.estimate(["delta"], sampling="sobol", steps=n) for n in (None, 1))
    assert (bits(default, default), default.cost) == (bits(given, given), given.cost)


def test_the_entries_of_an_array_add_up_to_its_total():
    vega = KNOWN["smile call"].estimate(paths=2**14)["vega"]
    assert vega.value.sum() == pytest.approx(vega.total.value, rel=1e-10)


def test_no_bias_is_left_to_subtract():
    found = KNOWN["own, reverting"].estimate(paths=2**13, step_bias=True)["price"]
    assert found.step_bias.value == 0
    assert 0 < found.step_bias.stderr <= found.stderr


def test_a_book_has_the_whole_error_too_and_nets_it():
    known = KNOWN["CEV call"]
    terms = {"product": "european", "type": "call", "strike": 100, "expiry": 0.5, "model": "cev"}
    market = {
        name: getattr(known.model, name) for name in ("spot", "vol", "beta", "rate", "dividend")
    }
    book = pd.DataFrame([{"id": "A", "quantity": 3}, {"id": "B", "quantity": -1}])
    frame = greeks.risk(book.assign(**terms, **market), greeks="delta", paths=2**15).to_frame()
    long, _, total = frame[frame.greek == "delta"].itertuples()
    assert total.stderr == pytest.approx(long.stderr * 2 / 3)
    assert_agrees(
        Sample(total.value, total.stderr), 2 * truth("CEV call")["delta"], max_stderr=5e-4
    )


def test_a_stiff_drift_gets_steps_that_are_stable():
    model = own(lambda t, x, p: -250 * x, math.sqrt(500))
    assert_agrees(
        greeks.estimate(model, at_end(np.square), [], paths=2**14)["price"], 1, max_stderr=0.02
    )


def test_stiffness_that_only_shows_away_from_the_start_is_found():
    """X is pushed into a wall where the drift's slope is -400, and settles there as a normal."""
    model = own(lambda t, x, p: np.minimum(8.0, -400 * (x - 1)), 0.2)
    found = greeks.estimate(model, at_end(lambda x: (x - 1) ** 2, 0.5), [], paths=2**13)["price"]
    assert_agrees(found, 0.2**2 / 800, max_stderr=2e-6, bias=5e-7)


def test_an_oscillator_keeps_its_energy():
    model = own(
        lambda t, x, p: [10 * x[1], -10 * x[0]], lambda t, x, p: 0.1 * np.eye(2), [1.0, 0.0]
    )
    found = greeks.estimate(model, at_end(lambda x: x @ x), [], paths=2**14)["price"]
    assert_agrees(found, 1.02, max_stderr=0.03)


def test_a_steep_ramp_in_time_has_its_greek():
    model = own(lambda t, x, p: np.clip((p.tau - t) / 1e-3, 0, 1), tau=0.3)
    result = greeks.estimate(model, at_end(lambda x: x), ["d_tau"], paths=2**14)
    assert_agrees(result["d_tau"], 1.0, max_stderr=1e-6, bias=1e-8)
    assert_agrees(result["price"], 0.2995, max_stderr=5e-4)


@settings(max_examples=12)
@given(start=st.floats(0.01, 0.9), width=st.floats(1e-6, 0.05))
def test_a_pulse_between_grid_points_is_not_missed(start, width):
    model = own(lambda t, x, p: np.where((t > start) & (t <= start + width), 1 / width, 0.0), 0.1)
    found = greeks.estimate(model, at_end(lambda x: x), [], paths=2**12)["price"]
    assert_agrees(found, 1.0, max_stderr=1e-3, bias=1e-12 / width)


@pytest.mark.parametrize(
    ("drift", "mean"),
    [
        (lambda t, x, p: np.exp(-(((t - 0.37) / 5e-4) ** 2)) / 5e-4, math.sqrt(math.pi)),
        (lambda t, x, p: np.sin(256 * np.pi * t) ** 2, 0.5),
    ],
    ids=["smooth pulse", "a period of one step"],
)
def test_smooth_events_in_time_are_resolved(drift, mean):
    found = greeks.estimate(own(drift, 0.1), at_end(lambda x: x), [], paths=2**12)["price"]
    assert_agrees(found, mean, max_stderr=0.01)


def test_what_is_too_fast_to_resolve_is_named():
    model = own(lambda t, x, p: np.sin(1e6 * t) ** 2)
    with pytest.warns(greeks.AccuracyWarning, match="change faster in time than the steps"):
        greeks.estimate(model, at_end(lambda x: x), [], paths=2**11)


def test_a_horizon_past_the_limit_of_steps_is_named():
    average = greeks.Payoff(lambda path: (path**2).mean(), times=np.arange(1, 101) * 500.0)
    with pytest.warns(greeks.AccuracyWarning, match="too fast for its horizon"):
        greeks.estimate(own(lambda t, x, p: -x), average, [], paths=256, sampling="pseudo")


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (own(lambda t, x, p: -250 * x), {"steps": 128}),
        (
            own(lambda t, x, p: [30 * x[1], -30 * x[0]], lambda t, x, p: np.eye(2), [1, 0]),
            {"steps": 128},
        ),
        (sde.OrnsteinUhlenbeck(x0=1, kappa=15, level=0, vol=1), {"steps": 8, "scheme": "euler"}),
    ],
    ids=["stiff", "oscillating", "built in"],
)
def test_an_unstable_step_that_was_asked_for_warns(model, options):
    with pytest.warns(greeks.AccuracyWarning, match="steps are too few.*Leave steps out"):
        greeks.estimate(model, at_end(np.sum), [], paths=1024, **options)


def test_an_exact_step_of_any_length_does_not():
    model = sde.OrnsteinUhlenbeck(x0=1, kappa=15, level=0, vol=1)
    found = greeks.estimate(model, at_end(np.square), [], paths=2**12, steps=4)["price"]
    assert_agrees(found, 1 / 30, max_stderr=1e-3)


def test_a_coarse_grid_that_overflows_is_left_out():
    """Euler's step overshoots a cubic drift on rare paths, until the step is short enough."""
    model, x = own(lambda t, x, p: -(x**3), 3.0), np.linspace(-8, 8, 4001)
    density = np.exp(-(x**4) / 18)
    found = greeks.estimate(model, at_end(np.square, 4.0), [], paths=2**14)["price"]
    assert_agrees(found, density @ x**2 / density.sum(), max_stderr=0.03)

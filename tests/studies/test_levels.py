"""Coupled grids: the laws of their noise, and the orders at which corrections' variances fall."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import greeks
import sde
from tests.assertions import Sample, assert_agrees

MODEL = sde.BlackScholes(spot=100, vol=0.2, rate=0.05)
MERTON = sde.Merton(spot=100, vol=0.2, rate=0.05, jump_rate=1, jump_mean=-0.1, jump_vol=0.15)
CALL = greeks.European("call", 100, 1.0)
BARRIER = greeks.Barrier("call", 100, 1.0, 85, "down_out")


def study(model, product, greek="price", **options):
    options = {"steps": 8, "levels": 4, "paths": 2**15, "sampling": "pseudo"} | options
    return greeks.studies.level_convergence(model, product, greek, ax=Figure().gca(), **options)


# Prices from Giles (2015), Acta Numerica, table 5.2. Greeks from Burgos and Giles
# (2012), "Computing Greeks using multilevel path simulation".
@pytest.mark.parametrize(
    ("scheme", "product", "greek", "order"),
    [
        ("euler", CALL, "price", 1.0),
        ("euler", greeks.Digital("call", 100, 1.0), "price", 0.5),
        ("euler", BARRIER, "price", 0.5),
        ("milstein", CALL, "price", 2.0),
        ("milstein", greeks.Asian("call", 100, 1.0, 8), "price", 2.0),
        ("milstein", greeks.Lookback("call", None, 1.0), "price", 2.0),
        ("milstein", BARRIER, "price", 1.5),
        ("milstein", CALL, "delta", 0.8),
        ("milstein", CALL, "vega", 1.0),
    ],
)
def test_variances_fall_at_the_published_orders(scheme, product, greek, order):
    paths = 2**15 if greek == "price" and product is not BARRIER else 2**19  # Few paths differ.
    frame = study(MODEL, product, greek, scheme=scheme, method="pathwise", paths=paths)
    # Those for barriers are rates in the limit, which coarse grids with a bridge do better than.
    assert -0.25 < frame.attrs["variance_order"] - order < (0.6 if product is BARRIER else 0.25)
    assert frame.attrs["variance_order_stderr"] < 0.15


def test_jumps_are_coupled():
    assert study(MERTON, CALL, scheme="euler").attrs["variance_order"] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("sampling", ["pseudo", "antithetic", "sobol"])
def test_every_level_has_the_right_law(sampling):
    """The scheme is exact, so each grid must give the same moments, however its jumps are split."""
    busy = sde.Merton(spot=1, vol=0.2, jump_rate=3, jump_mean=-0.1, jump_vol=0.15)
    logs = greeks.Payoff(lambda path: np.log(path[0]) ** 2, times=[1.0])
    frame = study(busy, logs, steps=1, sampling=sampling, paths=2**16)
    mean = -0.02 - 3 * np.expm1(-0.1 + 0.15**2 / 2) - 0.3
    expected = np.full(5, mean**2 + 0.04 + 3 * (0.1**2 + 0.15**2))
    assert_agrees(Sample(frame.value, frame.stderr), expected, max_stderr=1.5e-3)


@pytest.mark.parametrize("model", [MODEL, MERTON], ids=["no jumps", "jumps"])
@pytest.mark.parametrize(
    "product",
    [
        greeks.Touch("one_touch", 120, 1.0, "up", cash=10, paid_at="hit"),
        greeks.Lookback("put", None, 1.0),
    ],
    ids=["touch", "lookback"],
)
def test_a_bridge_in_halves_has_the_mean_of_a_whole_one(model, product):
    frame = study(model, product, scheme="euler", steps=2, levels=2, sampling="sobol", paths=2**16)
    errors = np.hypot(frame.correction_stderr, np.hypot(frame.stderr, frame.stderr.shift()))[1:]
    assert_agrees(
        Sample(frame.correction[1:], errors), frame.value.diff()[1:].values, max_stderr=0.04
    )


def test_a_correction_is_the_difference_of_its_grids():
    frame = study(MODEL, CALL, scheme="euler", steps=2, paths=2**17, sampling="sobol")
    assert list(frame.index) == [2, 4, 8, 16, 32]
    assert np.allclose(frame.correction[1:], frame.value.diff()[1:], rtol=0, atol=1e-10)


def test_too_many_levels_are_refused():
    with pytest.raises(ValueError, match="levels would take 262,144 steps"):
        study(MODEL, CALL, levels=15)

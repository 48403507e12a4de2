"""Percentages typed without their sign, and variances too large for the paths."""

import pytest
from scipy.stats import norm

import greeks
import sde
from tests.assertions import assert_agrees

HESTON = {"v0": 0.04, "kappa": 1, "long_variance": 0.04, "vol_of_vol": 0.5, "correlation": -0.5}
MERTON = {"vol": 0.2, "jump_rate": 1, "jump_mean": -0.1, "jump_vol": 0.1}
SURFACE = {"spot": 100, "times": [0, 1], "levels": [50, 100, 200]}


def heston(**changes):
    return sde.Heston(spot=100, **HESTON | changes)


def merton(**changes):
    return sde.Merton(spot=100, **MERTON | changes)


def doubts(model, product, **options):
    with pytest.warns(greeks.AccuracyWarning):
        return greeks.estimate(model, product, [], **options).warnings


def test_a_volatility_of_twenty_is_said_to_be_2000_percent():
    found = doubts(sde.BlackScholes(spot=100, vol=20), greeks.European("call", 100, 1))
    assert found[0] == "vol: 20 means 2000%. If 20% is meant, write 0.2."
    assert "variance is too large" in found[1]


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        (sde.BlackScholes(spot=100, vol=0.2, rate=5), "rate", 5),
        (sde.BlackScholes(spot=100, vol=0.2, dividend=1.5), "dividend", 1.5),
        (sde.BlackScholes(spot=100, vol=0.2, rate=sde.Curve([1, 2], [0.03, 4])), "rate", 4),
        (sde.BlackScholes(spot=100, vol=sde.Curve([0.5, 2], [25, 22])), "vol", 25),
        (sde.Bachelier(spot=100, vol=20, rate=-1), "rate", -1),
        (sde.OrnsteinUhlenbeck(x0=5, kappa=1, level=5, vol=20, rate=3), "rate", 3),
        (sde.CEV(spot=100, vol=20, beta=1), "vol", 20),
        (sde.LocalVol(**SURFACE, vols=[[25, 20, 18]] * 2), "vols", 20),
        (sde.MultiBlackScholes(spot=[1, 1], vol=[0.2, 30], correlation=0), "vol", 30),
        (heston(v0=4), "v0", 4),
        (heston(long_variance=4), "long_variance", 4),
        (heston(vol_of_vol=50), "vol_of_vol", 50),
        (merton(jump_mean=-10), "jump_mean", -10),
        (merton(jump_vol=15), "jump_vol", 15),
    ],
)
def test_every_model_declares_its_percentages(model, name, value):
    assert model.percentage_slips(1.0) == {name: value}


@pytest.mark.parametrize(
    ("model", "horizon"),
    [
        (sde.BlackScholes(spot=100, vol=2.5, rate=0.6), 1.0),
        (sde.BlackScholes(spot=100, vol=6, dividend=1.5), 1 / 52),
        (sde.BlackScholes(spot=100, vol=sde.Curve([1 / 365, 1], [5, 0.6])), 1.0),
        (sde.Bachelier(spot=100, vol=20), 1.0),
        (sde.CEV(spot=100, vol=20, beta=0.25), 1.0),
        (sde.LocalVol(**SURFACE, vols=[[12, 0.2, 0.2]] * 2), 1.0),
        (heston(vol_of_vol=4), 1.0),
        (merton(jump_mean=-2, jump_rate=50), 1.0),
    ],
)
def test_real_extremes_are_left_alone(model, horizon):
    assert not model.percentage_slips(horizon)


@pytest.mark.parametrize(
    "model",
    [
        sde.BlackScholes(spot=100, vol=1.25),
        merton(jump_mean=0.5, jump_vol=0.8),
        heston(v0=2, long_variance=2, vol_of_vol=0.1),
        sde.Model(x0=100, drift=lambda t, x, p: 0.0, diffusion=lambda t, x, p: 1.5 * x),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_mean_that_the_paths_cannot_hold_is_named(model):
    options = {"scheme": "log_euler", "steps": 16, "paths": 2**14, "seed": 3}
    found = doubts(model, greeks.European("call", 100, 16), **options)
    assert "variance is too large" in found[0]


@pytest.mark.parametrize(("kind", "deviation"), [("call", 2.5), ("put", 5)])
def test_a_large_variance_is_no_doubt_where_the_result_is_right(kind, deviation):
    model = sde.BlackScholes(spot=100, vol=deviation / 4)
    found = greeks.estimate(model, greeks.European(kind, 100, 16), [])["price"]
    assert_agrees(found, 100 * (2 * norm.cdf(deviation / 2) - 1), max_stderr=1e-3)


def test_an_overflow_names_the_percentage():
    with pytest.raises(OverflowError, match="jump_vol: 40 means 4000%"):
        greeks.estimate(merton(jump_vol=40), greeks.European("call", 100, 1), [], paths=1024)


def test_a_doubted_cev_result_gives_the_volatility_at_the_spot():
    model = sde.CEV(spot=100, vol=0.2, beta=3)
    assert "200000%" in doubts(model, greeks.European("call", 100, 1), paths=1024)[0]

"""A user's own model, with jumps or with a hidden coordinate."""

import numpy as np
import pytest
from scipy.special import ndtr

import greeks
import sde
from tests.cases import EUROPEAN
from tests.models.markets import MERTON, assert_near
from tests.references import laws

END = greeks.Payoff(lambda path: path[-1], times=[1.0])


def test_merton_written_by_hand():
    def drift(t, x, p):
        return (p.rate - 0.02 - p.jump_rate * np.expm1(p.jump_mean + p.jump_vol**2 / 2)) * x

    model = sde.Model(
        x0=100.0,
        rate=0.05,
        params={n: MERTON.market[n] for n in ("vol", "jump_rate", "jump_mean", "jump_vol")},
        drift=drift,
        diffusion=lambda t, x, p: p.vol * x,
        jumps=sde.Jumps(
            rate=lambda t, x, p: p.jump_rate,
            size=lambda t, x, p, z: x * np.expm1(p.jump_mean + p.jump_vol * z),
        ),
    )
    names = ["delta", "theta", "d_jump_rate", "d_jump_vol"]
    for name, found in greeks.estimate(model, MERTON.build()[1], names, paths=2**17).items():
        assert_near(found, laws.greek(MERTON, name), precision=0.06, label=name)


def test_a_jump_rate_that_depends_on_the_state():
    """A birth process. Each of its `n` steps multiplies the mean by 1 + birth size / n."""
    model = sde.Model(
        x0=2.0,
        params={"birth": 1.5, "size": 0.4},
        drift=lambda t, x, p: 0.0,
        diffusion=lambda t, x, p: 0.0,
        jumps=sde.Jumps(rate=lambda t, x, p: p.birth * x, size=lambda t, x, p, z: p.size),
    )
    result = greeks.estimate(model, END, ["delta", "d_birth", "d_size"], steps=16, paths=2**15)
    growth = 1 + 0.6 / 16
    expected = {"price": 2 * growth, "delta": growth, "d_birth": 0.8, "d_size": 3.0}
    for name, value in expected.items():
        assert_near(result[name], value * growth**15, precision=0.03, label=name)


def test_frequent_jumps_keep_their_variance_at_default_steps():
    model = sde.Model(
        x0=0.0,
        drift=lambda t, x, p: 0.0,
        diffusion=lambda t, x, p: 0.0,
        jumps=sde.Jumps(rate=lambda t, x, p: 100.0, size=lambda t, x, p, z: 2 * ndtr(z) - 1),
    )
    square = greeks.Payoff(lambda path: path[-1] ** 2, times=[1.0])
    assert_near(greeks.estimate(model, square, [], paths=2**13)["price"], 100 / 3, precision=0.02)


def test_a_negative_jump_rate_is_not_passed_over():
    model = sde.Model(
        x0=0.0,
        drift=lambda t, x, p: 0.0,
        diffusion=lambda t, x, p: 1.0,
        jumps=sde.Jumps(rate=lambda t, x, p: -1.0, size=lambda t, x, p, z: 1.0),
    )
    with pytest.raises((ValueError, OverflowError)):
        greeks.estimate(model, END, [], paths=256)


def pair(**options):
    return sde.Model(
        x0=[50.0, 100.0],
        rate=0.05,
        drift=lambda t, x, p: 0.03 * x,
        diffusion=lambda t, x, p: [[0.4 * x[0], 0.0], [0.12 * x[1], 0.16 * x[1]]],
        **options,
    )


def test_a_product_on_one_asset_sees_the_underlying():
    result = greeks.estimate(
        pair(underlying=1), EUROPEAN.build()[1], ["delta"], scheme="log_euler", steps=1, paths=2**14
    )
    assert_near(result["price"], laws.price(EUROPEAN), precision=0.003)
    assert_near(result["delta"], [0.0, laws.greek(EUROPEAN, "delta")], precision=0.01, bias=1e-6)


def test_without_an_underlying_it_is_refused():
    with pytest.raises(ValueError, match="underlying"):
        greeks.estimate(pair(), EUROPEAN.build()[1])

"""What a model or a product declares is all that curves, ladders and totals need to know of it."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import greeks
import sde
from sde.checks import NON_NEGATIVE, POSITIVE, REAL, InputError, RefusalError
from sde.models.base import Asset
from sde.models.curve import RATE, VOLATILITY
from sde.paths.schemes import LOG_EULER_FIRST
from tests.products.matrix import MODELS, PRODUCTS

VOLS, RATES = sde.Curve([0.4, 1.1], [0.25, 0.2]), sde.Curve([0.3, 0.9], [0.01, 0.04])


@dataclass(frozen=True, kw_only=True)
class Renamed(Asset):
    """Black-Scholes, with a volatility that is not called `vol`."""

    spot: float
    sigma: float | sde.Curve
    rate: float | sde.Curve = 0.0
    dividend: float = 0.0

    domains = {"spot": POSITIVE, "sigma": NON_NEGATIVE, "rate": REAL, "dividend": REAL}  # noqa: RUF012
    curves = {"rate": RATE, "sigma": VOLATILITY}  # noqa: RUF012
    schemes = LOG_EULER_FIRST
    volatility = "sigma"
    lognormal_vol = True

    def diffusion_at(self, t, x):
        return self.sigma * x


def test_a_curve_of_volatilities_is_known_by_its_declaration_and_not_its_name():
    def paths(model):
        made = sde.simulate(model, [0.5, 1.0], paths=8, steps=4, tangents=model.volatility)
        return made.values, made.tangents[model.volatility]

    renamed = paths(Renamed(spot=100, sigma=VOLS, rate=RATES))
    usual = paths(sde.BlackScholes(spot=100, vol=VOLS, rate=RATES))
    for found, expected in zip(renamed, usual, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-10)
    with pytest.raises(InputError, match="sigma implies a negative variance"):
        Renamed(spot=100, sigma=sde.Curve([1, 2], [0.4, 0.1]))
    with pytest.raises(InputError, match="dividend must be a number"):
        Renamed(spot=100, sigma=0.2, dividend=RATES)


@given(vol=st.floats(0.1, 1.0), shift=st.floats(-0.1, 0.5), share=st.floats(-0.9, 0.9))
def test_a_new_model_can_be_shifted(vol, shift, share):
    shifted = Renamed(spot=100, sigma=vol).vol_shifted(shift).spot_shifted(share)
    assert shifted == Renamed(spot=100 * (1 + share), sigma=vol + shift)


@pytest.mark.parametrize("name", MODELS)
def test_a_vol_shift_moves_the_argument_of_vega_or_is_refused(name):
    model = MODELS[name]
    if name in ("bachelier", "cev", "ornstein_uhlenbeck", "cir"):
        with pytest.raises(RefusalError, match="not a percentage"):
            model.vol_shifted(0.01)
        return
    before, after = (m.arguments()[m.volatility].value for m in (model, model.vol_shifted(0.01)))
    np.testing.assert_allclose(np.subtract(after, before), 0.01)


def test_hestons_vega_and_the_derivative_in_its_variance_obey_the_chain_rule():
    model = MODELS["heston"]
    result = greeks.estimate(
        model, PRODUCTS["european"], ["vega", "d_v0"], method="pathwise", paths=4096, steps=4
    )
    assert result["vega"].value > 1
    assert result["vega"].value == pytest.approx(2 * math.sqrt(model.v0) * result["d_v0"].value)


@pytest.mark.parametrize(
    ("product", "term", "expected"),
    [
        (PRODUCTS["autocallable"], "initial", 100),
        (greeks.Lookback("call", None, 1.0), "extreme", 100),
        (greeks.Lookback("call", 90, 1.0, extreme=95), "extreme", 100),
        (greeks.Lookback("call", 90, 1.0, extreme=95, monitoring=4), "extreme", 95),
        (greeks.Lookback("put", 90, 1.0, extreme=95), "extreme", 95),
    ],
)
def test_striking_writes_out_what_the_spot_stood_for(product, term, expected):
    assert product.struck(MODELS["black_scholes"]).given(term) == expected

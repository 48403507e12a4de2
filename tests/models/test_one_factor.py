"""Bachelier, Ornstein-Uhlenbeck, CEV and CIR, against their exact laws."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sde
from tests.assertions import assert_exact
from tests.models.markets import BACHELIER, CEV, CIR, ORNSTEIN_UHLENBECK, check, estimate
from tests.references import laws

FIRST = ["delta", "vega", "theta", "rho"]
# These schemes have weak order 1, and take 128 steps here: errors are a fraction of 1 / 128.
STEP_BIAS = 0.002


@pytest.mark.parametrize("changes", [{}, {"spot": -5.0, "strike": 0.0}, {"rate": 0.02}], ids=str)
def test_bachelier(changes):
    check(BACHELIER.but(**changes), FIRST, precision=0.01, method="pathwise")


@pytest.mark.parametrize("changes", [{}, {"kappa": 0.0}, {"x0": 0.0}], ids=str)
def test_ornstein_uhlenbeck(changes):
    case = ORNSTEIN_UHLENBECK.but(**changes)
    check(case, [*FIRST, "d_kappa"], precision=0.01, method="pathwise")


def test_cev():
    check(CEV, [*FIRST, "d_beta"], precision=0.005, bias=STEP_BIAS, method="pathwise")


@pytest.mark.parametrize(
    "changes", [{}, {"vol": 0.5}, {"x0": 0.0}, {"kappa": 0.0}], ids=["calm", "wild", "x0", "kappa"]
)
@pytest.mark.filterwarnings("ignore:.*Feller condition fails by so much")  # It does with no kappa.
def test_cir(changes):
    check(CIR.but(**changes), FIRST, precision=0.02, bias=STEP_BIAS, method="pathwise")


def test_cev_is_absorbed_at_zero():
    market = CEV.market | {"vol": 10.0}
    values = sde.simulate(sde.CEV(**market), [0.5, 1.0], paths=2**13).values
    dead = values == 0
    assert values.min() == 0
    assert dead[dead[:, 0], 1].all()
    _, alive = laws.cev(1e-9, 1.0, **market)
    assert dead[:, 1].mean() == pytest.approx(1 - alive, abs=4.5 * math.sqrt(0.12 / 2**13))


@pytest.mark.parametrize("case", [BACHELIER, ORNSTEIN_UHLENBECK, CIR], ids=lambda case: case.model)
def test_without_volatility_a_call_is_worth_its_forward(case):
    result = estimate(case.but(vol=0.0), ["delta"], method="pathwise", paths=2**10)
    faint = ORNSTEIN_UHLENBECK.but(vol=1e-9) if case is CIR else case.but(vol=1e-9)
    assert_exact(result, {name: laws.greek(faint, name) for name in result}, tolerance=1e-8)


@given(*[st.floats(0.0, top) for top in (0.2, 5.0, 0.2, 2.0)])
def test_cir_stays_finite_and_never_negative(x0, kappa, level, vol):
    model = sde.CIR(x0=x0, kappa=kappa, level=level, vol=vol)
    paths = sde.simulate(model, [0.5, 1.0], paths=64, steps=16, tangents=["x0"])
    assert paths.values.min() >= 0
    assert np.isfinite([paths.values, paths.tangents["x0"]]).all()

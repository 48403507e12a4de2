"""Cash dividends, which drop the spot on their dates."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import greeks
import sde
from greeks.validation.references import quantlib
from tests.assertions import assert_agrees
from tests.cases import EUROPEAN
from tests.models.markets import CALLS, assert_near, check, digital, estimate
from tests.references import dividends, laws


def paying(case, *schedule):
    return replace(case, market=case.market | {"cash_dividends": schedule})


CALL = paying(EUROPEAN, (0.25, 3.0), (0.75, 4.0), (1.5, 5.0))


def test_the_quadrature_agrees_with_quantlib():
    case = paying(EUROPEAN, (0.25, 3.0), (0.75, 4.0))
    assert dividends.price(case) == pytest.approx(quantlib.price(case), rel=1e-4)


CASES = [(CALL, "pathwise"), (digital(CALL), "malliavin")]
FIRST = ["delta", "vega", "theta", "rho"]


@pytest.mark.parametrize(("case", "method"), CASES, ids=["call", "digital"])
def test_greeks(case, method):
    check(case, FIRST, precision=0.05, price=dividends.price, method=method, paths=2**17)


def test_gamma():
    check(CALL, ["gamma"], precision=0.01, price=dividends.price, method="mixed")


def test_a_dividend_at_expiry_is_paid_before_the_payoff():
    case = paying(EUROPEAN, (0.5, 2.0), (1.0, 4.0))
    check(case, FIRST, precision=0.02, price=dividends.price, method="pathwise")


@pytest.mark.parametrize("case", [CALL, digital(CALL)], ids=["call", "digital"])
def test_each_amount_has_a_sensitivity(case):
    times, amounts = np.transpose(case.market["cash_dividends"])
    up, down = (
        [
            dividends.price(paying(case, *zip(times, amounts + h * u, strict=True)))
            for u in np.eye(3)
        ]
        for h in (1e-4, -1e-4)
    )
    found = estimate(case, ["d_cash_dividends"], paths=2**21 if case is not CALL else 2**15)[
        "d_cash_dividends"
    ]
    assert_near(found, np.subtract(up, down) / 2e-4, precision=0.02, bias=1e-6)


@pytest.mark.parametrize("name", ["Heston", "Merton", "Bachelier", "CEV", "LocalVol"])
def test_under_any_model_a_dividend_at_expiry_raises_the_strike(name):
    found = estimate(paying(CALLS[name], (1.0, 5.0)), [], paths=2**13)["price"]
    assert_near(found, laws.price(CALLS[name].but(strike=105.0)), precision=0.01)


RUINED = {"spot": 10, "cash_dividends": [(0.5, 500.0)]}
POSITIVE = [
    sde.BlackScholes(vol=0.1, **RUINED),
    sde.Merton(vol=0.1, jump_rate=1, jump_mean=0, jump_vol=0.1, **RUINED),
    sde.Heston(v0=0.04, kappa=1, long_variance=0.04, vol_of_vol=0.3, correlation=-0.5, **RUINED),
    sde.CEV(vol=0.1, beta=1, **RUINED),
    sde.LocalVol(times=[0, 1], levels=[5, 20], vols=[[0.3, 0.2]] * 2, **RUINED),
]


@pytest.mark.parametrize("model", POSITIVE, ids=lambda model: type(model).__name__)
def test_a_dividend_larger_than_the_spot_leaves_nothing(model):
    for scheme in model.schemes:
        paths = sde.simulate(model, [0.5, 1.0], paths=64, scheme=scheme)
        np.testing.assert_allclose(paths.values, 0.0, atol=1e-12, err_msg=scheme)


def test_a_dividend_may_take_a_bachelier_spot_below_nothing():
    paths = sde.simulate(sde.Bachelier(vol=0.0, **RUINED), [0.5, 1.0], paths=64)
    np.testing.assert_allclose(paths.values, -490.0)


@pytest.mark.parametrize("scheme", ["euler", "milstein"])
def test_a_put_on_a_share_that_a_dividend_may_ruin(scheme):
    def put(spot):
        """Just after the dividend, by parity, at each of many equally likely spots."""
        draws = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
        left = np.maximum(spot * np.exp(0.5 * 0.5**0.5 * draws - 0.0625) - 9.0, 1e-12)
        return np.mean(laws.lognormal(left, 0.125, 10.0)[0] - left + 10.0)

    model = sde.BlackScholes(spot=10, vol=0.5, cash_dividends=[(0.5, 9.0)])
    result = greeks.estimate(model, greeks.European("put", 10, 1), "delta", scheme=scheme)
    assert_agrees(result["price"], put(10), max_stderr=0.005)
    assert_agrees(result["delta"], (put(10.01) - put(9.99)) / 0.02, max_stderr=0.003)

"""Cash dividends, which drop the spot on their dates."""

from dataclasses import replace

import numpy as np
import pytest

import sde
from greeks.validation.references import quantlib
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


def test_a_dividend_larger_than_the_spot_leaves_nothing():
    model = sde.BlackScholes(spot=10, vol=0.1, cash_dividends=[(0.5, 50.0)])
    np.testing.assert_allclose(sde.simulate(model, [0.5, 1.0], paths=64).values, 0.0, atol=1e-12)

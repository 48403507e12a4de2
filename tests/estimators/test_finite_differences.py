"""With a given bump, a finite difference estimates that same difference of the exact price.

So the bump can be wide and the test sharp, even for second derivatives across a jump.
"""

import pytest

from greeks.validation.references import quantlib
from tests.assertions import assert_agrees
from tests.cases import ASSET_DIGITAL, CASH_DIGITAL, EUROPEAN

SPOT, VOL, BUMP = 1.0, 0.3, 0.1


@pytest.mark.parametrize(
    "case", [EUROPEAN, CASH_DIGITAL.but(cash=1.0), ASSET_DIGITAL], ids=["call", "cash", "asset"]
)
def test_central_differences_with_a_wide_bump(case):
    case = case.but(spot=SPOT, vol=VOL, strike=1.15)

    def at(spot, vol):
        return quantlib.price(case.but(spot=SPOT + spot * BUMP, vol=VOL + vol * BUMP))

    expected = {
        "delta": (at(1, 0) - at(-1, 0)) / (2 * BUMP),
        "vega": (at(0, 1) - at(0, -1)) / (2 * BUMP),
        "gamma": (at(1, 0) - 2 * at(0, 0) + at(-1, 0)) / BUMP**2,
        "volga": (at(0, 1) - 2 * at(0, 0) + at(0, -1)) / BUMP**2,
        "vanna": (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (2 * BUMP) ** 2,
    }
    options = {"method": "finite_difference", "bump": BUMP, "paths": 2**21, "seed": 1}
    result = case.estimate(list(expected), **options)
    for name, reference in expected.items():
        assert_agrees(result[name], reference, max_stderr=0.05, label=name)

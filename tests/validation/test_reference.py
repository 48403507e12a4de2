"""A reference is for the very same trade, and is within its stated error."""

from dataclasses import dataclass

import numpy as np
import pytest

import greeks
import sde
from greeks.validation.references.case import Case
from greeks.validation.references.reference import reference
from tests.cases import EUROPEAN
from tests.models import markets
from tests.references import laws

MODEL, CALL = EUROPEAN.build()
CURVED = sde.BlackScholes(
    spot=100, vol=sde.Curve([0.5, 2.0], [0.25, 0.22]), rate=sde.Curve([0.5, 2.0], [0.03, 0.04])
)


@dataclass(frozen=True)
class European(greeks.European):
    """A user's class, which may pay anything."""


def barrier(**terms):
    return greeks.Barrier("call", 100, 1.0, **{"barrier": 90, "knock": "down_out"} | terms)


@pytest.mark.parametrize(
    "case",
    [EUROPEAN, markets.HESTON, markets.MERTON, markets.CEV, markets.BACHELIER, markets.LOCAL_VOL],
    ids=lambda case: case.model,
)
@pytest.mark.parametrize("name", ["price", "delta", "theta", "rho"])
def test_it_matches_a_formula_within_its_error(case, name):
    found, expected = reference(Case.of(*case.build()), name), laws.greek(case, name)
    slack = 3e-4 if case.model == "LocalVol" else 1e-6  # the error of the formula itself
    assert abs(found.value - expected) <= found.error + slack * abs(expected)
    assert found.error < 2e-3 * abs(expected)


def test_curves_are_bumped_node_by_node():
    found = reference(Case.of(CURVED, CALL), "rho").value
    variance = np.interp(1.0, [0.5, 2.0], [0.25**2 * 0.5, 0.22**2 * 2.0])
    flat = EUROPEAN.but(vol=variance**0.5, rate=0.03 + 0.01 / 3, dividend=0.0)
    assert found == pytest.approx(laws.greek(flat, "rho") * np.array([2 / 3, 1 / 3]))


def test_a_bump_stops_short_of_the_barrier():
    found = reference(Case.of(MODEL, barrier(barrier=99.9)), "delta")
    assert found.error < 1e-6 * found.value


@pytest.mark.parametrize(
    ("model", "product"),
    [
        (MODEL, barrier(monitoring=12)),
        (MODEL, barrier(breached=True)),
        (MODEL, barrier(barrier=105)),
        (CURVED, barrier()),
        (MODEL, greeks.Asian("call", None, 1.0, fixings=4)),
        (MODEL, greeks.Asian("call", 100, 1.0, fixings=[0.0, 1.0])),
        (MODEL, greeks.European("call", 100, 0.0)),
        (MODEL, European("call", 100, 1.0)),
        (sde.BlackScholes(spot=100, vol=0.2), greeks.Lookback("call", None, 1.0)),
    ],
)
def test_there_is_none_for_a_trade_that_no_engine_fits(model, product):
    assert reference(Case.of(model, product), "price") is None

"""Terms that make no sense are refused by name."""

import dataclasses
import math

import numpy as np
import pytest

import greeks
from tests.products.matrix import MODELS, PRODUCTS


@pytest.mark.parametrize(
    ("product", "name", "value"),
    [
        ("knock_out", "barrier", math.nan),
        ("knock_out", "knock", "down"),
        ("knock_out", "rebate", -1.0),
        ("knock_out", "monitoring", "daily"),
        ("knock_out", "monitoring", 0),
        ("knock_out", "monitoring", []),
        ("knock_out", "monitoring", [0.5, 0.25]),
        ("knock_out", "monitoring", [0.5, 2.0]),
        ("knock_out", "breached", "no"),
        ("one_touch", "option_type", "call"),
        ("one_touch", "direction", "sideways"),
        ("one_touch", "paid_at", "never"),
        ("lookback", "extreme", math.inf),
        ("worst_of", "on", "average"),
        ("worst_of", "weights", [1.0, math.nan]),
        ("worst_of", "weights", 0.5),
        ("bermudan", "exercises", 2.5),
        ("bermudan", "exercises", [-0.5, 0.5]),
        ("autocallable", "autocall_level", [1.0, 0.9]),
        ("autocallable", "initial", [100.0, 0.0]),
        ("autocallable", "knock_in_at", "continuous"),
        ("autocallable", "missed_coupons", 1),
        ("autocallable", "put_strike", 0.0),
    ],
    ids=str,
)
def test_a_bad_term(product, name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        dataclasses.replace(PRODUCTS[product], **{name: value})


def test_a_no_touch_has_no_hit_to_pay_at():
    with pytest.raises(ValueError, match="^paid_at"):
        greeks.Touch("no_touch", 120, 1.0, "up", paid_at="hit")


@pytest.mark.parametrize(
    ("model", "product", "name", "value"),
    [
        ("two_assets", "worst_of", "weights", [1.0, 1.0, 1.0]),
        ("two_assets", "autocallable", "initial", 100.0),
        ("black_scholes", "knock_out", "barrier", -5.0),
    ],
    ids=str,
)
def test_a_term_that_does_not_fit_the_model(model, product, name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        greeks.estimate(MODELS[model], dataclasses.replace(PRODUCTS[product], **{name: value}))


def test_cashflows_must_declare_their_state():
    def pay(date, state):
        state["high"] = np.maximum(date.value, 100.0)
        return 0.0

    with pytest.raises(ValueError, match="state must list from the start.*high"):
        greeks.estimate(MODELS["black_scholes"], greeks.Cashflows(pay, times=[0.5, 1.0]))

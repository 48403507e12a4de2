"""The models and products beyond Black-Scholes and the vanillas, as a book writes them."""

import re

import pytest

import greeks
import sde
from greeks.books import catalogue, pricing
from greeks.books.book import Book, read_book
from greeks.books.problems import UnusableInputError
from greeks.problems.settings import Settings
from tests.processes import ROOT

NOTE = {
    "product": "autocallable",
    "type": None,
    "strike": None,
    "observations": "4",
    "coupon": "2%",
    "knock_in_level": "70%",
    "initial": "100",
}
BARRIER = {"product": "barrier", "barrier": "90", "knock": "DO"}


@pytest.fixture(scope="module")
def example():
    book = read_book(ROOT / "examples/exotics.csv", ROOT / "examples/exotics_market.csv")
    assert not book.failures and not book.notes
    return {trade.id: trade for trade in book.trades}


def test_the_example_has_every_model_and_exotic(example):
    used = {type(part) for trade in example.values() for part in (trade.model, trade.product)}
    kinds = catalogue.models() | catalogue.products()
    assert {kind.build for kind in kinds.values()} - used == {greeks.Digital}


def test_cells_become_the_arguments_that_a_script_would_give(example):
    assert example["X1"].model == sde.BlackScholes(
        spot=100,
        vol=sde.Curve([0.5, 1], [0.22, 0.2]),
        rate=sde.Curve([0.5, 1], [0.045, 0.042]),
        cash_dividends=[(4 / 12, 1.5)],
    )
    assert example["X3"].model.vols == ((0.09, 0.08), (0.095, 0.085))
    assert example["X3"].product == greeks.Touch("one_touch", 1.15, 0.25, "up", 10_000, "hit")
    assert example["X4"].product == greeks.Lookback("put", None, 0.5, extreme=44.5, monitoring=6)
    assert example["X5"].product == greeks.Basket("call", 5, 0.75, weights=[1, -1])
    assert example["X7"].model.correlation == ((1, 0.5, 0.3), (0.5, 1, 0.4), (0.3, 0.4, 1))
    assert example["X7"].product == greeks.Autocallable(
        expiry=2,
        observations=4,
        coupon=0.04,
        coupon_level=0.8,
        knock_in_level=0.65,
        memory=True,
        initial=[104, 52, 78],
        notional=1000,
    )


def test_the_example_is_priced(example):
    risk = pricing.price(Book(list(example.values())), [], Settings.of(paths=4096, steps=4), [])
    assert not risk.failures and not risk.doubts
    assert [row.id for row in risk.rows if row.id] == list(example)


def test_several_assets_have_a_row_for_each(example):
    risk = pricing.price(Book([example["X5"]]), ["delta"], Settings.of(paths=4096), [])
    values = {row.greek: row.value for row in risk.rows if row.id}
    assert values["delta[0]"] > 0 > values["delta[1]"]
    assert values["delta"] == pytest.approx(values["delta[0]"] + values["delta[1]"])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (NOTE | {"knock_in_level": "70"}, "column knock_in_level: 70 would be 7000%"),
        (NOTE | {"autocall_level": "100;95;90;85"}, "column autocall_level: 100 would be"),
        (NOTE | {"coupon": "2"}, "column coupon: 2 would be 200%"),
        (NOTE | {"initial": "100%"}, "column initial: 100% does not say of what"),
        (BARRIER | {"barrier": "90%"}, "column barrier: 90% does not say of what"),
        (BARRIER | {"monitoring": "daily"}, "column monitoring: .*Write continuous, a count"),
        ({"model": "merton", "jump_rate": "1", "jump_mean": "-10"}, "jump_mean: -10 would be"),
        ({"notional": "1000"}, "european has no notional"),
        ({"direction": "up"}, "european has no direction"),
        ({"direction": "Sell"}, "Write a sale as a negative quantity"),
        ({"breached": "true"}, "european has no breached"),
    ],
)
def test_doubtful_cells_are_refused(one_trade, cells, message):
    (failure,) = one_trade(**cells).failures
    assert re.search(message, failure.reason)


@pytest.mark.parametrize(
    "cells", [{"direction": "Buy"}, {"direction": "Sell", "quantity": "-1"}, {"breached": "FALSE"}]
)
def test_other_products_columns_may_hold_what_exports_put_there(one_trade, cells):
    assert len(one_trade(**cells).trades) == 1


def test_a_state_under_another_name_is_not_ignored(one_trade):
    with pytest.raises(UnusableInputError, match="looks like breached"):
        one_trade(**BARRIER, knocked_out="yes")


def test_a_note_without_initial_levels_gets_a_warning(one_trade):
    (note,) = one_trade(**NOTE | {"initial": None}).notes
    assert "struck at today's spots" in note

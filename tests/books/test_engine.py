"""A book gets what its trades would get alone: their numbers, tolerances and step biases."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import greeks
from greeks.books.book import read_book
from greeks.books.files.source import load
from greeks.cli import app
from greeks.recipes.recipe import Recipe
from tests.accuracy.test_step_bias import euler_call
from tests.assertions import Sample, assert_agrees
from tests.references import gaussian

KINDS = [
    {"product": "european"},
    {"product": "digital"},
    {"product": "asian", "fixings": 3},
    {"product": "asian", "fixings": 7},
]
BOOK = pd.DataFrame(
    {
        "id": f"T{k}",
        "underlying": f"U{k % 3}",
        **KINDS[k % 4],
        "type": "call",
        "strike": 92 + k / 3,
        "expiry": 0.25 * (1 + k % 5),
        "quantity": (-1) ** k * (1 + k % 7),
        "spot": 100,
        "vol": 0.2 + 0.05 * (k % 3),
        "rate": 0.03,
    }
    for k in range(40)
)
SMALL = BOOK[:8]
NAMES = {"greeks": ["delta", "vega"]}


def rows(result):
    return result.to_frame().set_index(["id", "underlying", "greek"]).sort_index()


def test_forty_trades_get_the_bits_that_each_gets_alone():
    found = rows(greeks.risk(BOOK, paths=2**14, **NAMES))
    for trade in read_book(load(BOOK, "book")).trades:
        alone = greeks.estimate(trade.model, trade.product, paths=2**14, **NAMES)
        for name, estimate in alone.items():
            expected = [trade.quantity * estimate.value, abs(trade.quantity) * estimate.stderr]
            row = found.loc[trade.id, trade.underlying, name]
            assert [row.value, row.stderr, row.method] == [*expected, estimate.method]


@settings(max_examples=6)
@given(
    chosen=st.lists(st.integers(0, 39), min_size=1, max_size=20, unique=True),
    paths=st.integers(4_100, 40_000),
    threads=st.integers(1, 3),
)
@pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")
def test_other_trades_and_their_order_change_no_number(chosen, paths, threads):
    key = BOOK.id[chosen[0]]
    together = greeks.risk(BOOK.iloc[chosen], paths=paths, threads=threads, **NAMES)
    alone = greeks.risk(BOOK.iloc[chosen[:1]], paths=paths, **NAMES)
    assert rows(together).loc[key].equals(rows(alone).loc[key])


def test_each_trade_meets_a_tolerance_in_its_printed_units():
    result = greeks.risk(SMALL, tolerance={"Vega": 5e-4}, units="desk", **NAMES)
    errors = rows(result).xs("vega", level="greek").stderr.drop("")
    first_look = rows(greeks.risk(SMALL, paths=2**13, units="desk", **NAMES))
    assert 5e-5 < errors.max() <= 5e-4 < first_look.xs("vega", level="greek").stderr.drop("").max()
    assert greeks.risk(SMALL, **result.run["settings"]).to_frame().equals(result.to_frame())


def test_totals_meet_a_tolerance_and_are_right():
    book = BOOK[BOOK["product"] == "european"].assign(model="bachelier", vol=20.0, rate=0.0)
    options = {"greeks": "price", "tolerance_for": "totals", "tolerance": {"price": 2e-3}}
    found = rows(greeks.risk(book, **options)).loc[""].xs("price", level="greek")
    values = book.quantity * gaussian.call(100, 20 * np.sqrt(book.expiry), book.strike)
    expected = values.groupby(book.underlying).sum().to_numpy()
    assert_agrees(Sample(found.value, found.stderr), expected, max_stderr=2e-3)
    assert found.stderr.max() > 2e-4


def test_the_sum_of_an_array_meets_the_tolerance_too():
    book = SMALL[2:3].assign(vol="0.25:0.2;0.5:0.22;0.75:0.25")
    found = rows(greeks.risk(book, greeks="vega", method="pathwise", tolerance={"vega": 5e-3}))
    assert len(found.loc["T2"]) == 5
    assert found.loc["T2"].drop("price", level="greek").stderr.max() <= 5e-3


@pytest.mark.parametrize(("scope", "label"), [("trades", "T0"), ("totals", "U0")])
def test_max_paths_stops_a_book_with_a_warning(scope, label):
    options = {"tolerance": {"delta": 1e-12}, "max_paths": 2**14, "tolerance_for": scope}
    with pytest.warns(greeks.AccuracyWarning, match="the tolerance was not met"):
        result = greeks.risk(SMALL[:1], **options, **NAMES)
    assert any(warning.startswith(f"{label}: delta: the tol") for warning in result.warnings)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--tolerance", "0.01"], "--tolerance: must be a list such as delta=0.01"),
        (["--tolerance", "delta=1%"], "--tolerance: must be a list such as delta=0.01"),
        (["--tolerance", "detla=0.01"], "--tolerance: must name Greeks that are estimated"),
        (["--tolerance", "delta=0"], "--tolerance: must be above 0"),
        (["--tolerance", "delta=1", "--paths", "64"], "cannot be given together with paths"),
        (["--tolerance-for", "totals"], "--tolerance-for: has no meaning without a tolerance"),
    ],
)
def test_a_bad_tolerance_is_named(save, flags, message):
    run = CliRunner().invoke(app, ["risk", str(save(SMALL.to_csv(index=False))), *flags])
    assert run.exit_code == 2
    assert message in run.stderr


def test_step_bias_is_scaled_and_netted(save):
    """With beta 1 this is Euler's scheme for Black-Scholes, whose chain is known."""
    terms = "A,european,call,100,1,cev,1,100,0.2,0.05,0.02"
    header = "id,quantity,underlying,product,type,strike,expiry,model,beta,spot,vol,rate,dividend"
    book = save(f"{header}\nL,3,{terms}\nS,-1,{terms}\n")
    command = ["risk", str(book), "--greeks=price", "--steps=2", "--format=json"]
    long, short, total = json.loads(CliRunner().invoke(app, [*command, "--step-bias"]).stdout)
    for row, quantity in ((long, 3), (short, -1), (total, 2)):
        found = Sample(row["step_bias"], row["step_bias_stderr"])
        assert_agrees(found, quantity * 2 * (euler_call(2) - euler_call(4)), max_stderr=0.01)
    assert "step_bias" not in json.loads(CliRunner().invoke(app, command).stdout)[0]


def test_a_fault_of_the_engine_is_not_blamed_on_a_trade(monkeypatch):
    monkeypatch.setattr(Recipe, "rows", lambda *_: int("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        greeks.risk(SMALL, paths=1024, **NAMES)


def test_a_trade_that_is_refused_in_a_batch_leaves_the_others_alone():
    book = SMALL.assign(expiry=[0.0, *SMALL.expiry[1:]])
    with pytest.warns(greeks.AccuracyWarning, match="1 of 8 trades failed"):
        result = greeks.risk(book, greeks="d_expiry", method="finite_difference", paths=4096)
    assert [failure.id for failure in result.failures] == ["T0"]
    rest = greeks.risk(book[1:], greeks="d_expiry", method="finite_difference", paths=4096)
    assert rows(result).drop("").equals(rows(rest).drop(""))

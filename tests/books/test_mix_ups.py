"""Files that read as one thing and mean another."""

import csv
import io
import json
import math
from datetime import date

import pandas as pd
import pytest

import greeks
from greeks.books.book import read_book
from greeks.books.problems import UnusableInputError

TODAY = date(2026, 12, 21)
CALL = {"product": "european", "type": "call", "strike": 100, "expiry": 1}
BOOK = "id,product,type,strike,expiry,spot,vol\n"
ROW = "T1,european,call,100,1,100,0.2\n"


@pytest.mark.parametrize(
    "factors", ["3M:0.9893;1Y:0.9608", "0:1;1Y:0.96", "1Y:1.004;2Y:1.006", "5Y:0.8;30Y:0.3"]
)
def test_discount_factors_are_not_taken_for_rates(one_trade, factors):
    assert "Discount factors go in discount" in one_trade(rate=factors).failures[0].reason


@pytest.mark.parametrize("factors", ["0.9608", "3M:98.93%;1Y:96.08%", "20Y:0.45;30Y:0.3"])
def test_what_may_be_discount_factors_is_warned_of(one_trade, factors):
    book = one_trade(rate=factors)
    assert book.trades and "Discount factors go in discount" in book.notes[0]


@pytest.mark.parametrize("rate", ["3M:0.45;1Y:0.42", "1Y:0.04;30Y:0.05", "0.5", "96%"])
def test_high_rates_are_rates(one_trade, rate):
    book = one_trade(rate=rate, dividend="1Y:26%")
    assert book.trades and not book.notes


def test_discount_factors_discount(one_trade):
    market = "underlying,discount\nA,2026-12-21:1;2027-03-21:0.9893;1Y:0.9608"
    book = one_trade(TODAY, market, underlying="A")
    factors = book.trades[0].model.discount_factors([90 / 365, 1.0])
    assert factors == pytest.approx([0.9893, 0.9608], rel=1e-14) and not book.notes
    assert one_trade(TODAY, market, underlying="A", rate="3%").trades[0].model.rate == 0.03
    own = one_trade(None, "underlying,rate\nA,3%", underlying="A", discount="2Y:0.9")
    assert own.trades[0].model.rate.values == pytest.approx([-math.log(0.9) / 2])


def test_a_rate_wins_over_a_discount_beside_it_with_a_warning(one_trade):
    book = one_trade(None, "underlying,rate,discount\nA,3%,OIS", underlying="A")
    assert book.trades[0].model.rate == 0.03
    assert "column discount: is not read" in book.notes[0]


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("1Y:0.04", "zero rates in rate"),
        ("1Y:96", "zero rates in rate"),
        ("1Y:-0.01", "not a discount factor"),
        ("0.96", "not time:value"),
        ("0:0.99;1Y:0.96", "1 today"),
        ("1Y:0.96;1Y:0.95", "increase"),
    ],
)
def test_what_is_no_curve_of_discount_factors(one_trade, cell, reason):
    assert reason in one_trade(discount=cell).failures[0].reason


def test_cash_is_not_taken_for_a_yield(one_trade):
    assert "cash_dividends" in one_trade(TODAY, dividend="2027-02-08:0.26;2027-05-10:0.27").notes[0]
    assert "cash_dividends" in one_trade(dividend="0.26").notes[0]
    for cash in ("3M:1.5", "$0.05"):
        assert "cash_dividends" in one_trade(dividend=cash).failures[0].reason


@pytest.mark.parametrize("paid", ["2026-11-09:1;2026-12-21:2", "-0.1:1;0:2", "0D:1"])
def test_a_dividend_of_today_or_earlier_has_been_paid(one_trade, paid):
    (trade,) = one_trade(TODAY, cash_dividends=f"{paid};2027-03-04:3").trades
    assert trade.model.cash_dividends == ((0.2, 3),)
    assert one_trade(TODAY, cash_dividends=paid).trades[0].model.cash_dividends == ()


def test_a_dividend_tomorrow_is_to_come_by_any_day_count(one_trade):
    book = one_trade(date(2026, 3, 30), cash_dividends="2026-03-31:2", day_count="30/360")
    assert [amount for _, amount in book.trades[0].model.cash_dividends] == [2]


def test_a_market_cell_that_no_trade_reads_is_warned_of(one_trade):
    market = "underlying,times,levels,vols\nA,0;1,90;110,0.2;0.3|0.2;0.3\nB,0;1,,"
    (note,) = one_trade(None, market, underlying="A").notes
    assert "row 2" in note and "reads times, levels, vols" in note and "local_vol" in note
    assert not one_trade(None, market, underlying="A", model="local_vol", vol=None).notes


def test_cash_dividends_of_several_assets_are_not_dropped_in_silence(one_trade):
    market = "underlying,model,correlation,cash_dividends\nA,multi_black_scholes,0.5,6M:3"
    book = one_trade(None, market, underlying="A", spot="100;90", vol="0.2;0.3")
    assert "reads cash_dividends" in book.notes[0]


def test_business_days_need_a_calendar(one_trade):
    cells = {"expiry": "1Y", "day_count": "Business/252"}
    assert "needs a calendar" in one_trade(TODAY, **cells).failures[0].reason
    (trade,) = one_trade(TODAY, calendar="WeekendsOnly", **cells).trades
    assert trade.product.expiry == 261 / 252


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        (("rf", "rd"), "rd: .* Rename it to rate"),
        (("rd", "rf"), "rd: .* Rename it to rate"),
        (("r_d", "r_f", "rate"), "r_f: .* Rename it to dividend"),
        (("rate", "Foreign Rate"), "Foreign Rate: .* Rename it to dividend"),
        (("Dividend Rate",), "Rename it to dividend"),
        (("rf",), "Rename it to rate"),
        (("Discount Factors",), "Rename it to discount"),
    ],
)
def test_a_foreign_rate_is_the_dividend(one_trade, cells, advice):
    with pytest.raises(UnusableInputError, match=advice):
        one_trade(**dict.fromkeys(cells, "0.03"))


def test_rf_beside_rate_is_pointed_to_dividend(one_trade):
    assert "foreign rate, rename it to dividend" in one_trade(rate="3%", rf="2%").notes[0]


@pytest.mark.parametrize(
    "comment", ["# hedges, added by Ann", "#calls, puts, and, so, on", "# as of 2 March, 2026"]
)
def test_a_comment_may_hold_the_delimiter(save, comment):
    book = read_book(save(f"# strikes 90, 100, 110, 120\n{BOOK}{comment}\n{ROW}"))
    assert [trade.id for trade in book.trades] == ["T1"] and not book.failures


def test_an_id_may_begin_as_a_comment_does(save):
    rows = ROW.replace("T1", "#1") + ROW.replace("T1", "#T2") + "#3,european\n#REF!,#REF!\n"
    book = read_book(save(BOOK + rows))
    assert [trade.id for trade in book.trades] == ["#1", "#T2"]
    assert [failure.id for failure in book.failures] == ["#3", "#REF!"]
    assert [note for note in book.notes if "#" in note and "row 3" in note]


def test_a_large_percentage_with_its_sign_is_meant():
    book = pd.DataFrame([CALL | {"type": "put", "spot": 100, "vol": "500%", "expiry": 0.3}])
    assert not greeks.risk(book, greeks="price", paths=4096).warnings


@pytest.mark.parametrize("name", ["a\r=1+1", "a;=1+1", "a\t=1+1;", 'a",=1+1'])
def test_a_name_stays_one_cell_of_text(tmp_path, save, name):
    book = pd.DataFrame([CALL | {"id": name, "underlying": name, "spot": 100, "vol": 0.2}])
    market = save("underlying,spot\nA,1", "a;-b.csv")
    greeks.risk(book, market, greeks="price", paths=256).save(path := tmp_path / "out.csv")
    text = path.read_bytes().decode()
    first, _ = csv.DictReader(io.StringIO(text, newline=""))
    assert first["id"] == name and first["underlying"].replace("'", "") == name
    assert json.loads(first["run"])["market"]["name"] == str(market)
    for delimiter in ",;\t":
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        assert not any(cell.startswith("=") for row in rows for cell in row)


@pytest.mark.parametrize("own", ["25%", "3M:25%;2Y:25%"])
def test_a_trade_with_its_own_vol_leaves_the_total_its_buckets(own):
    book = pd.DataFrame([CALL | {"id": "own", "vol": own}, CALL | {"id": "T"}])
    curves = {"vol": "6M:20%;18M:22%", "rate": "45D:3%;2Y:4%"}
    market = pd.DataFrame([{"underlying": "A", "spot": 100, **curves}])
    result = greeks.risk(
        book.assign(underlying="A"), market, date=TODAY, greeks=["vega", "rho"], paths=1024
    )
    frame = result.to_frame().set_index(["id", "greek"])
    value = frame.value
    assert list(frame.bucket[""]) == ["", "", "6M", "18M", "", "45D", "2Y"]
    for greek in ("vega[0]", "vega[1]"):
        assert value["", greek] == pytest.approx(value["T", greek]) and value["", greek] > 1
    for greek in ("vega", "rho", "rho[0]", "rho[1]"):
        assert value["", greek] == pytest.approx(value["T", greek] + value["own", greek])
    (warning,) = result.warnings
    assert "vega leave out own" in warning

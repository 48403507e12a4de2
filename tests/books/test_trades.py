import dataclasses

import pytest

import greeks
import sde
from greeks.books import catalogue
from greeks.books.book import read_book
from greeks.books.problems import UnusableInputError

MARKET = "Underlying;Spot;Vol;Rate\nACME;1.250;30%;0,04\nOTHER;50;10%;1%\n"


def test_every_argument_of_every_class_has_a_column():
    kinds = {**catalogue.models(), **catalogue.products()}
    assert {"black_scholes", "european", "digital", "asian"} <= kinds.keys()
    assert not {"model", "payoff", "cashflows"} & kinds.keys()
    for kind in kinds.values():
        assert set(kind.arguments) == {f.name for f in dataclasses.fields(kind.build) if f.init}


def test_defaults(one_trade):
    (trade,) = one_trade(id=None).trades
    assert (trade.id, trade.quantity) == ("row 2", 1)
    assert trade.model == sde.BlackScholes(spot=100, vol=0.2)


def test_curves_and_cash_dividends(one_trade):
    (trade,) = one_trade(rate="6M:4%;2Y:5%", cash_dividends="3M:1.5;9M:2").trades
    rate, drops = sde.Curve([0.5, 2], [0.04, 0.05]), [(0.25, 1.5), (0.75, 2)]
    assert trade.model == sde.BlackScholes(spot=100, vol=0.2, rate=rate, cash_dividends=drops)


def test_a_seasoned_average_strike_asian(one_trade):
    cells = {"product": "asian", "fixings": "6M;1Y", "average": "Geometric"}
    book = one_trade(strike="floating", past_fixings="99;101.5", **cells)
    assert book.notes == []
    assert book.trades[0].product == greeks.Asian(
        "call", None, 1, fixings=(0.5, 1), average="geometric", past_fixings=(99, 101.5)
    )
    assert "floating strike" in one_trade(strike="", **cells).notes[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"vol": "20"}, "column vol: 20 would be 2000%. Write 0.2 or 20%"),
        ({"rate": "5"}, "column rate: 5 would be 500%"),
        ({"vol": "-0.2"}, "column vol: "),
        ({"rate": "1Y:4%;6M:5%"}, "column rate: times must increase"),
        ({"strike": "95%"}, "column strike: 95% does not say"),
        ({"strike": ""}, "column strike: european needs strike"),
        ({"spot": None}, "column spot: black_scholes needs spot"),
        ({"dividend": "#N/A"}, "column dividend: "),
        ({"quantity": "-"}, "column quantity: "),
        ({"type": "straddle"}, "column type: "),
        ({"product": "europaen"}, 'column product: "europaen" is not known. Did you mean european'),
        ({"fixings": "12"}, "column fixings: european has no fixings"),
        ({"Buy/Sell": "Sell"}, "column Buy/Sell: "),
    ],
)
def test_a_bad_cell_is_named(one_trade, cells, message):
    (failure,) = one_trade(**cells).failures
    assert failure.id == "T1"
    assert f"book.csv, row 2, {message}" in failure.reason


@pytest.mark.parametrize("filler", ["-", "N/A", "0", "0.00", "NULL"])
def test_fillers_may_stand_where_a_column_does_not_apply(one_trade, filler):
    assert len(one_trade(fixings=filler).trades) == 1


@pytest.mark.parametrize(
    ("title", "meant"),
    [
        ("dividnd", "dividend"),
        ("Div Yield", "dividend"),
        ("Qty", "quantity"),
        ("Rate %", "rate"),
        ("Interest Rate", "rate"),
        ("modle", "model"),
    ],
)
def test_a_misspelt_column_never_leaves_a_default_in_force(one_trade, title, meant):
    with pytest.raises(UnusableInputError, match=f"row 1, column {title}: .*Rename it to {meant}"):
        one_trade(**{title: "0.5"})
    assert len(one_trade(**{title: "0.5", meant: ""}).trades) == 1


def test_ordinary_extra_columns_are_not_taken_for_misspellings(one_trade):
    extras = ["Date", "Trader", "Desk", "Notes", "Currency", "Rating", "Status", "Counterparty"]
    assert len(one_trade(**dict.fromkeys(extras, "x")).trades) == 1


def test_a_repeated_id_fails_the_later_trade(save):
    text = "id,product,type,strike,expiry,spot,vol\n" + "A,european,call,1,1,1,0.2\n" * 2
    book = read_book(save(text))
    assert len(book.trades) == 1
    assert "row 3, column id: row 2 has the same id" in book.failures[0].reason


def test_an_underlying_has_one_spelling_and_a_row_of_totals_is_no_trade(save):
    rows = [
        "underlying,product,type,strike,expiry,spot,vol",
        "Total,european,call,1,1,1,0.2",
        "TOTAL,european,put,1,1,1,0.2",
        "Total,,,2,,,",
    ]
    book = read_book(save("\n".join(rows)))
    assert ([trade.underlying for trade in book.trades], book.failures) == (["Total"] * 2, [])
    assert "row 4: skipped" in book.notes[0]


def test_the_market_fills_what_a_trade_leaves_empty(one_trade):
    (trade,) = one_trade(market=MARKET, underlying="acme", spot="").trades
    assert trade.model == sde.BlackScholes(spot=1250, vol=0.2, rate=0.04)


@pytest.mark.parametrize(
    ("market", "message"),
    [
        (MARKET.replace("ACME", "ACNE"), 'book.csv, row 2, column underlying: "ACME" is not in'),
        (MARKET.replace("OTHER", "Acme"), "market.csv, row 3, column Underlying: "),
        (MARKET.replace("0,04", "4"), "market.csv, row 2, column Rate: 4 would be 400%"),
        (MARKET.replace("0,04", "0;04"), "market.csv, row 2: has 5 cells"),
    ],
)
def test_bad_market_data_fails_the_trade(one_trade, market, message):
    assert message in one_trade(market=market, underlying="ACME").failures[0].reason


def test_a_misspelt_column_of_either_file_stops_the_run(one_trade):
    with pytest.raises(UnusableInputError, match="market.csv, row 1, column Rates"):
        one_trade(market=MARKET.replace("Rate", "Rates"), underlying="ACME")
    with pytest.raises(UnusableInputError, match="book.csv, row 1, column volatility"):
        one_trade(market=MARKET, underlying="ACME", vol=None, volatility="0.2")

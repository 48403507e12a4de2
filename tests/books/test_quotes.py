"""Books whose underlyings are fitted to files of quotes."""

import hashlib

import pandas as pd
import pytest
import QuantLib as ql

import greeks
import sde
from greeks.books.book import read_book
from greeks.validation.validate import validate_book
from tests.assertions import MAX_STANDARD_ERRORS

pytestmark = pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")

MATRIX = "tenor,85,100,115\n6M,0.23,0.2,0.185\n1Y,0.225,0.205,0.19\n"
MARKET = "underlying,quotes,spot,discount\nA,vols/a.csv,100,1Y:0.97\n"
CALL = {"underlying": "A", "product": "european", "type": "call", "strike": 100, "expiry": "1Y"}
PUT = CALL | {"type": "put", "strike": 85, "expiry": "6M", "quantity": -2}
BOOK = pd.DataFrame([CALL | {"id": "C"}, PUT | {"id": "P"}])


@pytest.fixture
def quotes(tmp_path, save):
    (tmp_path / "vols").mkdir()
    return save(MATRIX, "vols/a.csv")


@pytest.fixture
def market(save, quotes):
    return save(MARKET, "market.csv")


def black(spot, vol):
    return ql.BlackCalculator(ql.PlainVanillaPayoff(ql.Option.Call, 100), spot / 0.97, vol, 0.97)


def assert_near(row, expected, most, bias):
    assert row.stderr < most
    assert abs(row.value - expected) <= MAX_STANDARD_ERRORS * row.stderr + bias


def test_vega_nets_on_the_quotes_of_the_trades(market):
    frame = greeks.risk(BOOK, market, greeks="vega", paths=2**14).to_frame()
    vega = frame[frame.greek != "price"].set_index(["id", "bucket"])
    names = [f"{tenor} {strike}" for tenor in ("6M", "1Y") for strike in (85, 100, 115)]
    assert list(vega.loc[""].index) == ["", *names]
    assert list(vega.value[""]) == pytest.approx(list(vega.value["C"] + vega.value["P"]))
    expected = black(100, 0.205).vega(1.0)
    assert_near(vega.loc["C", ""], expected, most=0.5, bias=0.01 * expected)
    assert (vega.value[""].drop("").idxmax(), vega.value[""].idxmin()) == ("1Y 100", "6M 85")


def test_ladders_move_the_quotes(market):
    ladders = {"spot_ladder": [0.05], "vol_ladder": [0.02]}
    frame = greeks.risk(BOOK[:1], market, greeks="price", paths=2**14, **ladders).to_frame()
    prices = frame.query("id == 'C' and greek == 'price'").itertuples()
    for row, (spot, vol) in zip(prices, [(100, 0.205), (105, 0.205), (100, 0.225)], strict=True):
        # A fit misses a quote by up to 5 bp of volatility.
        assert_near(row, black(spot, vol).value(), most=0.02, bias=0.02)


def test_an_underlying_is_fitted_once_unless_a_trade_differs(market):
    others = [CALL | {"sticky": "moneyness"}, CALL | {"model": "heston", "kappa": 2}]
    book = read_book(pd.DataFrame([CALL, PUT, *others, CALL | {"vol": "30%"}]), market)
    call, put, sticky, heston, own = (trade.model for trade in book.trades)
    assert call is put and (call.sticky, sticky.sticky) == ("strike", "moneyness")
    assert call.discount(1.0) == pytest.approx(0.97)
    assert isinstance(heston.model, sde.Heston) and heston.model.kappa == 2
    assert own == sde.BlackScholes(spot=100, vol=0.3, rate=call.model.rate)


def test_the_record_has_the_quotes_and_no_result_replaces_them(market, quotes, save):
    spare = save(MATRIX, "vols/b.csv")
    market.write_text(MARKET + "B,vols\\b.csv,50,\n")
    result = greeks.risk(BOOK, market, greeks="price", paths=256)
    digest = hashlib.sha256(MATRIX.encode()).hexdigest()
    assert result.run["quotes"] == {"A": {"name": str(quotes), "sha256": digest}}
    for path in (quotes, spare):
        with pytest.raises(ValueError, match="is an input"):
            result.save(path)
        assert path.read_text() == MATRIX


@pytest.mark.parametrize(
    ("cells", "content", "reason"),
    [
        ("gone.csv,100,,", "", "column quotes: .*gone.csv: cannot be read"),
        ("b.csv,100,,", "", "column quotes: .*b.csv: is empty"),
        ("b.csv,,,", MATRIX, "Give spot"),
        ("b.csv,-1,,", MATRIX, "column spot: spot must be above 0"),
        ("b.csv,100,cev,", MATRIX, "column model: cev is not fitted"),
        ("b.csv,100,,delta", MATRIX, "column sticky: .*strike, moneyness, model"),
    ],
)
def test_bad_quotes_fail_their_own_trades_only(save, quotes, cells, content, reason):
    save(content, "b.csv")
    market = save(f"underlying,quotes,spot,model,sticky\nA,{quotes},100,,\nB,{cells}", "market.csv")
    book = read_book(pd.DataFrame([CALL, *[CALL | {"underlying": "B"}] * 2]), market)
    assert [trade.underlying for trade in book.trades] == ["A"]
    assert pd.Series([f.reason for f in book.failures]).str.contains(reason).tolist() == [True] * 2


def test_a_poor_fit_is_among_the_warnings_once(market, quotes):
    quotes.write_text("tenor,85,100,115\n6M,0.4,0.4,0.4\n1Y,0.2,0.2,0.2\n")
    with pytest.warns(greeks.AccuracyWarning, match="A: "):
        result = greeks.risk(BOOK, market, greeks="price", paths=1024)
    assert sum("fit is poor" in warning for warning in result.warnings) == 1


def test_a_column_of_quotes_that_names_no_file_is_only_warned_of(one_trade):
    book = one_trade(None, "underlying,quotes,sticky\nA,Bloomberg,strike", underlying="A")
    assert book.trades[0].model == sde.BlackScholes(spot=100, vol=0.2)
    assert "is not a file" in book.notes[0] and "no quotes" in book.notes[1]


def test_validation_says_what_it_does_not_check(market, quotes, save):
    book = save(BOOK[:1].to_csv(index=False))
    report = validate_book(book, market, greeks=[], paths=1024)
    assert report.verdict != "fail"
    assert "not the fit itself" in report._findings.notes[0]
    with pytest.raises(ValueError, match="is an input"):
        report.save(quotes)

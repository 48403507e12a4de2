"""A chain gives back the forwards, discounts and volatilities of the market that it came from."""

import hashlib
from datetime import timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import greeks
import sde
from tests.quotes import chains
from tests.quotes.chains import SPOT, TODAY, Market, chain

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EUROPEAN, AMERICAN = Market(), Market(american=True)
table_of = cache(chain)


def read(table, **keywords):
    return greeks.read_quotes(table, **{"spot": SPOT, "date": TODAY, **keywords})


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "quotes.csv").write_bytes(text.encode())
        return path

    return save


def assert_recovers(quotes, market, within=2e-5, vols_within=1e-4):
    used = quotes.used
    expiry, strike = quotes.expiry[used], quotes.strike[used]
    assert quotes.forward[used] == pytest.approx(list(map(market.forward, expiry)), rel=within)
    assert quotes.discount[used] == pytest.approx(list(map(market.discount, expiry)), rel=within)
    assert quotes.vol[used] == pytest.approx(list(map(market.vol, expiry, strike)), abs=vols_within)


def row_of(table, days, strike, side):
    expiry = TODAY + timedelta(days)
    return table.index[(table.expiry == expiry) & (table.strike == strike) & (table.type == side)][
        0
    ]


@pytest.mark.parametrize("layout", chains.LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_vendors_file_needs_no_keyword(layout, saved):
    path = saved(layout(table_of(EUROPEAN)))
    quotes = greeks.read_quotes(path)
    assert (quotes.date, quotes.exercise) == (TODAY, "european")
    assert quotes.spot == pytest.approx(SPOT, rel=1e-5)
    assert set(np.rint(quotes.expiry * 365)) == {44, 107, 380}
    assert quotes.used.sum() == 27
    assert np.array_equal(
        quotes.is_call[quotes.used], (quotes.strike > quotes.forward)[quotes.used]
    )
    assert quotes.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert len(quotes.warnings) == (2 if layout is chains.yfinance else 0)
    assert_recovers(quotes, EUROPEAN)


@pytest.mark.parametrize(
    "stamp",
    [
        "6 March 2024 at 07:34 GMT-4",
        "Mar 06 2024 @ 15:45 ET",
        "March\u00a06,\u00a02024 at 4:15\u202fPM EST",
        "6. März 2024 um 16:15 GMT-5",
        "6 de marzo de 2024, 16:15 GMT-5",
        "2024年3月6日 GMT-5 10:30",
    ],
)
def test_cboes_stamp_is_read_in_the_browsers_language(stamp, saved):
    assert greeks.read_quotes(saved(chains.cboe(table_of(EUROPEAN), stamp))).date == TODAY


def test_a_workbook_and_a_data_frame_read_as_the_text_does(tmp_path):
    table_of(EUROPEAN).to_excel(tmp_path / "chain.xlsx", index=False, startrow=2, startcol=1)
    assert_recovers(read(tmp_path / "chain.xlsx"), EUROPEAN)
    assert_recovers(read(table_of(EUROPEAN).sample(frac=1, random_state=0)), EUROPEAN)


def test_cboes_file_may_come_by_way_of_pandas(saved):
    frame = pd.read_csv(saved(chains.cboe(table_of(EUROPEAN))), skiprows=3)
    assert_recovers(read(frame), EUROPEAN)


def test_spaces_that_do_not_break_are_spaces(saved):
    for layout in chains.cboe, chains.old_cboe:
        quotes = greeks.read_quotes(saved(layout(table_of(EUROPEAN)).replace(" ", "\u00a0")))
        assert quotes.used.sum() == 27


def test_keywords_win_over_the_file(saved):
    path = saved(chains.cboe(table_of(EUROPEAN)))
    quotes = greeks.read_quotes(path, spot=100.2, date="2024-03-05")
    assert (quotes.spot, quotes.expiry[0]) == (100.2, 45 / 365)
    assert quotes.forward[0] == pytest.approx(EUROPEAN.forward(44 / 365), rel=1e-5)


@pytest.mark.parametrize(
    "given", [{"rate": 0.05}, {"dividend": 0.02}, {"rate": 0.05, "dividend": 0.02}], ids=str
)
def test_a_given_rate_or_dividend_is_kept_and_parity_gives_the_other(given):
    quotes = read(table_of(EUROPEAN), **given)
    assert {name: getattr(quotes, name) for name in given} == given
    assert not quotes.warnings
    assert_recovers(quotes, EUROPEAN)


@pytest.mark.parametrize(
    ("given", "doubt"),
    [
        ({"rate": 0.05, "dividend": 0}, "calls and puts give"),
        ({"spot": 104}, "a spot of about 100"),
    ],
)
def test_what_parity_contradicts_is_warned_of(given, doubt):
    with pytest.warns(UserWarning, match=doubt):
        read(table_of(EUROPEAN), **given)


def test_the_curves_give_a_model_the_same_forwards():
    quotes = read(table_of(EUROPEAN), cash_dividends=[(0.2, 0.5), (0.7, 0.5)])
    assert_recovers(quotes, EUROPEAN)
    model = sde.BlackScholes(vol=0.0, **vars(quotes.carry))
    ends = sde.simulate(model, times=[380 / 365], paths=2)
    assert ends.values == pytest.approx(EUROPEAN.forward(380 / 365), rel=1e-5)


def test_a_short_expiry_borrows_its_rate_from_the_others():
    table = chain(EUROPEAN, days=(2, 44, 107, 380), strikes=range(96, 105), half_spread=0.05)
    noise = np.random.default_rng(0).uniform(-0.01, 0.01, len(table))
    quotes = read(table.assign(bid=table.bid + noise, ask=table.ask + noise), exercise="european")
    # Alone, its nine pairs would give the rate to within about 20%.
    assert -np.log(quotes.discount[0]) / quotes.expiry[0] == pytest.approx(0.05, abs=0.01)


def test_bad_quotes_are_set_aside_and_move_nothing():
    table = chain(EUROPEAN, days=(0, 107, 380), strikes=np.arange(80, 125, 2.5)).assign(time=TODAY)
    table = table.astype({"bid": object})
    expected = {
        row_of(table, 0, 90, "call"): "expired",
        row_of(table, 380, 90, "call"): "in the money",
    }
    for strike, side, reason, change in [
        (85, "put", "no bid", lambda o: {"bid": 0}),
        (87.5, "put", "no bid", lambda o: {"bid": "N/A"}),
        (120, "call", "no ask", lambda o: {"ask": 0}),
        (110, "call", "crossed", lambda o: {"bid": o.ask + 0.1}),
        (95, "put", "arbitrage", lambda o: {"bid": o.bid + 1, "ask": o.ask + 1}),
        (105, "call", "stale", lambda o: {"bid": 1, "ask": 1.1, "time": TODAY - timedelta(30)}),
    ]:
        expected[row := row_of(table, 107, strike, side)] = reason
        for column, value in change(table.loc[row]).items():
            table.loc[row, column] = value
    quotes = read(table)
    assert {row: quotes.reason[row] for row in expected} == expected
    assert quotes.used.sum() == 2 * 18 - 6
    assert_recovers(quotes, EUROPEAN)
    assert "1 crossed" in repr(quotes)


def test_an_expiry_that_is_cheaper_than_those_before_it_is_set_aside():
    early = chain(EUROPEAN, days=(44, 107, 200), strikes=range(90, 115, 5))
    late = chain(EUROPEAN, days=(20,), strikes=range(95, 110, 5))
    quotes = read(pd.concat([early, late.assign(expiry=TODAY + timedelta(210))]), rate=0.05)
    assert set(quotes.reason[len(early) :]) == {"arbitrage", "in the money"}
    assert quotes.used.sum() == 15


def test_morning_and_afternoon_series_are_different_expiries(saved):
    table = table_of(EUROPEAN)
    weeklies = chains.cboe(table[table.expiry == table.expiry.min()], root="SPXW").splitlines()[4:]
    quotes = greeks.read_quotes(saved(chains.cboe(table, root="SPX") + "\n".join(weeklies)))
    assert np.unique(quotes.expiry[quotes.used]) * 365 == pytest.approx([44 - 2 / 3, 44, 107, 380])


def test_an_adjusted_series_is_set_aside_and_another_underlying_refused(saved):
    text = chains.cboe(table_of(EUROPEAN))
    extra = text.splitlines()[-1]
    quotes = greeks.read_quotes(saved(text + extra.replace("XYZ", "XYZ1")))
    assert quotes.reason.count("adjusted series") == 2
    with pytest.raises(ValueError, match='several underlyings: "ABC", "XYZ"'):
        greeks.read_quotes(saved(text + extra.replace("XYZ", "ABC")))


def test_american_quotes_are_told_apart_and_converted():
    before = ql.Settings.instance().evaluationDate
    quotes = read(table_of(AMERICAN))
    assert quotes.exercise == "american"
    assert_recovers(quotes, AMERICAN, within=5e-4, vols_within=5e-4)
    assert ql.Settings.instance().evaluationDate == before
    mistaken = read(table_of(AMERICAN), exercise="european")
    assert "miss parity" in mistaken.warnings[-1]
    assert abs(mistaken.discount[-1] / AMERICAN.discount(380 / 365) - 1) > 0.02


@pytest.mark.parametrize("given", [{}, {"rate": 0.05}], ids=str)
def test_calls_that_are_exercised_for_a_cash_dividend_are_converted(given):
    market = Market(dividend=0.0, american=True, cash=((90, 2.0), (360, 2.0)))
    quotes = read(table_of(market), cash_dividends=[(90 / 365, 2.0), (360 / 365, 2.0)], **given)
    assert quotes.exercise == "american"
    assert_recovers(quotes, market, within=1e-3, vols_within=1e-3)
    assert "Give cash_dividends" in read(table_of(market), **given).warnings[0]


def test_prices_alone_are_read():
    table = table_of(EUROPEAN).query("bid > 0")
    table = table.assign(price=(table.bid + table.ask) / 2).drop(columns=["bid", "ask"])
    assert_recovers(read(table), EUROPEAN)
    calls = table[table.type == "call"]
    with pytest.raises(ValueError, match="no call and put of one strike.*Give rate"):
        read(calls)
    quotes = read(calls, rate=0.05, dividend=0.02, exercise="european")
    assert quotes.strike[quotes.used].min() == 80
    assert_recovers(quotes, EUROPEAN)


def test_a_long_table_of_volatilities_is_a_matrix():
    rows = [("6M", 90, "put", 27.0), ("6M", 90, "call", 29.0), ("1Y", 90, "call", 26.0)]
    quotes = read(pd.DataFrame(rows, columns=["Tenor", "K", "C/P", "Implied Vol"]), date=None)
    assert quotes.reason == ("", "in the money", "")
    assert quotes.vol[quotes.used] == pytest.approx([0.27, 0.26])
    assert quotes.price[2] == pytest.approx(ql.blackFormula(ql.Option.Call, 90, 100, 0.26))


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda t: t, {"date": None}, "not the date of its quotes. Give date"),
        (lambda t: t, {"date": "2030-01-01"}, "no quote that can be used: 54 expired"),
        (lambda t: t, {"date": "01/02/2024"}, "date 01/02/2024 could be"),
        (lambda t: t, {"spot": 4500}, "far from the spot"),
        (lambda t: t, {"exercise": "bermudan"}, "exercise must be one of"),
        (lambda t: t.tail(18), {"spot": None}, "Give spot"),
        (lambda t: t.tail(2), {"exercise": "european"}, "Give rate"),
        (lambda t: t.tail(2), {"rate": 0.05}, "Give exercise"),
        (lambda t: t.replace("call", "Kauf"), {}, 'row 2, column type: "Kauf" is not a type'),
        (lambda t: t.drop(columns="type"), {}, "which are calls and which puts"),
        (lambda t: t.drop(columns="strike"), {}, "no column strike"),
        (lambda t: t.drop(columns="expiry"), {}, "no column expiry"),
        (lambda t: t.drop(columns="ask"), {}, "no columns bid and ask"),
        (lambda t: t.assign(date=t.expiry - timedelta(9)), {}, "quotes of 3 dates"),
        (lambda t: t.assign(expiry="04/05/2024"), {}, "could be 5 April or 4 May"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(change, keywords, message):
    with pytest.raises(ValueError, match=message):
        read(change(table_of(EUROPEAN)), **keywords)

"""Black's formula, matrices and FX smiles."""

import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import greeks
from greeks.quotes.black import black_price, black_vega, implied_vol
from greeks.quotes.deltas import Conventions, Tenor
from tests.processes import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def read(tmp_path):
    def read(text, **keywords):
        (path := tmp_path / "quotes.csv").write_text(text, encoding="utf-8")
        return greeks.read_quotes(path, **{"spot": 100, **keywords})

    return read


@settings(derandomize=True, deadline=None)
@given(st.floats(-8, 8), st.floats(1e-3, 10), st.floats(0.01, 2))
def test_implied_vol_inverts_quantlibs_price(deviations, expiry, vol):
    deviation, is_call = vol * math.sqrt(expiry), deviations > 0
    strike = 100 * math.exp(deviations * deviation)
    price = black_price(100, strike, expiry, vol, is_call, 0.9)
    calculator = ql.BlackCalculator(
        ql.PlainVanillaPayoff(1 if is_call else -1, strike), 100, deviation, 0.9
    )
    assert price == pytest.approx(calculator.value(), abs=1e-13 * max(strike, 100))
    assert black_vega(100, strike, expiry, vol, 0.9) == pytest.approx(calculator.vega(expiry))
    assert implied_vol(price, 100, strike, expiry, is_call, 0.9) == pytest.approx(vol, rel=1e-8)


def test_a_price_out_of_bounds_has_no_volatility():
    assert np.isnan(implied_vol([9.0, 10.0, 100.0, np.nan], 100, 90, 1.0, True)).all()


@pytest.mark.parametrize(
    "text",
    [
        "years,90,100,110\n0.2,0.3,0.25,\n1,0.28,0.24,0.22\n",
        ",90,100,110\n0.2,30,25,-\n1,28,24,22\n",
        "Surface\nSpot,100\n\ndays,90,100,110\n73,30%,25%\n365,28%,24%,22%\nSource: desk\n",
        "T;90%;100%;110%\n73D;0,3;0,25;#N/A\n1Y;0,28;0,24;0,22\n",
        "strike\t0.2\t1\n110\t\t0.22\n100\t0.25\t0.24\n90\t0.3\t0.28\n",
        "Strike \\ Days,73,365\n90,30,28\n100,25,24\n110,,22\n",
        ",0.2,1\n90,30,28\n100,25,24\n110,,22\n",
        "As of 1 January 2025\nK,2025-03-15,1 Jan 2026\n90,30,28\n100,25,24\n110,,22\n",
    ],
)
def test_a_matrix_reads_the_same_however_it_is_written(text, read):
    quotes = read(text, rate=0.05, dividend=0.01)
    assert quotes.used.all()
    assert not quotes.warnings
    assert quotes.expiry == pytest.approx([0.2, 0.2, 1, 1, 1])
    assert quotes.strike == pytest.approx([90, 100, 90, 100, 110])
    assert quotes.vol == pytest.approx([0.3, 0.25, 0.28, 0.24, 0.22])
    call = ql.blackFormula(ql.Option.Call, 110, 100 * math.exp(0.04), 0.22, math.exp(-0.05))
    assert quotes.price[-1] == pytest.approx(call)


def test_a_data_frames_index_holds_labels():
    frame = pd.DataFrame([[0.3, 0.25], [0.28, 0.24]], index=[1, 2], columns=[90, 100])
    for turned in frame, frame.T:
        quotes = greeks.read_quotes(turned, spot=100)
        assert [*quotes.expiry, *quotes.vol] == [1, 1, 2, 2, 0.3, 0.25, 0.28, 0.24]


def test_a_matrix_that_may_have_lost_its_labels_is_warned_of(read):
    with pytest.warns(UserWarning, match="its corner, 90, is not read"):
        read("90,100,110\n0.3,0.25,0.2\n")


def test_the_dax_keeps_its_negative_butterflies():
    quotes = greeks.read_quotes(ROOT / "examples/dax.csv", spot=4468.17)
    assert quotes.used.sum() == 104
    assert (quotes.expiry[0], quotes.strike[0], quotes.vol[0]) == (13 / 365, 3400, 0.6625)


def test_cells_that_are_no_quotes_are_set_aside(read):
    quotes = read("years,90,100,110\n0,0.3,,\n1,28,0,0.22\n2,0.2,O.2,0.2\n")
    assert quotes.reason[:4] == ("expired", "implausible volatility", "no volatility", "")
    assert 'row 4: "O.2" is not a number' in quotes.warnings[0]


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("years,90,100\n1,0.2,0.2\n", {"spot": None}, "Give spot"),
        ("years,90,100\n1,0.2,0.2\n", {"spot": 4500}, "far from the spot"),
        (",90,100\n2025-03-15,0.2,0.2\n", {}, "Give date"),
        (",90,110\n91,0.2,0.2\n120,0.2,0.2\n", {}, "which labels are the strikes"),
        ("years,90,ATM,110\n1,0.2,0.2,0.2\n", {}, '"ATM" is not a strike'),
        ("tenor,atm,rr25\n1M,10,1\n", {}, "no column bf25"),
        ("tenor,atm,rr25,bf25\n1M,10,1,1\n", {"delta": "fwd"}, "delta must be one of"),
        ("hello\n", {}, "no header found"),
        ("", {}, "is empty"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(text, keywords, message, read):
    with pytest.raises(ValueError, match=message):
        read(text, **keywords)


@pytest.mark.parametrize("moneyness", [False, True])
def test_shifted_quotes_are_those_of_the_shifted_file(moneyness, read):
    shifted = read("years,80,120\n1,30,20\n", rate=0.05).shifted(
        vol=0.01, spot=110, moneyness=moneyness
    )
    strikes = "88,132" if moneyness else "80,120"
    expected = read(f"years,{strikes}\n1,31,21\n", rate=0.05, spot=110)
    for name in ("spot", "strike", "forward", "price", "half_spread", "vol"):
        assert getattr(shifted, name) == pytest.approx(getattr(expected, name))


#: Spot, rates, years, ATM, rr25 and bf25; whether premium-adjusted; and the published strikes of
#: the broker's put, the money and the broker's call.
PUBLISHED = {
    "Clark": ((1.3465, 0.0294, 0.0346, 1, 18.25, -0.6, 0.95), False, (1.2050, 1.3620, 1.5449)),
    "Reiswich-Wystup EURUSD": (
        (1.3088, 0.003525, 0.020113, 31 / 365, 21.6215, -0.5, 0.7375),
        False,
        (1.2535, 1.3096, 1.3685),
    ),
    "Reiswich-Wystup USDJPY": (
        (90.68, 0.0042875, 0.003525, 31 / 365, 21, -5.3, 0.184),
        True,
        (87.00, 90.52, 94.55),
    ),
}


@pytest.mark.parametrize("case", PUBLISHED)
def test_a_smile_keeps_the_published_strikes_and_the_brokers_price(case, read):
    (spot, rate, foreign, years, atm, rr, bf), adjusted, (put, money, call) = PUBLISHED[case]
    text = f"years,atm,rr25,bf25\n{years},{atm},{rr},{bf}\n"
    quotes = read(text, spot=spot, rate=rate, dividend=foreign, premium_adjusted=adjusted)
    assert (quotes.strike[1], quotes.vol[1]) == pytest.approx((money, atm / 100), rel=1e-4)
    assert quotes.vol[2] - quotes.vol[0] == pytest.approx(rr / 100)
    forward, discount, one_vol = quotes.forward[0], quotes.discount[0], (atm + bf) / 100
    tenor = Tenor(Conventions("spot", adjusted, "spot", "broker"), years, spot, forward, discount)
    strikes = [tenor.strike(delta, one_vol) for delta in (-0.25, 0.25)]
    assert strikes == pytest.approx([put, call], rel=1e-4)
    known, asked = (
        ndtr(np.log(forward / k) / (atm / 100 * math.sqrt(years))) for k in (quotes.strike, strikes)
    )
    vols = np.polyval(np.polyfit(known, quotes.vol, 2), asked)
    smile, broker = (
        black_price(forward, strikes, years, v, [False, True]) for v in (vols, one_vol)
    )
    assert smile.sum() == pytest.approx(broker.sum(), rel=1e-6)


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("delta", ["spot", "forward"])
def test_each_strike_has_its_delta(delta, adjusted, read):
    text = "Tenor,ATM,25D RR,25D BF,10D RR,10D BF\n2Y,12%,-2%,0.5%,-4%,1.5%\n"
    market = {"rate": 0.01, "dividend": 0.05, "strangle": "smile"}
    quotes = read(text, delta=delta, premium_adjusted=adjusted, **market)
    assert quotes.vol == pytest.approx([0.155, 0.135, 0.12, 0.115, 0.115])

    def deltas(is_call):
        down, price, up = (
            black_price(quotes.forward * (1 + h), quotes.strike, 2, quotes.vol, is_call)
            for h in (-1e-5, 0, 1e-5)
        )
        hedge = ((up - down) / 2e-5 - adjusted * price) / quotes.forward
        return hedge * (math.exp(-0.1) if delta == "spot" else 1)

    puts, calls = deltas(False), deltas(True)
    found = [*puts[:2], puts[2] + calls[2], *calls[3:]]
    assert found == pytest.approx([-0.1, -0.25, 0, 0.25, 0.1], abs=1e-6)


def test_the_money_may_be_the_forward(read):
    quotes = read("tenor,atm,rr25,bf25\n1Y,0.1,0.01,0.002\n", rate=0.05, dividend=0, atm="forward")
    assert (quotes.strike[1], quotes.vol[1]) == pytest.approx((100 * math.exp(0.05), 0.1))

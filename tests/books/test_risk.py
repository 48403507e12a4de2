import csv
import hashlib
import json
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

import greeks
import sde

HEADER = "id,underlying,product,type,strike,expiry,quantity,spot,vol\n"
LONG = "L,A,european,call,100,1,3,100,0.2\n"
OTHER = "O,B,european,put,50,1,1,50,0.3\n"
QUICK = {"greeks": "price", "paths": 1024}
CALL = {"id": "T", "product": "european", "type": "call", "strike": 100, "expiry": 1, "spot": 100}


def totals(result, greek="price"):
    frame = result.to_frame()
    return frame[(frame.id == "") & (frame.greek == greek)].set_index("underlying")


def rung(trade, **ladder):
    """A trade's rows in a ladder of one rung."""
    frame = greeks.risk(pd.DataFrame([trade]), **QUICK, **ladder).to_frame()
    return frame[(frame.id == "T") & (frame.spot_shift + frame.vol_shift != 0)].set_index("greek")


def alone(model, product):
    return pytest.approx(greeks.estimate(model, product, [], paths=1024)["price"].value, rel=1e-12)


def test_a_long_and_a_short_cancel_with_their_errors(save):
    result = greeks.risk(save(HEADER + LONG + "S,a,european,call,100,1,-3,100,0.2\n"), **QUICK)
    assert result.to_frame().stderr[0] > 0
    assert list(totals(result).loc["A", ["value", "stderr", "complete"]]) == [0, 0, True]


def test_errors_of_totals_and_changes_match_their_scatter_over_seeds(save):
    book = save(HEADER + LONG + "S,A,european,call,102,1,-3,100,0.2\n")
    runs = [greeks.risk(book, **QUICK, seed=seed, spot_ladder=[0.01]) for seed in range(80)]
    leg = np.mean([run.to_frame().stderr[0] for run in runs])
    for greek in ("price", "price_change"):
        rows = pd.DataFrame([totals(run, greek).iloc[0] for run in runs])
        assert rows.value.std() == pytest.approx(np.sqrt(np.mean(rows.stderr**2)), rel=0.3)
        assert rows.stderr.mean() < 0.3 * leg


@pytest.mark.parametrize(
    ("row", "complete"),
    [
        ("X,a,european,call,100,1,1,100,20", [False, True]),
        ("X,B,european,call,100,1,1e308,100,0.2", [True, False]),
        ("X,AA,european,call,100,1,1,100,20", [False, False]),
        ("X,A,european,call,1,000,1,1,100,0.2", [False, False]),
    ],
)
def test_a_failure_marks_the_totals_that_it_may_belong_to(save, row, complete):
    with pytest.warns(greeks.AccuracyWarning, match="1 of 3 trades failed"):
        result = greeks.risk(save(HEADER + LONG + OTHER + row), **QUICK)
    assert list(totals(result).complete) == complete
    assert ([failure.id for failure in result.failures], result.complete) == (["X"], False)
    assert repr(result).count("(incomplete)") == complete.count(False)


@pytest.mark.parametrize(("second", "entries"), [("6M:0.3;1Y:0.3", 2), ("3M:0.3;1Y:0.3", 0)])
def test_arrays_add_by_entry_only_on_the_same_nodes(second, entries):
    book = pd.DataFrame([CALL | {"vol": "6M:0.2;1Y:0.2"}, CALL | {"id": "U", "vol": second}])
    frame = greeks.risk(book, greeks="vega", paths=1024).to_frame().set_index(["id", "greek"]).value
    assert len(frame[""]) == 2 + entries
    for greek, total in frame[""].items():
        assert total == pytest.approx(frame["T", greek] + frame["U", greek])


def test_frames_give_what_files_give(save):
    text = "id,underlying,product,type,strike,expiry,fixings\n7,A,european,C,100.125,2027-03-19,\n"
    files = save(text + "8,A,asian,P,99,2026-09-02,0.25;0.5\n")
    book = pd.read_csv(files, index_col="id", parse_dates=["expiry"])
    book["fixings"] = [None, [0.25, 0.5]]
    market = pd.DataFrame([{"underlying": "A", "spot": 100, "vol": sde.Curve([1, 2], [0.2, 0.3])}])
    quotes = save("underlying,spot,vol\nA,100,1:20%;2:30%", "market.csv")
    expected = greeks.risk(files, quotes, date="2026-03-02", **QUICK).to_frame()
    assert list(expected.id) == ["7", "8", ""]
    assert greeks.risk(book, market, date=date(2026, 3, 2), **QUICK).to_frame().equals(expected)


def test_a_spot_ladder_does_not_strike_a_trade_anew():
    lower = sde.BlackScholes(spot=75, vol=0.2)
    lookback = CALL | {"product": "lookback", "type": "put", "strike": "floating", "vol": 0.2}
    struck = greeks.Lookback("put", None, 1, extreme=100)
    assert rung(lookback, spot_ladder=[-0.25]).value["price"] == alone(lower, struck)
    terms = {"expiry": 1, "observations": 2, "coupon": 0.04, "knock_in_level": 0.7}
    note = {"id": "T", "product": "autocallable", "spot": 100, "vol": 0.2, **terms}
    struck = greeks.Autocallable(**terms, initial=100)
    assert rung(note, spot_ladder=[-0.25]).value["price"] == alone(lower, struck)


HESTON = {"kappa": 1, "long_variance": 0.04, "vol_of_vol": 0.3, "correlation": -0.5}
GRID = {"times": [0, 1], "levels": [90, 110]}


@pytest.mark.parametrize(
    ("cells", "model"),
    [
        ({"vol": "1:0.2;2:0.3"}, sde.BlackScholes(spot=100, vol=sde.Curve([1, 2], [0.25, 0.35]))),
        ({"model": "heston", "v0": 0.04, **HESTON}, sde.Heston(spot=100, v0=0.0625, **HESTON)),
        (
            {"model": "local_vol", "vols": [[0.3, 0.2]] * 2, **GRID},
            sde.LocalVol(spot=100, vols=[[0.35, 0.25]] * 2, **GRID),
        ),
    ],
)
def test_a_vol_ladder_moves_what_vega_moves(cells, model):
    rows = rung(CALL | cells, vol_ladder=[0.05])
    assert rows.value["price"] == alone(model, greeks.European("call", 100, 1))
    assert rows.value["price_change"] > 10 * rows.stderr["price_change"]


@pytest.mark.parametrize(
    ("cells", "reason"),
    [({"model": "bachelier", "vol": 20}, "not a percentage"), ({"vol": 0.04}, "would be negative")],
)
def test_a_senseless_vol_shift_fails_in_that_scenario_only(cells, reason):
    book = pd.DataFrame([CALL | cells, CALL | {"id": "U", "vol": 0.2}])
    with pytest.warns(greeks.AccuracyWarning, match="1 of 2"):
        result = greeks.risk(book, **QUICK, vol_ladder=[-0.05])
    assert "at vol -5 pt" in result.failures[0].reason
    assert reason in result.failures[0].reason
    assert list(totals(result).complete) == [True, False]


@pytest.mark.parametrize("name", ["risk.json", "risk.csv"])
def test_a_saved_result_can_be_repeated_from_its_record(save, tmp_path, name):
    book, path = save(HEADER + LONG), tmp_path / name
    greeks.risk(book, greeks="vega", paths=1000, seed=5, units="desk", vol_ladder=[0.01]).save(path)
    text = path.read_text()
    if name.endswith("json"):
        run = json.loads(text)[0]["run"]
    else:
        run = json.loads(next(csv.DictReader(text.splitlines()))["run"])
    assert run["book"]["sha256"] == hashlib.sha256(book.read_bytes()).hexdigest()
    assert (run["format_version"], run["versions"]["numpy"]) == (1, np.__version__)
    path.unlink()
    greeks.risk(run["book"]["name"], **run["settings"]).save(path)
    assert path.read_text() == text


def test_a_workbook_keeps_formulas_as_text_and_lists_failures(save, tmp_path):
    book = save(HEADER + LONG.replace("L,A", "=1+1,#N/A") + "=2\x07,A,swap,,,,,,\n")
    with pytest.warns(greeks.AccuracyWarning):
        result = greeks.risk(book, **QUICK, seed=5)
    result.save(tmp_path / "risk.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "risk.xlsx")
    cells = [*sheets["risk"][2][:2], sheets["failures"]["A2"]]
    assert [(c.value, c.data_type) for c in cells] == [("=1+1", "s"), ("#N/A", "s"), ("=2 ", "s")]
    assert sheets["risk"]["D2"].value == pytest.approx(result.to_frame().value[0], rel=1e-15)
    assert dict(sheets["run"].values)["settings.seed"] == "5"
    with pytest.raises(ValueError, match="is an input"):
        result.save(book)

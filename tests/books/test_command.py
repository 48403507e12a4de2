import csv
import json
import subprocess
import sys
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from typer.testing import CliRunner

import greeks
import sde
from greeks.cli import app

ROOT = Path(__file__).parents[2]
BOOK = """\
id,product,type,strike,expiry,quantity,spot,vol,rate,dividend
T1,european,call,100,1,-10,100,0.2,0.05,0.02
"""
DIGITAL = "T2,digital,call,100,1,1,100,0.2,0.05,0.02\n"


def risk(*arguments):
    return CliRunner().invoke(app, ["risk", *map(str, arguments)], catch_exceptions=False)


def rows_of(*arguments, status=0):
    result = risk(*arguments, "--format", "json")
    assert result.exit_code == status, result.stderr
    return {(row["id"], row["greek"]): row for row in json.loads(result.stdout) if row["id"]}


def test_a_position_agrees_with_black_scholes_in_desk_units(save):
    rows = rows_of(save(BOOK), "--greeks", "Delta, vega", "--paths", 100_000, "--units", "desk")
    normal, d1, carry = NormalDist(), 0.25, np.exp(-0.02)
    exact = {
        "price": 100 * (carry * normal.cdf(d1) - np.exp(-0.05) * normal.cdf(d1 - 0.2)),
        "delta": carry * normal.cdf(d1),
        "vega": carry * normal.pdf(d1),
    }
    assert [greek for _, greek in rows] == list(exact)
    for greek, value in exact.items():
        row = rows["T1", greek]
        assert abs(row["value"] + 10 * value) < 4 * row["stderr"] < 0.05 * 10 * value


def test_options_reach_the_engine(save):
    settings = {"method": "pathwise", "paths": 3000, "steps": 3, "seed": 0, "threads": 1}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    row = rows_of(save(BOOK), "--greeks=delta,vega", *flags)["T1", "delta"]
    model = sde.BlackScholes(spot=100, vol=0.2, rate=0.05, dividend=0.02)
    call = greeks.European("call", 100, 1)
    delta = greeks.estimate(model, call, ["delta", "vega"], **settings)["delta"]
    assert (row["value"], row["stderr"]) == (-10 * delta.value, 10 * delta.stderr)
    assert row["method"] == "pathwise"


def test_bad_trades_are_listed_and_the_rest_is_priced(save):
    book = save(BOOK + DIGITAL + "T3,european,call,100,1,1,100,20,0,0\n")
    result = risk(book, "--greeks=delta,vega", "--method=pathwise", "--paths=3000", "--format=csv")
    assert result.exit_code == 1
    assert {row["id"] for row in csv.DictReader(result.stdout.splitlines())} == {"T1", ""}
    assert f"failed T2: {book}, row 3: pathwise" in result.stderr
    assert f"failed T3: {book}, row 4, column vol" in result.stderr
    assert "2 of 3 trades failed" in result.stderr


def test_a_greek_is_skipped_for_trades_that_lack_it(save):
    rows = rows_of(save(BOOK + DIGITAL), "--greeks=d_cash", "--paths=3000")
    assert list(rows) == [("T1", "price"), ("T2", "price"), ("T2", "d_cash")]


def test_doubts_go_to_standard_error(save):
    result = risk(save(BOOK.replace("call,100", "call,900")), "--greeks=price", "--paths=256")
    assert result.exit_code == 0
    assert result.stderr.startswith("warning: T1: ")
    assert ".warnings" not in result.stderr


def test_ladders_are_read_in_percent_and_shown_as_totals(save):
    flags = ["--spot-ladder", "-10%,0,0.05", "--vol-ladder=2%", "--greeks=price", "--paths=1024"]
    table = risk(save(BOOK), *flags).stdout
    rungs = [line.split("  ")[0] for line in table.splitlines() if line.startswith(("spot", "vol"))]
    assert rungs == ["spot -10%", "spot +5%", "vol +2 pt"]


def test_a_lost_cluster_exits_with_2(save, monkeypatch):
    def connect(address):
        raise ConnectionError(f"nobody at {address}")

    monkeypatch.setattr("greeks.runs.cluster.connect", connect)
    result = risk(save(BOOK), "--scheduler", "somewhere")
    assert (result.exit_code, result.output) == (2, "error: nobody at somewhere\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "missing.csv: cannot be read"),
        (["bad.csv"], "no trade could be read"),
        (["book.csv", "--greeks", "detla"], "Did you mean delta"),
        (["book.csv", "--method", "magic"], "--method"),
        (["book.csv", "--paths", "0"], "--paths"),
        (["book.csv", "--date", "03/04/2026"], "--date: 03/04/2026 could be"),
        (["book.csv", "--date", "soon"], "--date"),
        (["book.csv", "-o", "book.csv"], "is an input"),
        (["book.csv", "-o", "nowhere/risk.csv"], "folder does not exist"),
        (["book.csv", "-o", "risk.xls"], "workbooks are not written"),
        (["book.csv", "-o", "risk.xlsx", "--format=csv"], "cannot be csv"),
        (["book.csv", "--spot-ladder=-5,5"], "--spot-ladder: must hold shifts"),
        (["book.csv", "--vol-ladder=up"], "--vol-ladder: must be a list"),
    ],
)
def test_unusable_input_exits_with_2(save, monkeypatch, arguments, message):
    save(BOOK.replace("0.2", "20"), "bad.csv")
    monkeypatch.chdir(save(BOOK).parent)
    result = risk(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_market_example_goes_to_a_file_in_the_format_of_its_name(tmp_path):
    examples, output = ROOT / "examples", tmp_path / "risk.csv"
    flags = ["--date=2026-03-02", "--greeks=price", "--paths=3000", "-o", output]
    result = risk(examples / "trades.csv", "--market", examples / "market.csv", *flags)
    assert (result.exit_code, result.output) == (0, "")
    rows = csv.DictReader(output.read_text().splitlines())
    assert [row["underlying"] for row in rows] == [
        "ACME",
        "ACME",
        "INDEX",
        "INDEX",
        "ACME",
        "INDEX",
    ]


def test_the_example_book_prints_within_80_columns_and_loads_no_heavy_reader():
    command = [sys.executable, "-X", "importtime", "-m", "greeks", "risk", "examples/book.csv"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=True)
    assert [done.stdout.count(greek) for greek in ("price", "gamma", "rho")] == [8, 8, 8]
    assert max(map(len, done.stdout.splitlines())) <= 80
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "greeks.books.book" in loaded
    assert not loaded & {"pandas", "QuantLib", "openpyxl"}

"""The command, and the files that it writes."""

import csv
import io
import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from greeks.cli import app
from greeks.validation import validate
from greeks.validation.suite import suite

HEADER = "id,product,type,strike,expiry,spot,vol,rate,dividend\n"
TERMS = "european,call,100,1.0,100,0.2,0.05,0.02\n"


@pytest.fixture(autouse=True)
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("book.csv").write_text(f"{HEADER}T1,{TERMS}")
    return Path("book.csv")


def run(*arguments):
    return CliRunner().invoke(app, ["validate", "--greeks", "delta", *arguments])


def page():
    return Path("report.html").read_text(encoding="utf-8")


def test_the_page_stands_alone_and_leads_with_the_verdict():
    assert run("book.csv", "-o", "report.html").exit_code == 0
    first = page()
    places = [first.index(f'id="{part}"') for part in ("verdict", "plots", "details", "record")]
    assert places == sorted(places)
    assert first.count('src="data:image/svg+xml') == 2
    assert not re.search(r'(src|href)="(?!data:|#)|<script|url\(', first)
    assert "QuantLib AnalyticEuropeanEngine, differenced" in first
    run("book.csv", "-o", "report.html")
    assert page() == first


def test_csv_and_json_hold_the_same_rows():
    rows = json.loads(run("book.csv", "--format", "json").stdout)
    printed = run("book.csv", "--format", "csv", "-o", "report.html").stdout
    as_text = [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows]
    assert list(csv.DictReader(io.StringIO(printed))) == as_text
    assert [row["greek"] for row in rows] == ["price", *["delta"] * 7]
    assert page().startswith("<!DOCTYPE html>")


def test_a_saved_file_records_the_run():
    run("book.csv", "--seed", "3", "-o", "rows.json")
    record = json.loads(Path("rows.json").read_text())[0]["run"]
    assert (record["settings"]["seed"], record["book"]["name"]) == (3, "book.csv")
    assert record["versions"]["QuantLib"]


def test_with_no_book_the_suite_is_run(monkeypatch):
    monkeypatch.setattr(validate, "suite", lambda: suite()[:1])
    result = run()
    assert result.exit_code == 0
    assert result.stdout.startswith("European: pass")


def test_a_failed_check_gives_status_1(plant):
    plant("delta", lambda result: 1.01 * result["delta"].value)
    result = run("book.csv", "-o", "report.html")
    assert result.exit_code == 1
    assert "failed T1 delta pathwise: Off by" in result.stderr
    assert 'class="verdict fail"' in page()


def test_a_bad_trade_fails_and_the_rest_is_reported(book):
    book.write_text(f"{HEADER}T1,{TERMS}T2,{TERMS.replace('0.2', 'high')}")
    result = run("book.csv", "--format", "json")
    verdicts = {(row["id"], row["greek"]): row["verdict"] for row in json.loads(result.stdout)}
    assert result.exit_code == 1
    assert verdicts == {("T2", ""): "fail", ("T1", "price"): "pass", ("T1", "delta"): "pass"}


def test_text_from_a_book_stays_text(book):
    book.write_text(f"{HEADER}=<b>1</b>\x1b[2J,{TERMS}T2,{TERMS.replace('call', '<i>x</i>')}")
    result = run("book.csv", "--format", "csv", "-o", "report.html")
    assert "&lt;b&gt;1&lt;/b&gt;" in page()
    assert "&lt;i&gt;x&lt;/i&gt;" in page()
    assert not re.search("<b>1|<i>x|\x1b", page() + run("book.csv").stdout.replace("<", ""))
    assert "\n'=<b>" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["missing.csv"], "cannot be read"),
        (["book.csv", "-o", "book.csv"], "is an input"),
        (["book.csv", "-o", "report.pdf"], "saved as .html"),
        (["book.csv", "--paths", "0"], "--paths"),
        (["book.csv", "--greeks", "detla"], "--greeks"),
        (["--market", "book.csv"], "without a BOOK"),
    ],
)
def test_unusable_input_gives_status_2(arguments, complaint):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert complaint in result.stderr

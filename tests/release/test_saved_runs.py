"""A release's books still open whole, and the results that it saved can be repeated."""

import json
from contextlib import chdir, suppress

import numpy as np
import pandas as pd
import pytest

import greeks
from tests.assertions import MAX_STANDARD_ERRORS
from tests.release import command, record

pytestmark = pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")

KEY = ["id", "underlying", "greek", "spot_shift", "vol_shift"]
#: How much wider an error may become. Another seed alone can nearly double it.
WIDENING = 3
#: As a share of the value: what a result that had no noise may gain.
NEGLIGIBLE = 1e-6

RUNS = pytest.mark.parametrize(
    ("release", "words"),
    [
        pytest.param(folder, words, id=f"{folder.name}/{words[1]}")
        for folder in record.releases()
        for words in record.commands(folder)
    ],
)


def read(path):
    """The rows and the record of a saved result, as the manual describes them."""
    if path.suffix == ".json":
        rows = pd.DataFrame(json.loads(path.read_text("utf-8")))
        return rows, rows.pop("run")[0]
    if path.suffix == ".csv":
        rows = pd.read_csv(path, keep_default_na=False)
        return rows, json.loads(rows.pop("run")[0])
    sheets = pd.read_excel(path, sheet_name=None, keep_default_na=False)
    assert {"failures", "warnings"} <= sheets.keys()
    run = {}
    for name, text in sheets["run"][["name", "value"]].itertuples(index=False):
        outer, _, inner = name.rpartition(".")
        with suppress(ValueError):
            text = json.loads(text)
        (run.setdefault(outer, {}) if outer else run)[inner] = text
    return sheets["risk"], run


def assert_repeats(saved, rows):
    assert set(saved.columns) <= set(rows.columns)
    both = saved.merge(rows, "left", on=KEY, suffixes=("_saved", ""), validate="one_to_one")
    slack = NEGLIGIBLE * both.value_saved.abs()
    noise = np.hypot(both.stderr_saved, both.stderr)
    checks = {
        "is missing": both.value.notna(),
        "has another unit": both.unit == both.unit_saved,
        "is otherwise complete": both.complete == both.complete_saved,
        "has moved": (both.value - both.value_saved).abs() <= MAX_STANDARD_ERRORS * noise + slack,
        "is less precise": both.stderr <= WIDENING * both.stderr_saved + slack,
    }
    shown = both[[*KEY, "value_saved", "stderr_saved", "value", "stderr"]]
    for fault, passed in checks.items():
        assert passed.all(), f"A saved row {fault}:\n{shown[~passed].to_string()}"


def assert_holds(saved, run):
    """Only the machine and the libraries may differ."""
    assert saved.keys() <= run.keys()
    for key in ("format_version", "book", "market", "trades", "failed", "settings"):
        if isinstance(saved[key], dict):
            assert {name: run[key][name] for name in saved[key]} == saved[key]
        else:
            assert run[key] == saved[key]


def destination(words):
    return words[words.index("-o") + 1]


@RUNS
def test_a_run_repeats_from_its_saved_settings(release, words):
    saved, run = read(release / destination(words))
    with chdir(release):
        market = run["market"] and run["market"]["name"]
        again = greeks.risk(run["book"]["name"], market, **run["settings"])
    assert_repeats(saved, again.to_frame())
    assert_holds(run, again.run)


@RUNS
def test_the_same_command_saves_the_same_things(release, words, tmp_path):
    old = release / destination(words)
    new, (saved, run) = tmp_path / old.name, read(old)
    with chdir(release):
        outcome = command.run(*(new if word == destination(words) else word for word in words))
    assert outcome.status == (1 if run["failed"] else 0)
    rows, again = read(new)
    assert_repeats(saved, rows)
    assert_holds(run, again)

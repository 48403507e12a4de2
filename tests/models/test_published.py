"""Figures from books and papers, at default steps. Each row of the data names its source."""

import json
from pathlib import Path

import pytest

from tests.assertions import assert_agrees
from tests.cases import Case
from tests.models.markets import estimate

LINES = Path(__file__).with_name("published.jsonl").read_text(encoding="utf-8").splitlines()
ROWS = [json.loads(line) for line in LINES]


def label(row):
    return f"{row['model'][0]}-{row['product'][0]}-{row['quantity']}-{row['value']:g}"


@pytest.mark.parametrize("row", ROWS, ids=label)
def test_a_published_figure(row):
    case, name, value = Case(*row["model"], *row["product"]), row["quantity"], row["value"]
    # An exercise policy that is fitted falls a little short of the best one.
    shortfall = 0.002 * value if case.product == "Bermudan" else 0.0
    paths = 2**14 if case.terms["expiry"] > 1 else 2**16
    paths *= 2 if case.model == "Heston" else 1  # The time step's error is in its error bar too.
    first_order = name not in ("price", "gamma")
    found = estimate(case, [name], paths=paths, method="pathwise" if first_order else "auto")[name]
    bound = 0.02 * abs(value) + 0.002 * (name == "price")
    assert_agrees(found, value, max_stderr=bound, bias=row["tolerance"] + shortfall, label=name)

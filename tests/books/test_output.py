import csv
import json
import os

import pytest

from greeks.books.output.destination import write_atomically
from greeks.books.output.formats import render
from greeks.books.output.units import in_units
from greeks.books.problems import UnusableInputError
from greeks.books.rows import RiskRow

ROW = RiskRow("T1", "ACME", "vega", 36500.0, 730.0, "pathwise", "per 1.00 vol")


@pytest.mark.parametrize(
    ("greek", "value", "unit"),
    [
        ("vega", 365, "per vol point"),
        ("theta", 100, "per day"),
        ("rho[2]", 3.65, "per bp"),
        ("volga", 3.65, "per point^2"),
        ("delta", 36500, "per 1 spot"),
        ("d_strike", 36500, "per 1 strike"),
    ],
)
def test_desk_units_scale_value_and_error(greek, value, unit):
    row = in_units(ROW._replace(greek=greek), "desk")
    assert (row.value, row.stderr, row.unit) == (value, pytest.approx(value / 50), unit)


def test_a_formula_stays_text_in_csv_and_unchanged_in_json():
    rows = [ROW._replace(id="=1+1", underlying="@x", value=-0.1 - 0.2)]
    (written,) = csv.DictReader(render(rows, "csv", 80).splitlines())
    assert (written["id"], written["underlying"]) == ("'=1+1", "'@x")
    assert float(written["value"]) == -0.1 - 0.2
    assert json.loads(render(rows, "json", 80)) == [
        {name: value for name, value in rows[0]._asdict().items() if value is not None}
    ]


def test_the_table_shows_ids_as_they_are():
    table = render([ROW._replace(id="[/b]:smile:\x1b[2J")], "table", 80)
    assert "[/b]:smile: [2J" in table


@pytest.mark.parametrize("width", [80, 30])
def test_the_table_keeps_a_long_id_and_never_cuts_a_number(width):
    row = ROW._replace(id="X" * 70, value=-12345678.9, method="likelihood_ratio")
    table = render([row], "table", width)
    assert max(map(len, table.splitlines())) <= 80
    assert table.count("X") == 70
    assert all(text in table for text in ("-12345679", "730", "likelihood_ratio", ROW.unit))


def test_a_failed_write_leaves_the_old_file_and_nothing_else(save, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = save("old", "risk.csv")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(UnusableInputError, match="No space left"):
        write_atomically(path, b"new")
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_a_replaced_file_keeps_its_permissions_and_links(save):
    path = save("old", "risk.csv")
    path.chmod(0o640)
    link = path.with_name("latest.csv")
    link.symlink_to(path)
    write_atomically(link, b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)

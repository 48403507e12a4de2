import decimal
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime

import pytest
from openpyxl import Workbook

from greeks.books.book import read_book
from greeks.books.problems import UnusableInputError

HEADER = ["Id", "Product", "Type", "Strike", "Expiry", "Quantity", "Spot", "Vol", "Underlying"]
TRADE = [7, "European", "Call", 1.125, 1, 10, 1.2, 0.2]


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def edit_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))


def test_stored_numbers_dates_and_percentages_beside_typed_ones(path):
    row = [7, "European", "Call", 1.125, datetime(2027, 3, 4), "2.000", "1,2", 3.5]
    book = workbook(Cover=[["Read me"]], Trades=[["Morning book"], [], HEADER, row])
    book["Trades"]["H4"].number_format = "0%"
    book.save(path)
    (trade,) = read_book(path, today=date(2026, 3, 4)).trades
    assert (trade.id, trade.quantity, trade.place.row) == ("7", 2000, 4)
    assert (trade.product.strike, trade.product.expiry) == (1.125, 1)
    assert (trade.model.spot, trade.model.vol) == (1.2, 3.5)


def test_a_formula_gives_its_saved_value_or_fails(path):
    workbook(Trades=[HEADER, [*TRADE[:5], "=2*3", *TRADE[6:]]]).save(path)
    assert "formula without its value" in read_book(path).failures[0].reason
    edit_sheet(path, b"<f>2*3</f><v />", b"<f>2*3</f><v>6</v>")
    assert read_book(path).trades[0].quantity == 6


@pytest.mark.parametrize("column", [4, 5, 7])
def test_the_zero_that_a_library_stores_for_a_formula_is_no_value(path, column):
    workbook(Trades=[HEADER, [*TRADE[:column], "=5/100", *TRADE[column + 1 :]]]).save(path)
    edit_sheet(path, b"</f><v />", b"</f><v>0</v>")
    assert '"=5/100" is a formula' in read_book(path).failures[0].reason


@pytest.mark.parametrize(("on_save", "quantities"), [(None, [0]), (False, [])])
def test_a_zero_is_a_value_if_it_was_calculated(path, on_save, quantities):
    book = workbook(Trades=[HEADER, [*TRADE[:5], "=2-2", *TRADE[6:]]])
    book.calculation.fullCalcOnLoad, book.calculation.calcOnSave = None, on_save
    book.save(path)
    edit_sheet(path, b"</f><v />", b"</f><v>0</v>")
    assert [trade.quantity for trade in read_book(path).trades] == quantities


def test_every_cell_of_an_array_formula_lacks_its_value(path):
    rows = [[k, *TRADE[1:5], "=A2:A3" if k == 1 else 0, *TRADE[6:]] for k in (1, 2, 3)]
    workbook(Trades=[HEADER, *rows]).save(path)
    edit_sheet(path, b"<f>A2:A3</f><v />", b'<f t="array" ref="F2:F3">A2:A3</f><v>0</v>')
    book = read_book(path)
    assert [failure.id for failure in book.failures] == ["1", "2"]
    assert book.trades[0].quantity == 0


@pytest.mark.parametrize(
    ("cell", "stored", "shown", "expected"),
    [
        ("H2", 0.75, '0.00"%"', 0.0075),
        ("H2", 20, r"0.0\ \%_);[Red]\(0.0\%\)", 0.2),
        ("H2", 75, '0" bp"', 0.0075),
        ("H2", 0.2, "0.00_%", 0.2),
        ("E2", 6, '0"M"', 0.5),
        ("E2", 73, '0 "days"', 0.2),
        ("F2", 2e6, '0.0,,"M"', 2e6),
    ],
)
def test_a_number_has_the_unit_that_its_format_shows(path, cell, stored, shown, expected):
    book = workbook(Trades=[HEADER, TRADE])
    book["Trades"][cell] = stored
    book["Trades"][cell].number_format = shown
    book.save(path)
    (trade,) = read_book(path).trades
    assert {"H": trade.model.vol, "E": trade.product.expiry, "F": trade.quantity}[
        cell[0]
    ] == expected


def test_a_merged_cell_counts_in_each_row(path):
    book = workbook(Trades=[HEADER, TRADE, [8, *TRADE[1:]]])
    book["Trades"].merge_cells("F2:F3")
    book.save(path)
    assert [trade.quantity for trade in read_book(path).trades] == [10, 10]


def test_rows_past_the_recorded_size_are_read(path):
    workbook(Trades=[HEADER, TRADE, [8, *TRADE[1:]]]).save(path)
    edit_sheet(path, b'ref="A1:I3"', b'ref="A1:I2"')
    assert [trade.id for trade in read_book(path).trades] == ["7", "8"]


def test_rows_out_of_order_are_refused_and_not_dropped(path):
    workbook(Trades=[HEADER, TRADE, [8, *TRADE[1:]]]).save(path)
    edit_sheet(path, b'<row r="2"', b'<row r="5"')
    with pytest.raises(UnusableInputError, match="row 3 of Trades comes after row 5"):
        read_book(path)


@pytest.mark.filterwarnings("error")
def test_threads_read_what_openpyxl_warns_of_and_leave_the_filters_alone(path):
    book = workbook(Trades=[HEADER, TRADE, [8, *TRADE[1:4], 1e12, *TRADE[5:]]])
    book["Trades"]["E3"].number_format = "yyyy-mm-dd"
    book.save(path)
    sparklines = b'<extLst><ext uri="{05C60535-1F16-4fd2-B633-F4F36F0B64E0}"/></extLst>'
    edit_sheet(path, b"</worksheet>", sparklines + b"</worksheet>")
    filters = warnings.filters
    before = list(filters)
    with ThreadPoolExecutor(4) as pool:
        for read in pool.map(read_book, [path] * 24):
            assert warnings.filters is filters
            assert [trade.id for trade in read.trades] == ["7"]
            assert '"#VALUE!" is not a time' in read.failures[0].reason
    assert warnings.filters == before


def test_a_percentage_keeps_its_digits_when_decimals_are_set_to_round(path):
    book = workbook(Trades=[HEADER, [*TRADE[:7], 0.234567]])
    book["Trades"]["H2"].number_format = "0%"
    book.save(path)
    with decimal.localcontext(prec=2):
        assert read_book(path).trades[0].model.vol == 0.234567


def test_a_workbook_can_be_its_own_market_file(path):
    market = [["underlying", "rate"], ["EURUSD", 0.03]]
    workbook(Market=market, Trades=[HEADER, [*TRADE, "EURUSD"]]).save(path)
    assert read_book(path, path).trades[0].model.rate == 0.03


def test_two_sheets_of_trades_are_refused_until_one_is_hidden(path):
    book = workbook(Today=[HEADER, TRADE], Old=[HEADER, [8, *TRADE[1:]]])
    book.save(path)
    with pytest.raises(UnusableInputError, match="sheets Today, Old"):
        read_book(path)
    book["Old"].sheet_state = "hidden"
    book.save(path)
    assert [trade.id for trade in read_book(path).trades] == ["7"]

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import greeks
import sde
from greeks.books.book import read_book
from greeks.books.files import limits
from greeks.books.problems import UnusableInputError

CLEAN = """\
id,product,type,strike,expiry,quantity,fixings,spot,vol,rate
Zürich,european,call,1100.5,1,2000,,1000,0.2,0.05
T2,asian,put,95,0.5,-4,6,100,0.25,
"""
EUROPEAN = """\
Risk, as of Monday;;;;;;;;;;

ID;Product;Option Type;Strike;Expiry;Quantity;Fixings;Spot;Vol;Rate;Trade Date
Zürich;European;C;1.100,50;1Y;2.000;;1 000;20%;0,05;03/04/2025
;;;;;;;;;;
 T2 ; ASIAN ; Put ;95;0,5;(4);6;100;25,0 %;;1.5
"""
EXPECTED = [
    (
        "Zürich",
        2000,
        sde.BlackScholes(spot=1000, vol=0.2, rate=0.05),
        greeks.European("call", strike=1100.5, expiry=1),
    ),
    (
        "T2",
        -4,
        sde.BlackScholes(spot=100, vol=0.25),
        greeks.Asian("put", strike=95, expiry=0.5, fixings=6),
    ),
]
SAVED = {
    "clean": CLEAN,
    "european": EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "trailing delimiter": CLEAN.replace("0.05\n", "0.05,\n").replace("0.25,", "0.25,,"),
    "short row": CLEAN.replace("0.25,", "0.25"),
    "thousands": CLEAN.replace("2000", '"2,000"'),
    "joined files": CLEAN.replace("T2", "# more\n\ufeff" + CLEAN.splitlines()[0] + "\nT2"),
    **{
        encoding: EUROPEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_trades(save, name):
    book = read_book(save(SAVED[name]))
    assert book.failures == []
    assert [(t.id, t.quantity, t.model, t.product) for t in book.trades] == EXPECTED


@pytest.mark.parametrize(
    ("name", "note"),
    [("cp1252", "not UTF-8"), ("short row", "row 3: has 9 cells"), ("european", "Trade Date")],
)
def test_what_is_assumed_or_ignored_is_said(save, name, note):
    assert note in " ".join(read_book(save(SAVED[name])).notes)


def test_the_code_page_of_the_machine_is_used(save, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    book = read_book(save(CLEAN.replace("Zürich", "Опцион").encode("cp1251")))
    assert book.trades[0].id == "Опцион"


def test_an_unquoted_comma_fails_its_row_even_if_the_overflow_is_empty(save):
    book = read_book(save(CLEAN.replace("100,0.25,", "1,000,0.25,")))
    assert [trade.id for trade in book.trades] == ["Zürich"]
    assert "row 3: has 11 cells under a header of 10" in book.failures[0].reason


def test_a_lone_separator_is_not_guessed(save):
    text = "product;type;strike;expiry;spot;vol\neuropean;call;1.100;1;1000;20%"
    assert "could be 1.100 or 1100" in read_book(save(text)).failures[0].reason


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no header found"),
        (CLEAN.splitlines()[0], "no rows under"),
        (CLEAN.replace("product", "prodcut"), 'Rename "prodcut"'),
        (CLEAN.replace("fixings", "Option Type"), "repeats column"),
        (CLEAN.replace("Zürich", '"Zürich'), "row 2: a quote is left open"),
        ("\n".join(sorted(CLEAN.splitlines())), "row 1: looks like data"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
        (b"\x1f\x8b\x08\x00" + bytes(range(256)), "is not text"),
        (b"\xd0\xcf\x11\xe0", "xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (CLEAN + "," * limits.MAX_COLUMNS + "x", "1,000 columns"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_files(save, content, message):
    with pytest.raises(UnusableInputError, match=f"book.csv.*{message}"):
        read_book(save(content))


def test_files_past_the_limits_are_refused(save):
    with pytest.raises(UnusableInputError, match="200,000 rows"):
        read_book(save(CLEAN + "x\n" * limits.MAX_ROWS))
    path = save(CLEAN)
    with path.open("ab") as stream:
        stream.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(UnusableInputError, match="64 MB"):
        read_book(path)


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.integers(1, 9), st.text("0123456789.,;:|%-/ eMY[]()²", max_size=8))
def test_any_cell_spoils_at_most_its_own_trade(save, column, text):
    header, first, second = CLEAN.splitlines()
    cells = second.split(",")
    cells[column] = f'"{text}"'
    book = read_book(save("\n".join([header, first, ",".join(cells)])))
    assert (book.trades[0].model, book.trades[0].product) == EXPECTED[0][2:]
    assert len(book.trades) + len(book.failures) == 2
    assert all("book.csv, row 3" in failure.reason for failure in book.failures)


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_file(save):
    text = "id,product,type,strike,expiry,spot,vol\nSociété X,european,call,100,1,100,0.2\n"
    book = read_book(save(text.encode().replace(b"X", b"\xc9")))
    assert [trade.id for trade in book.trades] == ["Société É"]
    assert "not UTF-8" in book.notes[0]


def test_a_frame_keeps_its_digits_when_numpy_prints_fewer():
    terms = {"product": "european", "type": "call", "strike": 100, "expiry": 1, "spot": 100}
    vol = pd.Series([np.float64(1 / 3)], dtype=object)
    with np.printoptions(legacy="1.13"):
        assert read_book(pd.DataFrame(terms | {"vol": vol})).trades[0].model.vol == 1 / 3

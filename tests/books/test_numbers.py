from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greeks.books.cells.numbers import COMMA, POINT, Marks, decimal_marks, read_number
from greeks.books.problems import CellError

quick = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,125", 0.125),
        (".5", 0.5),
        ("+3", 3),
        ("１．５", 1.5),
        ("−4", -4),
        ("(1,234.50)", -1234.5),
        ("4-", -4),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1’234.5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("-$1,200.00", -1200),
        ("95,5 €", 95.5),
        ("1,5E+03", 1500),
        ("7.1%", 0.071),
        ("2,125 %", 0.02125),
        ("25bp", 0.0025),
    ],
)
def test_a_number_with_one_reading_needs_no_context(text, value):
    assert read_number(text, Marks()).value == value


@pytest.mark.parametrize(
    "text",
    ["nan", "inf", "1e999", "-", "1_000", "1,2,3", "1 2", "10²", "--1", "(-1)", "1.2.3", "%"],
)
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(CellError, match="not a number"):
        read_number(text, POINT)


@pytest.mark.parametrize("marks", [Marks(), POINT | COMMA])
def test_two_readings_are_refused_with_mends_that_have_one(marks):
    with pytest.raises(CellError, match="Write 1.2340 or 1234"):
        read_number("1,234", marks)
    assert read_number("1.2340", marks).value == 1.234


def test_only_numbers_with_one_reading_show_the_decimal_mark():
    assert decimal_marks(["1,234", "100", "19.03.2027", "call"]) == Marks()
    assert decimal_marks(["1.234", "6M:0,2;1Y:0,3"]) == COMMA


@quick
@given(
    st.decimals(-(10**9), 10**9, places=3) | st.integers(-(10**7), 10**7).map(Decimal),
    st.sampled_from([".,", ",.", ", ", ".'", ",\u00a0"]),
)
def test_any_grouped_number_is_read_back(number, style):
    text = f"{number:,f}".translate(str.maketrans(".,", style))
    assert read_number(text, Marks(style[0])).value == float(number)


@quick
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_keeps_its_bits(number):
    assert read_number(repr(number), POINT).value == number

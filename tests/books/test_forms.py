"""Cell forms follow from annotations alone, so these tests use annotations, not real classes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import pytest

from greeks.books.cells.forms import form_of
from greeks.books.cells.numbers import COMMA, POINT
from greeks.books.cells.scales import Scale, scale_of
from greeks.books.cells.times import TimeReader
from greeks.books.cells.values import read_value
from greeks.books.files.table import Cell
from greeks.books.problems import Place, RowError
from sde import Bachelier, Merton


@dataclass(frozen=True)
class Curve:
    times: Sequence[float]
    values: Sequence[float]


Numbers = Sequence[float]
Matrix = Sequence[Numbers]
Pairs = Sequence[tuple[float, float]]
Monitoring = Literal["continuous"] | int | Numbers
Knock = Literal["down_out", "down_in", "up_out", "up_in"]


def read(annotation, text, marks=POINT, scale=None):
    cell = Cell(text, Place("book.csv", 2, "x"), marks)
    return read_value(cell, form_of(annotation), scale or Scale(), TimeReader(None, lambda _: None))


@pytest.mark.parametrize(
    ("annotation", "text", "value"),
    [
        (Knock, "Down-and-Out", "down_out"),
        (Knock, "UpAndIn", "up_in"),
        (Knock, "DI", "down_in"),
        (float | None, "Floating", None),
        (bool, "FALSE", False),
        (int, "3.0", 3),
        (Monitoring, "Continuous", "continuous"),
        (Monitoring, "12.0", 12),
        (Monitoring, "3M; 6M;1", (0.25, 0.5, 1.0)),
        (Monitoring, "3M 6M", (0.25, 0.5)),
        (Monitoring, "[0.25,0.5]", (0.25, 0.5)),
        (Monitoring, "1;", (1.0,)),
        (Numbers, "101.5", (101.5,)),
        (Numbers, "100, 101", (100.0, 101.0)),
        (Numbers, "4,105.5;4,180", (4105.5, 4180.0)),
        (Numbers, "100;101\n102", (100.0, 101.0, 102.0)),
        (tuple[float, ...], "1;-1", (1.0, -1.0)),
        (float | Numbers, "2 %", 0.02),
        (float | Matrix, "0.3", 0.3),
        (float | Matrix, "1;0.3 | 0.3;1", ((1.0, 0.3), (0.3, 1.0))),
        (Matrix, "0.2;0.3", ((0.2, 0.3),)),
        (Matrix, "0.2|0.3", ((0.2,), (0.3,))),
        (float | Curve, "5%", 0.05),
        (float | Curve, "6M:4.5%; 2 : 0.04", Curve((0.5, 2.0), (0.045, 0.04))),
        (Sequence[float | Curve], "0.2|1Y:0.3", (0.2, Curve((1.0,), (0.3,)))),
        (Pairs, "6M:1.5", ((0.5, 1.5),)),
    ],
)
def test_forms(annotation, text, value):
    assert repr(read(annotation, text)) == repr(value)  # repr tells a count from a time


def test_lists_with_decimal_commas():
    assert read(Numbers, "99,5 100,25 101", COMMA) == (99.5, 100.25, 101)
    assert read(Curve, "0,5:0,2;1:0,25", COMMA) == Curve((0.5, 1), (0.2, 0.25))


@pytest.mark.parametrize(
    ("annotation", "text", "message"),
    [
        (Numbers, "100 101", "where each number ends"),
        (Numbers, "100,101", "where each number ends"),
        (Numbers, "1;;2", "empty item"),
        (Monitoring, "1M", "gap between times"),
        (Monitoring, "0.25", "gap between times"),
        (Monitoring, "daily", "Write continuous, a count"),
        (Pairs, "6M:1;2", "not time:value"),
        (Knock, "down", "Did you mean|Write one of"),
        (Literal["best", "basket"], "b", "Write one of"),
        (int, "2.5", "whole number"),
    ],
)
def test_refusals(annotation, text, message):
    with pytest.raises(RowError, match=f"book.csv, row 2, column x: .*({message})"):
        read(annotation, text)


def test_a_function_has_no_form():
    assert form_of(Callable[[float], float] | None) is None


def test_a_vol_of_20_depends_on_the_model():
    assert read(float, "20", scale=scale_of(Bachelier, "vol")) == 20
    with pytest.raises(RowError, match="2000%"):
        read(float | Curve, "1Y:0.2;2Y:20", scale=scale_of(Merton, "vol"))

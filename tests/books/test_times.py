from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greeks.books.cells.dates import read_date
from greeks.books.problems import CellError

TODAY = date(2026, 3, 2)


@pytest.mark.parametrize(
    ("text", "years"),
    [("6M", 0.5), ("1y 6m", 1.5), ("1.5Y", 1.5), ("2 weeks", 14 / 365), ("30D", 30 / 365)],
)
def test_tenors_without_a_valuation_date(one_trade, text, years):
    assert one_trade(expiry=text).trades[0].product.expiry == years


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        ({"expiry": "0.5"}, 0.5),
        ({"expiry": "6M"}, 184 / 365),
        ({"expiry": "2026-03-02"}, 0),
        ({"expiry": "2026-09-02 00:00:00"}, 184 / 365),
        ({"expiry": "6M", "day_count": "ACT/360"}, 184 / 360),
        ({"expiry": "6M", "day_count": "Act/365F"}, 184 / 365),
        ({"expiry": "6M", "day_count": "30/360"}, 0.5),
        ({"expiry": "2W", "day_count": "Business/252", "calendar": "target"}, 10 / 252),
        # 32 days on is Good Friday. Europe is shut on Easter Monday too, and New York is not.
        ({"expiry": "32D", "calendar": "TARGET"}, 36 / 365),
        ({"expiry": "32D", "calendar": "United States / NYSE"}, 35 / 365),
        ({"expiry": "2026-04-03", "calendar": "TARGET"}, 32 / 365),
    ],
)
def test_times_from_a_valuation_date(one_trade, cells, years):
    assert one_trade(TODAY, **cells).trades[0].product.expiry == pytest.approx(years, abs=1e-15)


@pytest.mark.parametrize(
    ("today", "cells", "message"),
    [
        (None, {"expiry": "2027-03-19"}, "--date"),
        (None, {"expiry": "6M", "day_count": "Act/360"}, "--date"),
        (TODAY, {"expiry": "03/04/2027"}, "Write 2027-03-04 or 2027-04-03"),
        (TODAY, {"expiry": "19/03/27"}, "which part is the year"),
        (TODAY, {"expiry": "2027-02-30"}, "not a day"),
        (TODAY, {"expiry": "2026-03-01"}, "before the valuation date"),
        (None, {"expiry": "90"}, "Add D for days"),
        (TODAY, {"expiry": "46465"}, "would be years"),
        (TODAY, {"expiry": "2500-01-01"}, "does not reach"),
        (TODAY, {"expiry": "Mar-27"}, "not a time"),
        (TODAY, {"expiry": "6M", "calendar": "Japn"}, 'column calendar: "Japn"'),
    ],
)
def test_doubtful_times_are_refused(one_trade, today, cells, message):
    assert message in one_trade(today, **cells).failures[0].reason


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    st.dates(date(2000, 1, 1), date(2060, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y"]
    ),
)
def test_a_date_is_read_right_or_refused_when_it_has_two_readings(day, layout):
    if layout.endswith("/%Y") and day.month != day.day <= 12:
        with pytest.raises(CellError, match=str(day)):
            read_date(day.strftime(layout))
    else:
        assert read_date(day.strftime(layout)) == day

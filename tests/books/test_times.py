import _strptime
from datetime import date

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from greeks.books.cells.conventions import calendar_named, holidays_end
from greeks.books.cells.dates import read_date
from greeks.books.cells.holidays import last_listed_year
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


@pytest.mark.parametrize("name", ["China", "HongKong", "Taiwan", "SaudiArabia"])
def test_a_list_of_holidays_ends_where_their_number_drops_for_good(name):
    def count(year):
        return len(calendar_named(name).holidayList(ql.Date(1, 1, year), ql.Date(31, 12, year)))

    last = holidays_end(name)
    assert count(last) > max(map(count, range(last + 1, 2150)))


@pytest.mark.parametrize(
    "name",
    # Among them are one-off closures, abolished holidays, equinoxes and the Orthodox Easter.
    ["TARGET", "UnitedKingdom", "UnitedStates/NYSE", "Denmark", "Brazil", "Japan", "Ukraine"],
)
def test_holidays_that_follow_rules_have_no_end(name):
    assert holidays_end(name) is None


def test_the_end_is_found_for_a_calendar_that_nobody_knows():
    calendar = ql.BespokeCalendar("lunar")
    for lunar_year in range(20):
        for day in range(2):
            calendar.addHoliday(ql.Date(1, 10, 2015) + round(354.37 * lunar_year) + day)
    assert last_listed_year(calendar) == 2034


@pytest.mark.parametrize(
    ("cells", "warned"),
    [
        ({"expiry": "40Y"}, True),
        ({"expiry": "2066-03-02", "day_count": "Business/252"}, True),
        ({"expiry": "1Y", "rate": "1Y:0.02;40Y:0.03;45Y:0.03"}, True),
        ({"expiry": "2066-03-02"}, False),
        ({"expiry": "1Y", "day_count": "Business/252"}, False),
    ],
)
def test_a_time_that_rests_on_unknown_holidays_is_warned_of_once(one_trade, cells, warned):
    book = one_trade(date(2020, 3, 2), calendar="China", **cells)
    assert len(book.trades) == 1
    about = f"column calendar: QuantLib lists the holidays of China only to {holidays_end('China')}"
    assert [about in note for note in book.notes] == [True] * warned


def test_months_are_english_in_any_locale(monkeypatch):
    german = [
        "",
        "Jan",
        "Feb",
        "Mär",
        "Apr",
        "Mai",
        "Jun",
        "Jul",
        "Aug",
        "Sep",
        "Okt",
        "Nov",
        "Dez",
    ]
    # Few machines have a second locale, so this puts its names where `strptime` looks for them.
    monkeypatch.setattr("calendar.month_abbr", german)
    monkeypatch.setattr("_strptime._TimeRE_cache", _strptime.TimeRE())
    monkeypatch.setattr("_strptime._regex_cache", {})
    assert read_date("19 Oct 2071") == read_date("19OCT2071") == date(2071, 10, 19)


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

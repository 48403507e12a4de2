"""A validation leaves the process as it found it, and hides no error."""

import base64
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib as mpl
import pytest
import QuantLib as ql

import greeks
import sde
from greeks.validation import runs
from greeks.validation.page import as_page
from greeks.validation.references.case import Case
from greeks.validation.references.reference import reference
from greeks.validation.suite import suite
from greeks.validation.validate import validate_book
from tests.cases import EUROPEAN

MODEL, CALL = EUROPEAN.build()
TODAY = ql.Date(2, 3, 2026)


@pytest.fixture
def settings():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        yield ql.Settings.instance()


@pytest.fixture
def frequent_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def test_threads_get_the_reports_that_they_would_alone(settings, frequent_switches):
    def page(strike):
        trade = EUROPEAN.but(strike=strike).build()
        return as_page(greeks.validate(*trade, "theta", paths=1024, threads=1)._findings)

    strikes = [90.0, 100.0, 110.0, 400.0]  # The last has doubts, which must not be raised.
    alone = [page(strike) for strike in strikes]
    filters, style = list(warnings.filters), dict(mpl.rcParams.copy().items())
    with ThreadPoolExecutor(len(strikes)) as pool:
        assert list(pool.map(page, strikes)) == alone
    assert settings.evaluationDate == TODAY
    assert warnings.filters == filters
    assert dict(mpl.rcParams.copy().items()) == style


def test_a_plot_refers_only_to_what_it_defines():
    page = as_page(greeks.validate(MODEL, CALL, "delta", paths=1024)._findings)
    first, second = map(base64.b64decode, re.findall(r'base64,([^"]*)', page))
    for svg in (first, second):
        ids = [
            name for element in ElementTree.fromstring(svg).iter() if (name := element.get("id"))
        ]
        assert len(set(ids)) == len(ids)
        assert set(re.findall(r'(?:href="|url\()#([^")]*)', svg.decode())) <= set(ids)


def test_live_quantlib_objects_are_not_disturbed(settings):
    # It raises when the date moves to a year for which its calendar has no holidays.
    moscow = ql.Russia(ql.Russia.MOEX)
    helper = ql.DepositRateHelper(
        0.1, ql.Period("3M"), 2, moscow, ql.Following, False, ql.Actual360()
    )
    notified = []
    observer = ql.Observer(lambda: notified.append(settings.evaluationDate))
    observer.registerWith(helper)
    frame = greeks.validate(MODEL, CALL, "theta", paths=1024).to_frame().dropna(subset="value")
    assert frame.reference_source.str.startswith("QuantLib").all()
    assert not notified


@pytest.mark.parametrize("subject", suite(), ids=lambda subject: subject.id)
def test_no_reference_depends_on_the_evaluation_date(settings, subject):
    case = Case.of(subject.model, subject.product)
    usual = reference(case, "price")
    settings.evaluationDate = ql.Date(1, 1, 2150)
    assert reference(case, "price") == usual


def test_a_date_at_which_quantlib_would_give_0_is_reported(settings):
    settings.evaluationDate = ql.Date(1, 1, 2199)
    report = greeks.validate(MODEL, CALL, [], paths=1024)
    assert report.verdict == "inconclusive"
    assert "the evaluation date must be before" in report.to_frame().note[0]


def test_a_reference_that_fails_leaves_no_pass_and_says_why():
    still = sde.Merton(spot=100, vol=0.2, jump_rate=0, jump_mean=0, jump_vol=0.1)
    report = greeks.validate(still, CALL, [], paths=2**15)
    assert report.verdict == "inconclusive"
    assert report.to_frame().note[0].startswith("QuantLib's BatesEngine failed: ")


@pytest.mark.parametrize("fault", [ValueError, OverflowError])
@pytest.mark.parametrize(
    "place", ["greeks.validation.runs.estimate", "greeks.validation.references.quantlib.flattened"]
)
def test_a_fault_of_ours_is_no_failed_trade_and_no_missing_reference(
    monkeypatch, tmp_path, place, fault
):
    def broken(*_):
        raise fault("a bug")

    monkeypatch.setattr(place, broken)
    book = tmp_path / "book.csv"
    book.write_text("product,type,strike,expiry,spot,vol\neuropean,call,100,1,100,0.2\n")
    with pytest.raises(fault, match="a bug"):
        validate_book(book, greeks=["delta"], paths=1024)


def test_a_fault_in_one_method_is_no_failed_check(monkeypatch):
    sound = runs.estimate

    def broken(subject, greek, settings):
        if settings.method == "malliavin":
            raise OverflowError("a bug")
        return sound(subject, greek, settings)

    monkeypatch.setattr(runs, "estimate", broken)
    with pytest.raises(OverflowError, match="a bug"):
        greeks.validate(MODEL, CALL, "delta", paths=1024)

"""Reports on the real engine pass, and fail once a fault is planted in it."""

import numpy as np
import pytest

import greeks
from greeks.books import catalogue
from greeks.validation.suite import suite
from tests.cases import CASH_DIGITAL, EUROPEAN

MODEL, CALL = EUROPEAN.build()
OWN_CALL = greeks.Payoff(lambda path: np.maximum(path[-1] - 100, 0), times=[1.0])


def checks(report, greek):
    frame = report.to_frame()
    return frame[(frame.greek == greek) & (frame.verdict != "not_applicable")].set_index("method")


def test_a_sound_engine_passes():
    report = greeks.validate(MODEL, CALL, ["delta", "rho"])
    delta = checks(report, "delta")
    assert report.verdict == "pass"
    assert set(delta.verdict) == set(checks(report, "rho").verdict) == {"pass"}
    assert set(delta.reference_source) == {"QuantLib AnalyticEuropeanEngine, differenced"}
    assert list(checks(report, "price").reference_source) == ["QuantLib AnalyticEuropeanEngine"]


def test_a_row_can_be_repeated_from_the_seed():
    row = checks(greeks.validate(MODEL, CALL, "delta", seed=5), "delta").loc["likelihood_ratio"]
    again = greeks.estimate(MODEL, CALL, "delta", method="likelihood_ratio", seed=7)
    assert (row.value, row.stderr) == (again["delta"].value, again["delta"].stderr)
    assert row.variance_times_cost == pytest.approx(row.stderr**2 * again.cost)
    assert row.error_in_stderrs == pytest.approx((row.value - row.reference) / row.stderr)


def test_one_percent_in_a_delta_is_caught_by_every_method(plant):
    plant("delta", lambda result: 1.01 * result["delta"].value)
    report = greeks.validate(MODEL, CALL, "delta")
    assert report.verdict == "fail"
    assert set(checks(report, "delta").verdict) == {"fail"}
    assert set(checks(report, "price").verdict) == {"pass"}


def test_a_dropped_discount_term_in_rho_is_caught(plant):
    plant("rho", lambda result: result["rho"].value + CALL.expiry * result["price"].value)
    assert set(checks(greeks.validate(MODEL, CALL, "rho"), "rho").verdict) == {"fail"}


@pytest.mark.parametrize("product", [CALL, OWN_CALL], ids=["QuantLib", "no reference"])
def test_a_coarse_euler_grid_is_caught_and_a_fine_one_is_not(product):
    coarse, fine = (
        greeks.validate(MODEL, product, [], scheme="euler", steps=n, paths=2**15) for n in (1, 64)
    )
    assert (coarse.verdict, fine.verdict) == ("fail", "pass")
    assert "take more steps" in coarse.to_frame().note[0]


def test_without_a_reference_methods_are_compared(plant):
    sound = greeks.validate(MODEL, OWN_CALL, "delta")
    assert sound.verdict == "pass"
    for method, source in checks(sound, "delta").reference_source.items():
        assert source.startswith("no QuantLib reference: ")
        assert not source.endswith((method, "combined"))
    plant("delta", lambda result: 1.01 * result["delta"].value, only="malliavin")
    faulty = checks(greeks.validate(MODEL, OWN_CALL, "delta"), "delta")
    assert faulty.verdict["malliavin"] == "fail"


def test_few_paths_are_inconclusive():
    assert greeks.validate(MODEL, CALL, "delta", paths=128).verdict == "inconclusive"


def test_a_doubted_estimate_is_inconclusive():
    report = greeks.validate(*EUROPEAN.but(strike=400.0).build(), "delta")
    assert set(checks(report, "delta").verdict) == {"inconclusive"}


def test_a_refused_method_is_shown_with_its_reason():
    frame = greeks.validate(*CASH_DIGITAL.build(), "delta").to_frame().set_index("method")
    assert frame.verdict["pathwise"] == "not_applicable"
    assert "payoff jumps" in frame.note["pathwise"]
    assert np.isnan(frame.value["pathwise"])


@pytest.mark.parametrize(
    "bad", [{"greeks": "detla"}, {"greeks": 3}, {"paths": 0}, {"seed": -1}, {"scheme": "rk4"}]
)
def test_bad_input_raises(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        greeks.validate(MODEL, CALL, **bad)


def test_the_suite_has_every_model_and_product():
    used = {type(part) for subject in suite() for part in (subject.model, subject.product)}
    assert used == {kind.build for kind in (catalogue.models() | catalogue.products()).values()}

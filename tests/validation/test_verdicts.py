"""The rule, on numbers whose truth is known."""

import numpy as np
import pytest

from greeks.validation import verdicts
from greeks.validation.references.reference import Reference
from greeks.validation.runs import Measurement, Quantity


def quantity(value, stderr, *, method="pathwise", bias=0.0, bound=0.0, policy=False, doubts=()):
    found = Measurement(value, stderr, 63, bias, 0.0, 1.0, doubts)
    return Quantity("delta", 1, 0.0, policy, Reference(1.0, bound, "QuantLib"), {method: found})


def judged(quantities):
    level = verdicts.level_for(quantities)
    return [row.verdict for each in quantities for row in verdicts.judge("T", each, level)]


@pytest.mark.parametrize(
    ("value", "stderr", "others", "expected"),
    [
        (1.0002, 1e-4, {}, "pass"),
        (1.001, 1e-4, {}, "fail"),
        (1.0, 0.0, {}, "pass"),
        (1.0001, 0.0, {}, "fail"),
        (1.0, 0.01, {}, "inconclusive"),
        (1.1, 0.01, {}, "fail"),
        (1.001, 1e-6, {"bound": 2e-3}, "pass"),
        (1.0, 1e-6, {"bound": 0.02}, "inconclusive"),
        (1.002, 1e-6, {"bias": 2e-3}, "pass"),
        (1.008, 1e-6, {"bias": 2e-3}, "fail"),
        (1.02, 1e-6, {"bias": 0.02}, "fail"),
        (1.002, 1e-6, {"method": "finite_difference"}, "pass"),
        (1.0015, 1e-6, {"policy": True}, "pass"),
        (1.003, 1e-6, {"policy": True}, "fail"),
        (1.0, 1e-6, {"doubts": ("heavy tails",)}, "inconclusive"),
        (2.0, 1e-6, {"doubts": ("heavy tails",)}, "inconclusive"),
    ],
)
def test_one_check(value, stderr, others, expected):
    assert judged([quantity(value, stderr, **others)]) == [expected]


def test_false_alarms_are_counted_over_the_whole_report(monkeypatch):
    monkeypatch.setattr(verdicts, "FALSE_ALARMS", 0.1)
    errors = 1e-4 * np.random.default_rng(1).standard_t(63, size=(400, 40))
    alarms = [("fail" in judged([quantity(1 + e, 1e-4) for e in report])) for report in errors]
    assert 0.05 < np.mean(alarms) < 0.14


def test_a_lone_method_without_a_reference_is_inconclusive():
    lone = quantity(1.0, 1e-6)
    lone.reference = None
    assert judged([lone]) == ["inconclusive"]

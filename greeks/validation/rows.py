"""The rows of a validation report."""

from typing import NamedTuple

PASS, FAIL, INCONCLUSIVE, NOT_APPLICABLE = "pass", "fail", "inconclusive", "not_applicable"


class Row(NamedTuple):
    """One Greek by one method. The fields are the output's columns."""

    id: str
    greek: str
    method: str
    value: float | None = None
    stderr: float | None = None
    low: float | None = None
    high: float | None = None
    reference: float | None = None
    reference_error: float | None = None
    reference_source: str = ""
    error_in_stderrs: float | None = None
    step_bias: float | None = None
    variance_times_cost: float | None = None
    verdict: str = FAIL
    note: str = ""

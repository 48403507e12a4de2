"""Assertions on Monte Carlo estimates."""

from typing import NamedTuple

import numpy as np

# A correct estimate lies further out once in 150,000 times, and the suite makes a few thousand
# comparisons.
MAX_STANDARD_ERRORS = 4.5


class Sample(NamedTuple):
    value: float
    stderr: float


def sample_mean(draws):
    """The mean of independent draws along the first axis, with its standard error."""
    return Sample(draws.mean(axis=0), draws.std(axis=0, ddof=1) / np.sqrt(len(draws)))


def assert_agrees(estimate, reference, *, max_stderr, bias=0.0, label="estimate"):
    """Check an estimate against a reference, and that its error bar is narrow enough to tell.

    `bias` allows for a known error that is not noise: of a step, a bump or the reference itself.
    """
    __tracebackhide__ = True
    value, stderr = np.asarray(estimate.value), np.asarray(estimate.stderr)
    found = f"{label}: {value} ± {stderr}, reference {reference}"
    assert value.shape == stderr.shape == np.shape(reference), f"{found}; shapes differ"
    assert np.all(stderr <= max_stderr), f"{found}; the standard error exceeds {max_stderr}"
    rounding = 1e-10 * np.abs(reference) + 1e-13
    allowed = MAX_STANDARD_ERRORS * stderr + bias + rounding
    assert np.all(np.abs(value - reference) <= allowed), f"{found}; allowed error {allowed}"


def assert_exact(result, expected, *, tolerance=1e-9):
    """Check results into which no noise enters, given by name."""
    __tracebackhide__ = True
    for name, value in expected.items():
        margin = tolerance * max(1.0, abs(value))
        assert_agrees(result[name], value, max_stderr=margin, bias=margin, label=name)


def bits(result, names):
    """Values and standard errors in a form that is equal only if every bit is."""
    return [[float(result[name].value).hex(), float(result[name].stderr).hex()] for name in names]

"""Over many seeds, 95% intervals contain the true value about 95% of the time."""

import functools

import pytest
from scipy.stats import binom

from tests.accuracy.trades import BARRIER, CALL, DIGITAL, HESTON, SAMPLINGS, truth

pytestmark = pytest.mark.filterwarnings("ignore::greeks.AccuracyWarning")

SEEDS = 200
CASES = {"call": CALL, "digital": DIGITAL, "barrier": BARRIER, "heston": HESTON}
METHODS = [
    ("call", "pathwise"),
    ("digital", "likelihood_ratio"),
    ("digital", "weak_derivative"),
    ("digital", "combined"),
    ("barrier", "malliavin"),
    ("heston", "pathwise"),
]
CELLS = [(*pair, sampling) for pair in METHODS for sampling in SAMPLINGS]


@functools.cache
def hits(trade, method, sampling):
    """How many intervals cover delta. Cells have their own seeds, so counts are independent."""
    case, first = CASES[trade], SEEDS * CELLS.index((trade, method, sampling))
    expected, count = truth(case, "delta"), 0
    for seed in range(first, first + SEEDS):
        found = case.estimate(
            ["delta"], method=method, sampling=sampling, paths=1024, seed=seed, threads=1
        )["delta"]
        assert found.stderr < 0.1 * expected
        low, high = found.interval(0.95)
        count += low <= expected <= high
    return count


@pytest.mark.parametrize(("trade", "method", "sampling"), CELLS)
def test_each_method(trade, method, sampling):
    assert hits(trade, method, sampling) >= binom.ppf(1e-4, SEEDS, 0.95)


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_all_methods_together(sampling):
    trials = SEEDS * len(METHODS)
    least, most = binom.ppf([1e-4, 1 - 1e-4], trials, 0.95)
    assert binom.sf(least - 1, trials, 0.90) < 0.01, "a 90% interval could pass"
    total = sum(hits(*pair, sampling) for pair in METHODS)
    # The allowance for a jump that Sobol points missed makes their intervals conservative.
    assert least <= total <= (0.99 * trials if sampling == "sobol" else most)

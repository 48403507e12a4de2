"""Over many seeds, 95% intervals contain the true value about 95% of the time."""

import functools

import numpy as np
import pytest
from scipy.stats import binom

import greeks
from greeks.validation.references import quantlib
from tests.accuracy.trades import BARRIER, CALL, DIGITAL, HESTON, SAMPLINGS, truth
from tests.assertions import assert_agrees, sample_mean
from tests.cases import GEOMETRIC_ASIAN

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


NAMES = ["price", "delta", "gamma", "vega"]
#: The fewest at which control variates, the contest between methods and conditioning are all on.
DEFAULT_PATHS = 2**13
#: Bounds on the median standard errors. Those of the call's and the Asian's price are met only
#: with a control variate, and that of the Asian's delta only with conditioning.
DEFAULTS = {
    "call": (CALL, [5e-3, 6e-5, 1.5e-5, 0.035]),
    "asian": (GEOMETRIC_ASIAN, [4.5e-3, 3.5e-4, 1.5e-4, 0.06]),
    "digital": (DIGITAL, [8e-4, 2e-5, 2.5e-6, 5e-3]),
    "barrier": (BARRIER, [5.5e-3, 1e-4, 7e-5, 0.035]),
}


@functools.cache
def default_runs(trade):
    """Nothing is set but the paths and the seed."""
    pair, first = DEFAULTS[trade][0].build(), SEEDS * list(DEFAULTS).index(trade)
    return [
        greeks.estimate(*pair, NAMES[1:], paths=DEFAULT_PATHS, seed=seed, threads=1)
        for seed in range(first, first + SEEDS)
    ]


def default_hits(trade, name):
    expected = quantlib.greek(DEFAULTS[trade][0], name)
    intervals = (result[name].interval(0.95) for result in default_runs(trade))
    return sum(low <= expected <= high for low, high in intervals)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("trade", DEFAULTS)
def test_the_default_configuration(trade, name):
    case, bounds = DEFAULTS[trade]
    values, errors = np.array([(r[name].value, r[name].stderr) for r in default_runs(trade)]).T
    bound = bounds[NAMES.index(name)]
    assert np.median(errors) < bound
    assert default_hits(trade, name) >= binom.ppf(1e-4, SEEDS, 0.95)
    # A pilot that leaked into its run would leave a bias that only the mean of many runs shows.
    assert_agrees(
        sample_mean(values), quantlib.greek(case, name), max_stderr=2 * bound / SEEDS**0.5
    )


@pytest.mark.parametrize("name", NAMES)
def test_the_default_configuration_on_all_trades_together(name):
    """One run's Greeks share their noise, so only trades are pooled."""
    total = sum(default_hits(trade, name) for trade in DEFAULTS)
    assert total >= binom.ppf(1e-4, SEEDS * len(DEFAULTS), 0.95)

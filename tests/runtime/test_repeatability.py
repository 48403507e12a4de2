"""A seed fixes every bit of a result, however the work is shared out."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import greeks
import sde
from tests.assertions import bits
from tests.cases import GEOMETRIC_ASIAN, MARKET
from tests.processes import run_python

NAMES = ["delta", "gamma", "vega"]


def run(case=GEOMETRIC_ASIAN, **options):
    # An odd count leaves the last block part full.
    result = greeks.estimate(*case.build(), NAMES, **{"paths": 100_003} | options)
    return bits(result, ["price", *NAMES])


@pytest.mark.parametrize(
    "method", ["auto", "likelihood_ratio", "weak_derivative", "finite_difference"]
)
@pytest.mark.parametrize("sampling", [None, "pseudo"])
def test_any_number_of_threads(method, sampling):
    alone = run(method=method, sampling=sampling, threads=1)
    for threads in (2, 3, 8, None):
        assert run(method=method, sampling=sampling, threads=threads) == alone


def test_simulated_paths_on_any_number_of_threads():
    model = sde.BlackScholes(**MARKET)
    one, three = (sde.simulate(model, times=[0.5, 1.0], paths=100_003, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(one.values, three.values)


def test_concurrent_callers():
    def job(index):
        return run(GEOMETRIC_ASIAN.but(strike=95.0 + index, fixings=2 + index % 3), seed=index)

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(job, range(12)))
    assert together == [job(index) for index in range(12)]


def test_seeds_give_different_results_and_the_default_is_fixed():
    prices = [run(seed=seed)[0][0] for seed in (0, 1, 2, 2**32, 2**32 + 1)]
    assert len(set(prices)) == len(prices)
    assert run() == run()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_another_process_and_its_forked_children():
    parent, *children = run_python("""
        import json, multiprocessing
        from tests.runtime.test_repeatability import run

        def job(threads):
            return run(threads=threads)

        before = job(2)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(json.dumps([before, *pool.map_async(job, [2, 3]).get(timeout=120)]))
    """)
    assert children == [parent, parent]
    assert parent == run()

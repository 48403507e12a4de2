"""A user's function is traced once, so any random numbers that it draws would be frozen."""

import functools
import os
import random
import sys
import threading
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import greeks
import sde
from greeks.distributions import Normal
from tests.assertions import assert_agrees

RNG = np.random.default_rng(0)
GENERATORS = {"jumps": np.random.default_rng(1)}
COIN = functools.partial(RNG.binomial, 1, 1e-9)
LAST = greeks.Payoff(lambda path: path[-1], [1.0])


@dataclass(slots=True)
class Source:
    rng: np.random.Generator

    @property
    def generator(self):
        return self.rng

    def __call__(self):
        return self.rng.poisson(1e-9)


def closure():
    rng = np.random.RandomState(0)
    return lambda: rng.exponential()


def reseeded():
    np.random.seed(0)  # noqa: NPY002
    return np.random.rand()  # noqa: NPY002


SOURCE = Source(RNG)
DRAWS = {
    "global": lambda: RNG.normal(),
    "closure": closure(),
    "np.random": lambda: np.random.normal(),  # noqa: NPY002
    "random": lambda: random.gauss(0, 1),
    "random's coin": lambda: random.random() < 1e-9,
    "scipy's coin": lambda: stats.bernoulli(1e-9).rvs(),
    "scipy, seeded": lambda: stats.norm.rvs(random_state=1),
    "fresh coin": lambda: np.random.default_rng().random() < 1e-9,
    "seeded inside": lambda: np.random.default_rng(1).normal(),
    "built inside": lambda: np.random.Generator(np.random.PCG64(1)).normal(),
    "reseeded": reseeded,
    "in a dictionary": lambda: GENERATORS["jumps"].poisson(1e-9),
    "partial": lambda: COIN(),
    "attribute": SOURCE,
    "property": lambda: SOURCE.generator.poisson(1e-9),
    "comprehension": lambda: sum(RNG.poisson(1e-9) for _ in range(2)),
    "no generator": lambda: int.from_bytes(os.urandom(6)) / 2**48,
}


def model(drift=lambda t, x, p: 0.0, diffusion=lambda t, x, p: 1.0, **more):
    return sde.Model(x0=0.0, drift=drift, diffusion=diffusion, **more)


def jumping(rate=lambda t, x, p: 2.0, size=lambda t, x, p, z: z):
    return model(jumps=sde.Jumps(rate=rate, size=size))


def slope(function):
    """The drift of a model without noise."""
    still = model(lambda t, x, p: function(), lambda t, x, p: 0.0)
    return sde.simulate(still, [1.0], paths=1, steps=1).values.item()


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_every_kind_of_draw_is_refused(draw):
    with pytest.raises(ValueError, match=r"drift .* own random numbers.*ndtr\(z\)"):
        slope(draw)


@pytest.mark.parametrize(
    ("name", "process", "product"),
    [
        ("diffusion", model(diffusion=lambda t, x, p: RNG.random()), LAST),
        ("rate", jumping(rate=lambda t, x, p: RNG.random()), LAST),
        ("size", jumping(size=lambda t, x, p, z: RNG.exponential()), LAST),
        ("payoff", model(), greeks.Payoff(lambda path: path.max() * RNG.integers(2), [0.5, 1])),
        ("function", model(), greeks.Cashflows(lambda date, state: RNG.random(), [0.5, 1])),
    ],
)
@pytest.mark.parametrize("run", [greeks.estimate, greeks.validate, greeks.studies.compare_methods])
def test_the_function_and_its_line_are_named(run, name, process, product):
    with pytest.raises(ValueError, match=rf"{name} draws .*RNG\.\w+, on line \d+ of test_frozen"):
        run(process, product, "delta")


def test_what_the_refusal_advises_is_right():
    process = jumping(size=lambda t, x, p, z: -np.log(ndtr(z)))
    assert_agrees(greeks.estimate(process, LAST, [], paths=2**14)["price"], 2.0, max_stderr=0.02)


def test_honest_functions_are_left_alone():
    fixed, calls, cache = RNG.normal(size=(2, 2)), [], {}

    def counted():
        calls.append(len(calls))
        return fixed[0, 1]

    def cached():
        return cache["a"] if cache else cache.setdefault("a", RNG.normal())

    memoised = functools.cache(lambda: np.random.default_rng(3).normal())
    assert slope(counted) == fixed[0, 1]
    assert slope(cached) == cache["a"]
    assert slope(memoised) == memoised()
    assert slope(lambda: stats.norm(1, 2).cdf(1)) == 0.5
    assert slope(lambda: RNG.normal() if not calls else 3.0) == 3.0


def test_another_thread_may_draw_meanwhile():
    threads = [threading.Thread(target=f) for f in (RNG.normal, random.random, np.random.rand) * 2]

    def drift():
        for thread in (threads.pop() for _ in range(3)):
            thread.start()
            thread.join()
        return 2.0

    assert slope(drift) == 2.0


def test_a_debugger_keeps_its_hook():
    def hook(frame, event, argument):
        return None

    before = sys.gettrace()
    sys.settrace(hook)
    try:
        slope(lambda: 1.0)
        assert sys.gettrace() is hook
    finally:
        sys.settrace(before)


def test_a_gradient_does_not_trace_a_coin_that_repeats_itself():
    def rarely_large(x):
        return x * (1 + 100 * (RNG.random(len(x)) < 0.01))

    with pytest.raises(greeks.MethodError, match="own random numbers"):
        greeks.gradient(rarely_large, Normal(0.0, 1.0), "mean", method="pathwise")
    assert_agrees(
        greeks.gradient(rarely_large, Normal(0.0, 1.0), "mean")["mean"], 2, max_stderr=0.1
    )

"""A call under each model, and the check of a trade against its exact Greeks."""

from dataclasses import replace

import numpy as np

import greeks
from tests.assertions import assert_agrees
from tests.cases import EUROPEAN, TERMS, Case
from tests.references import laws

CARRY = {"spot": 100.0, "rate": 0.05, "dividend": 0.02}
USUAL = ("delta", "gamma", "vega", "theta", "rho")


def call(model, market, **terms):
    return Case(model, market, "European", TERMS | terms)


def digital(case):
    return replace(case, product="Digital")


# Twice kappa times the long variance is 0.38 of the squared vol of vol: Feller's condition fails.
VARIANCE = {"v0": 0.0175, "kappa": 1.5768, "long_variance": 0.0398, "vol_of_vol": 0.5751}
HESTON = call(
    "Heston", CARRY | VARIANCE | {"correlation": -0.5711, "rate": 0.025, "dividend": 0.01}
)
MERTON = call("Merton", CARRY | {"vol": 0.2, "jump_rate": 0.8, "jump_mean": -0.1, "jump_vol": 0.15})
BACHELIER = call("Bachelier", CARRY | {"vol": 20.0})
CEV = call("CEV", CARRY | {"vol": 2.0, "beta": 0.5})
REVERSION = {"x0": 0.03, "kappa": 1.2, "level": 0.05, "rate": 0.02}
ORNSTEIN_UHLENBECK = call("OrnsteinUhlenbeck", REVERSION | {"vol": 0.03}, strike=0.04)
CIR = call("CIR", REVERSION | {"vol": 0.15}, strike=0.04)
SURFACE = {
    "times": [0.25, 1.0],
    "levels": [70.0, 95.0, 130.0],
    "vols": np.array([[0.32, 0.22, 0.18], [0.28, 0.24, 0.2]]),
}
LOCAL_VOL = call("LocalVol", CARRY | SURFACE)

CALLS = {
    case.model: case
    for case in (EUROPEAN, HESTON, MERTON, BACHELIER, CEV, ORNSTEIN_UHLENBECK, CIR, LOCAL_VOL)
}


def estimate(case, names, **options):
    """With the defaults that a user gets, but on a quarter of the paths."""
    return greeks.estimate(*case.build(), names, **{"paths": 2**15} | options)


def total(found):
    return found.total or found


def assert_near(found, reference, *, precision, bias=0.0, label="estimate"):
    """The bound on the standard error and the allowance for bias are shares of the reference."""
    __tracebackhide__ = True
    size = np.max(np.abs(reference))
    assert_agrees(found, reference, max_stderr=precision * size, bias=bias * size, label=label)


def check(case, names, *, precision, bias=0.0, price=laws.price, **options):
    """Compare the price and some Greeks with the differences of an exact price."""
    __tracebackhide__ = True
    result = estimate(case, names, **options)
    for name, found in result.items():
        reference = laws.greek(case, name, price)
        # The differences that give the reference are good to about seven digits.
        assert_near(total(found), reference, precision=precision, bias=bias + 1e-6, label=name)
    return result

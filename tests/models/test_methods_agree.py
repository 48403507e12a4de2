"""Under every model, independent methods give the same Greeks of an Asian option.

They are unbiased for the same discretised model, so a few steps do, with no allowance for them.
"""

import math
from dataclasses import replace

import pytest

from tests.assertions import Sample, assert_agrees
from tests.models.markets import CALLS, estimate

METHODS = [("delta", "weak_derivative"), ("delta", "likelihood_ratio"), ("gamma", "mixed")]


@pytest.mark.parametrize("model", [name for name in CALLS if name != "BlackScholes"])
def test_weights_and_phantoms_agree_with_bumps(model):
    case = replace(CALLS[model], product="Asian").but(fixings=2)
    options = {"steps": 4, "paths": 2**17}
    bumped = estimate(case, ["delta", "gamma"], method="finite_difference", seed=1, **options)
    for name, method in METHODS:
        found, reference = estimate(case, [name], method=method, **options)[name], bumped[name]
        gap = Sample(found.value - reference.value, math.hypot(found.stderr, reference.stderr))
        size = abs(reference.value)
        # A second difference needs a wide bump, and errs by the square of it.
        bias = 0.002 * size if name == "gamma" else 0.0
        assert_agrees(gap, 0.0, max_stderr=0.03 * size, bias=bias, label=f"{method} {name}")

"""The vector functions, over their whole range, against mpmath and NumPy."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from sde.graph import functions as fn
from sde.graph.nodes import make, maximum, minimum, var
from sde.graph.ops import Op
from tests.kernels.harness import evaluate

X, Y = var("x"), var("y")
RNG = np.random.default_rng(0)
SPECIAL = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 1e-310, -1.0, 1.0, 1.7e308, -1.7e308]


def ulps(found, function, points):
    with mpmath.workdps(40):
        exact = [function(mpmath.mpf(point)) for point in points]
        errors = [
            float(abs(mpmath.mpf(f) - e) / np.spacing(abs(float(e))))
            for f, e in zip(found, exact, strict=True)
        ]
    return max(errors)


@pytest.mark.parametrize(
    ("ours", "exact", "points", "bound"),
    [
        (fn.exp, mpmath.exp, np.r_[RNG.uniform(-745, 709.7, 1500), RNG.normal(size=1500)], 1.5),
        (
            fn.log,
            mpmath.log,
            np.r_[10 ** RNG.uniform(-323, 308, 1500), RNG.uniform(0.5, 2, 1500)],
            2,
        ),
        (fn.sin, mpmath.sin, np.r_[RNG.uniform(-1e5, 1e5, 1500), RNG.normal(size=1500)], 2.5),
        (fn.cos, mpmath.cos, np.r_[RNG.uniform(-1e5, 1e5, 1500), RNG.normal(size=1500)], 2.5),
        (fn.normal_cdf, mpmath.ncdf, np.r_[RNG.uniform(-37, 9, 1500), RNG.normal(size=1500)], 8),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_accurate_to_a_few_ulps(ours, exact, points, bound):
    assert ulps(evaluate([ours(X)], x=points)[0], exact, points) < bound


@pytest.mark.parametrize(
    ("ours", "reference"),
    [(fn.exp, np.exp), (fn.log, np.log), (fn.floor, np.floor), (fn.normal_cdf, special.ndtr)],
)
def test_special_values_match_numpy(ours, reference):
    points = np.array([*SPECIAL, 709.78, 709.79, -745.1, -746.0, -2.5, 2.5, 2.0**52 + 1])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate([ours(X)], x=points)[0], reference(points), rtol=1e-15)


def test_maximum_and_minimum_pass_nan_on():
    x, y = (grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL))
    found = evaluate([maximum(X, Y), minimum(X, Y)], x=x, y=y)
    np.testing.assert_array_equal(found, [np.maximum(x, y), np.minimum(x, y)])


def test_power_with_zeros_and_negative_bases():
    x, y = (grid.ravel() for grid in np.meshgrid([-2, 0, 0.3, 1, 7], [-2, -0.5, 0, 0.7, 1, 3]))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate([fn.power(X, Y)], x=x, y=y)[0], x**y, rtol=1e-14)


def test_poisson_counts_are_quantiles():
    mean, normal = 10 ** RNG.uniform(-4, 2.5, 2000), RNG.normal(size=2000) * 1.5
    (found,) = evaluate([make(Op.POISSON, X, Y)], x=mean, y=normal)
    np.testing.assert_array_equal(found, stats.poisson.ppf(special.ndtr(normal), mean))
    (edges,) = evaluate([make(Op.POISSON, X, Y)], x=[0, -1, 1e3, np.nan], y=[8.0] * 4)
    np.testing.assert_array_equal(edges, [0, np.nan, np.nan, np.nan])

"""Each traceable function, and its first two derivatives, against SymPy."""

import numpy as np
import pytest
import sympy as sp
from scipy import special

from sde.graph.derivative import slope, tangents, transpose
from sde.graph.nodes import ONE, var
from sde.graph.trace import Trace
from sde.graph.tracing import Traced
from tests.kernels.harness import evaluate

S = sp.Symbol("s", real=True)
POINTS = np.array([-3.0, -0.7, -0.01, 1e-4, 0.049, 0.051, 0.4, 2.0, 11.0])
FUNCTIONS = {
    "rational": (lambda x: (x**3 - 1) / (2 + x**2), (S**3 - 1) / (2 + S**2)),
    "power": (lambda x: (x + 4) ** (x / 5) + 2.0**x, (S + 4) ** (S / 5) + 2**S),
    "roots": (lambda x: np.sqrt(x + 4) * np.hypot(x, 2), sp.sqrt((S + 4) * (S**2 + 4))),
    "logs": (lambda x: np.log1p(x / 4) + np.log10(x + 5), sp.log(1 + S / 4) + sp.log(S + 5, 10)),
    "expm1": (np.expm1, sp.exp(S) - 1),
    "trig": (
        lambda x: np.sin(x) * np.cos(2 * x) + np.tan(x),
        sp.sin(S) * sp.cos(2 * S) + sp.tan(S),
    ),
    "arctan": (np.arctan, sp.atan(S)),
    "hyperbolic": (lambda x: np.sinh(x) + np.cosh(x / 2), sp.sinh(S) + sp.cosh(S / 2)),
    "tanh": (np.tanh, sp.tanh(S)),
    "expit": (special.expit, 1 / (1 + sp.exp(-S))),
    "softplus": (lambda x: np.logaddexp(x, 0.0), sp.log(1 + sp.exp(S))),
    "erf": (special.erf, sp.erf(S)),
}


def traced(function):
    with Trace("test"):
        return function(Traced(var("x"))).data


@pytest.mark.parametrize("name", FUNCTIONS)
def test_value_and_two_derivatives(name):
    function, symbolic = FUNCTIONS[name]
    y = traced(function)
    first = slope(y, var("x"))
    linear = tangents([y], lambda _: var("seed"))[y]
    backward = transpose([(linear, ONE)], lambda n: n.value == "seed")[var("seed")]
    found = evaluate([y, first, slope(first, var("x")), backward], x=POINTS)
    for row, order in zip(found, (0, 1, 2, 1), strict=True):
        exact = [float(symbolic.diff(S, order).evalf(30, subs={S: x})) for x in POINTS]
        np.testing.assert_allclose(row, exact, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    "function", [lambda x: np.sqrt(np.maximum(x, 0)), lambda x: np.where(x > 0, np.sqrt(x), 0)]
)
def test_a_masked_branch_leaves_no_nan(function):
    y = traced(function)
    linear = tangents([y], lambda _: var("seed"))[y]
    backward = transpose([(linear, ONE)], lambda n: n.value == "seed")[var("seed")]
    found = evaluate([slope(y, var("x")), backward], x=[-1.0, 0.0, 4.0])
    np.testing.assert_array_equal(found, [[0, 0, 0.25]] * 2)

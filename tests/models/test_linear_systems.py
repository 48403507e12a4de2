"""`np.linalg.solve`, `inv` and `det` in a user's code."""

import numpy as np
import pytest
import scipy.linalg
import scipy.special
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import greeks
import sde
from sde.graph.evaluate import evaluate
from sde.graph.nodes import var
from sde.graph.trace import Trace
from sde.graph.tracing import Traced
from tests.assertions import assert_agrees


def traced(function, matrices):
    """A function of each matrix of a stack, all from one trace."""
    names = {f"a{i}.{j}": matrices[:, i, j] for i, j in np.ndindex(matrices.shape[1:])}
    with Trace("f") as trace, trace.user_code():
        result = function(Traced(np.reshape([var(name) for name in names], matrices.shape[1:])))
    values = evaluate(list(np.ravel(result.data)), trace.values | names)
    return np.transpose(np.broadcast_arrays(*values)).reshape(-1, *result.shape)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(n=st.integers(1, 7), seed=st.integers(0, 2**32))
def test_each_path_takes_its_own_pivots(n, seed):
    rng = np.random.default_rng(seed)
    # Shuffled and sparse, so that no one order of the rows would do for all.
    matrices = rng.normal(size=(20, n, n)) * (rng.random((20, n, n)) < 0.4) + 2 * n * np.eye(n)
    matrices = np.array([rng.permutation(matrix) for matrix in matrices])
    vector, sides = rng.normal(size=n), rng.normal(size=(n, 2))
    for function in (
        lambda a: np.linalg.solve(a, vector),
        lambda a: np.linalg.solve(a, sides),
        lambda a: np.linalg.solve(matrices[0], a),
        np.linalg.inv,
        np.linalg.det,
    ):
        expected = [function(matrix) for matrix in matrices]
        np.testing.assert_allclose(traced(function, matrices), expected, rtol=1e-10, atol=1e-13)


def rotation(x, p):
    cos, sin = np.cos(p.start + x[0]), np.sin(p.start + x[0])
    return [[p.size * cos, -sin], [p.size * sin, cos]]


def test_a_change_of_pivot_is_no_jump():
    model = sde.Model(
        x0=[0.0, 0.0],
        params={"size": 2.0, "start": 0.3},
        drift=lambda t, x, p: [0.0, np.linalg.solve(rotation(x, p), np.stack([p.size**0, 0]))[0]],
        diffusion=lambda t, x, p: [[2.0], [0.0]],
    )
    product = greeks.Payoff(lambda path: path[-1][1], [1.0])
    result = greeks.estimate(model, product, ["d_start", "d_size"], method="pathwise", steps=8)
    # The drift is cos(start + x[0]) / size, and Euler's steps read it at these times.
    decay = np.exp(-2.0 * np.arange(8) / 8).mean()
    assert_agrees(result["d_start"], -np.sin(0.3) * decay / 2, max_stderr=1e-3)
    assert_agrees(result["d_size"], -np.cos(0.3) * decay / 4, max_stderr=1e-3)


def test_a_matrix_of_parameters_has_its_tangent():
    mass, x0 = np.array([[0.0, 2.0], [1.0, 0.5]]), np.array([1.0, -2.0])
    model = sde.Model(
        x0=x0,
        params={"mass": mass},
        drift=lambda t, x, p: np.linalg.solve(p.mass, x),
        diffusion=lambda t, x, p: np.zeros((2, 1)),
    )
    paths, inverse = (
        sde.simulate(model, [1], paths=1, steps=1, tangents="mass"),
        np.linalg.inv(mass),
    )
    np.testing.assert_allclose(paths.values[0, 0], x0 + inverse @ x0)
    expected = -np.multiply.outer(inverse, inverse @ x0)
    np.testing.assert_allclose(paths.tangents["mass"][0, 0], expected, atol=1e-14)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.linalg.eigvalsh(np.diag(x)), r"^np\.linalg\.eigvalsh cannot be traced"),
        (lambda x: np.fft.fft(x), r"^np\.fft\.fft cannot be traced"),
        (lambda x: np.cumsum(x), r"^np\.cumsum cannot be traced"),
        (lambda x: np.add.accumulate(x), r"^np\.add\.accumulate cannot be traced"),
        (lambda x: scipy.special.gamma(x), r"^scipy\.special\.gamma cannot be traced"),
        (lambda x: scipy.linalg.solve(np.eye(2), x), r"^scipy\.linalg\.solve cannot be traced"),
        (lambda x: scipy.linalg.expm(np.diag(x)), r"^scipy\.linalg\.expm cannot be traced"),
        (lambda x: scipy.stats.norm.cdf(x[0]), r"^scipy\.stats\..*cdf cannot be traced"),
        (lambda x: np.linalg.solve(np.eye(2), [x[1], x[0]]), r"^np\.linalg\.solve .* np\.stack"),
        (lambda x: np.linalg.inv([[x[0], 0], [0, 1]]), r"^np\.linalg\.inv .* np\.stack"),
        (lambda x: np.linalg.solve(np.ones((2, 2)), x), "singular matrix"),
        (lambda x: np.linalg.solve(np.ones((2, 3)), x), "square matrix"),
        (lambda x: np.linalg.solve(np.eye(3), x), "with 3 rows"),
    ],
)
def test_what_cannot_be_traced_is_named_in_full(function, message):
    model = sde.Model(
        x0=[1.0, 2.0], drift=lambda t, x, p: function(x), diffusion=lambda t, x, p: np.eye(2)
    )
    with pytest.raises(ValueError, match=message):
        sde.simulate(model, [1.0])

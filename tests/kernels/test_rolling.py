"""Large sections, which become loops over listings, against NumPy and against written-out code."""

import itertools
import pickle

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sde.graph import functions as fn
from sde.graph import linalg, nodes
from sde.graph.derivative import slope
from sde.graph.evaluate import evaluate
from sde.graph.names import buffer_name
from sde.graph.nodes import INDEX, ZERO, dot, load, lookup, param, var
from sde.graph.program import Block, Kind, Section
from sde.kernels import stage as lowering
from sde.kernels.job import Job
from sde.kernels.layout import LANES
from sde.kernels.runner import Machine
from tests.kernels.harness import rows_of

N, STEPS = 18, 3


def matrix(n=N):
    return [[lookup("table", i * n + j) for j in range(n)] for i in range(n)]


# Maps of a vector, all of whose operations NumPy rounds as kernels do.
MAPS = {
    "rotate": lambda x: x[1:] + x[:1],
    "reverse": lambda x: x[::-1],
    "square": lambda x: [e * e / (1.0 + e * e) for e in x],
    "switch": lambda x: [nodes.where(nodes.greater(e, x[0]), e, param("a")) for e in x],
    "running maximum": lambda x: list(itertools.accumulate(x, nodes.maximum)),
    "mean": lambda x: [e - dot(x, [param("a")] * len(x)) for e in x],
    "dense": lambda x: [dot(row, x) for row in matrix(len(x))],
    "triangular": lambda x: [dot(row, x[: i + 1]) for i, row in enumerate(matrix(len(x)))],
    "in time": lambda x: [dot(x, [e + INDEX for e in row]) for row in matrix(len(x))],
    "in the state": lambda x: [dot([e - f for f in x], x) for e in x],
    "uniform": lambda x: [
        e + dot(r, [INDEX + k for k in r]) for e, r in zip(x, matrix(), strict=True)
    ],
    "masked": lambda x: [
        nodes.gathered(zip(x, row, strict=True), masked=True) for row in matrix(len(x))
    ],
}


def state(n=N):
    return [var(f"x{i}") for i in range(n)]


def stepping(new):
    """A stage that starts from the inputs `in<i>`, and makes `new` the state at each step."""
    x = state(len(new))
    start = Section(tuple((e, var(f"in{i}")) for i, e in enumerate(x)))
    history = ((load(buffer_name("steps", "first"), INDEX), x[0]),)
    loop = Block(Kind.LOOP, param("steps"), (Section((*zip(x, new, strict=True), *history)),))
    wanted = [*(e.value for e in x), buffer_name("steps", "first")]
    return lowering.stages((Block(Kind.STAGE, None, (start, loop)),), wanted)[0]


def run(stage, start, **numbers):
    job = Job()
    rows = {f"in{i}": rows_of(job, values) for i, values in enumerate(start)}
    made = job.run(stage, {"steps": STEPS, **numbers, **rows})
    plan = job.plan(
        [*(made[f"x{i}"] for i in range(len(start))), made[buffer_name("steps", "first")].at(1)]
    )
    return Machine(pickle.loads(pickle.dumps(plan))).collect(range(1))


def numbers():
    random = np.random.default_rng(0)
    return random.normal(size=(N, LANES)), {"table": random.normal(size=N * N) / 4, "a": 0.1}


@settings(max_examples=10)
@given(st.lists(st.sampled_from(sorted(MAPS)), min_size=1, max_size=4))
def test_a_rolled_section_has_numpys_bits(names):
    new = state()
    for name in names:
        new = MAPS[name](new)
    stage, (x, given) = stepping(new), numbers()
    assert stage.listings
    found = run(stage, x, **given)
    for step in range(STEPS):
        if step == 1:
            np.testing.assert_array_equal(found[-1], x[0])
        current = {f"x{i}": values for i, values in enumerate(x)}
        x = evaluate(nodes.substitute(new, {INDEX: param("i")}), given | current | {"i": step})
    np.testing.assert_array_equal(found[:-1], np.broadcast_arrays(*x, found[0])[:-1])


def test_rolling_changes_no_bit_of_a_path(monkeypatch):
    scaled = [fn.exp(row[0]) * fn.sin(e) for e, row in zip(state(), matrix(), strict=True)]
    new = MAPS["triangular"](scaled)
    rolled, (x, given) = stepping(new), numbers()
    monkeypatch.setattr(lowering, "_rolled", lambda *_: None)
    written_out = stepping(new)
    assert rolled.listings
    assert not written_out.listings
    np.testing.assert_array_equal(run(rolled, x, **given), run(written_out, x, **given))


def test_code_does_not_grow_with_the_model():
    small, large = (stepping(MAPS["dense"](MAPS["square"](state(n)))) for n in (20, 100))
    assert len(repr(large.kernel.options)) < 1.1 * len(repr(small.kernel.options))


def test_a_masked_product_drops_the_nan_beside_a_zero():
    x, given = numbers()
    x[3], given["table"][3::N] = 0.0, np.nan
    new = MAPS["masked"](state())
    new[3] = ZERO
    assert np.isfinite(run(stepping(new), x, **given)).all()


def test_an_inverse_is_found_once_and_is_nan_if_there_is_none():
    stage = stepping([dot(row, state()) for row in linalg.inverse(matrix())])
    x, given = numbers()
    table = given["table"].reshape(N, N)
    table[0, 0] = 0.0
    expected = np.linalg.matrix_power(table, -STEPS) @ x
    np.testing.assert_allclose(run(stage, x, **given)[:-1], expected, rtol=1e-8)
    table[5] = table[2] - 0.3 * table[7]
    assert np.isnan(run(stage, x, **given)).all()


def test_the_tangent_of_an_inverse():
    moved = [[e + param("a") * e * e for e in row] for row in matrix()]
    stage = stepping([slope(dot(row, state()), param("a")) for row in linalg.inverse(moved)])
    x, given = numbers()
    table = given["table"].reshape(N, N)
    table += np.eye(N) * 2
    up, down = (np.linalg.inv(table + (given["a"] + h) * table**2) for h in (1e-6, -1e-6))
    expected = np.linalg.matrix_power((up - down) / 2e-6, STEPS) @ x
    np.testing.assert_allclose(run(stage, x, **given)[:-1], expected, atol=1e-7)

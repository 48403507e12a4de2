"""The generators against published answers, and the distribution of the normals."""

import numpy as np
import pytest
from scipy import special, stats

from sde.kernels.job import Job
from sde.kernels.layout import GROUPS
from sde.noise.directions import BITS, DIMENSIONS, direction_numbers
from sde.noise.sampler import Sampler, Stream
from tests.kernels.harness import collect, kernel, rows_of

# The known answers of philox4x32-10 in Random123 (D. E. Shaw Research), file kat_vectors.
KNOWN_ANSWERS = [
    ("0 0 0 0 0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff " * 6, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    (
        "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0",
        "d16cfe09 94fdcceb 5001e420 24126ea1",
    ),
]


def draws(sampler, dimensions, paths, factor=0):
    job = Job()
    rows = sampler.independent(job, factor, dimensions)
    return collect(job, [rows.at(k) for k in range(len(dimensions))], paths)


@pytest.mark.parametrize(("given", "expected"), KNOWN_ANSWERS)
def test_philox_known_answers(given, expected):
    job = Job()
    rows = job.fill(kernel("philox"), [int(word, 16) for word in given.split()], 4, 1.0)
    words = collect(job, [rows.at(k) for k in range(4)], 1)[:, 0]
    assert " ".join(f"{int(word):08x}" for word in words) == expected


def test_pseudo_normals_have_the_right_body_and_tails():
    z = draws(Sampler("pseudo", 0), range(256), 2**17).ravel()
    edges = np.r_[-np.inf, np.arange(-4.5, 4.6, 0.25), np.inf]
    expected = np.diff(special.ndtr(edges)) * z.size
    counts = np.histogram(z, np.clip(edges, -99, 99))[0]
    assert expected.min() > 100  # So the outermost bins would show an error of 40%.
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4
    assert stats.chisquare(counts, expected).pvalue > 1e-3


def test_pseudo_normals_are_uncorrelated_across_steps_lanes_streams_and_seeds():
    paths = 2**17
    z = draws(Sampler("pseudo", 0), range(3), paths)
    others = [
        draws(Sampler("pseudo", 1), range(1), paths),
        draws(Sampler("pseudo", 2**32), range(1), paths),
        draws(Sampler("pseudo", 0, Stream.PILOT), range(1), paths),
        draws(Sampler("pseudo", 0), range(1), paths, factor=1),
        np.roll(z[:1], 64),  # The other half of each Box-Muller pair.
        np.roll(z[:1], 1),
    ]
    for values in (np.vstack([z, *others]), np.vstack([z, *others]) ** 2):
        off_diagonal = np.corrcoef(values) - np.eye(len(values))
        assert np.abs(off_diagonal).max() < 4.5 / np.sqrt(paths)


def test_normal_quantile_over_all_that_32_bits_reach():
    tail = np.ceil(2.0 ** np.linspace(0, 31, 2000)) - 0.5
    uniform = np.r_[tail, 2**32 - tail] / 2**32
    job = Job()
    rows = job.fill(kernel("quantile"), (rows_of(job, uniform),), 1, 1.0)
    np.testing.assert_allclose(collect(job, [rows], 4000)[0], special.ndtri(uniform), rtol=1e-12)


def test_direction_numbers_give_scipys_points():
    dimensions = range(0, DIMENSIONS, 530)
    numbers = direction_numbers(dimensions).reshape(-1, BITS).astype(np.uint64)
    engine = stats.qmc.Sobol(DIMENSIONS, scramble=False, bits=BITS)
    for index, point in enumerate(engine.random(256)[:, ::530]):
        gray = [bit for bit in range(BITS) if (index ^ index >> 1) >> bit & 1]
        ours = np.bitwise_xor.reduce(numbers[:, gray], axis=1)
        assert [int(f"{word:032b}"[::-1], 2) / 2**32 for word in ours] == list(point)


def test_each_scramble_keeps_the_net_and_differs_from_the_others():
    uniform = special.ndtr(draws(Sampler("sobol", 3), range(2), 256 * GROUPS))
    x, y = uniform.reshape(2, 256, GROUPS)
    for columns in (1, 4, 16, 256):
        cells = (x * columns).astype(int) * (256 // columns) + (y * (256 // columns)).astype(int)
        assert (np.sort(cells, axis=0) == np.arange(256)[:, None]).all()
    assert len(set(x[0])) == GROUPS
    assert stats.kstest((x * 256 % 1).ravel(), "uniform").pvalue > 1e-3


def test_draws_past_the_table_are_pseudo_random():
    paths = 2**14
    z = draws(Sampler("sobol", 0), range(DIMENSIONS - 2, DIMENSIONS + 2), paths)
    group_errors = z.reshape(4, -1, GROUPS).mean(axis=1).std(axis=1) * np.sqrt(paths / GROUPS)
    assert group_errors[:2].max() < 0.1
    np.testing.assert_allclose(group_errors[2:], 1, atol=0.3)


def test_the_bridge_gives_independent_standard_increments_on_an_uneven_grid():
    times, job = np.array([0, 0.01, 0.3, 0.35, 1.0, 2.5]), Job()
    rows = Sampler("sobol", 0).increments(job, 0, range(5), times, np.arange(5.0))
    z = collect(job, [rows.at(k) for k in range(5)], 2**16)
    np.testing.assert_allclose(np.cov(z), np.eye(5), atol=2e-3)

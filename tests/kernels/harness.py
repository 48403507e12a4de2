"""Runs single kernels and expressions on arrays."""

import numpy as np

from sde.graph.nodes import var
from sde.graph.program import Block, Kind, Section
from sde.kernels.compiler import Kernel
from sde.kernels.elementary import normal_quantile
from sde.kernels.job import Job
from sde.kernels.layout import BLOCK, LANES, WIDTH
from sde.kernels.runner import Machine
from sde.kernels.stage import stages
from sde.noise.philox import philox


def emit_copy(code):
    start = code.args.integer(1) + code.work.integer(BLOCK) * LANES
    with code.lanes() as lane:
        code.work.store(code.args.integer(0) + lane, code.data.load(start + lane, WIDTH))


def emit_philox(code):
    words = [code.args.integer(k).spread(WIDTH) for k in range(1, 7)]
    for row, word in enumerate(philox(words[:4], words[4:])):
        code.work.store(code.args.integer(0) + row * LANES, word.to_float())


def emit_quantile(code):
    with code.lanes() as lane:
        uniform = code.work.load(code.args.integer(1) + lane, WIDTH)
        code.work.store(code.args.integer(0) + lane, normal_quantile(uniform))


def kernel(name):
    return Kernel.of(f"tests.kernels.harness:emit_{name}")


def rows_of(job, values):
    padded = np.resize(np.asarray(values, dtype=float), -(-len(values) // LANES) * LANES)
    return job.fill(kernel("copy"), (job.table(padded),), 1, 1.0)


def collect(job, rows, count):
    return Machine(job.plan(rows)).collect(range(-(-count // LANES)))[:, :count]


def evaluate(expressions, **inputs):
    """The values of nodes in the variables named by `inputs`."""
    names = [f"out{k}" for k in range(len(expressions))]
    section = Section(tuple(zip(map(var, names), expressions, strict=True)))
    (stage,) = stages((Block(Kind.STAGE, None, (section,)),), names)
    job = Job()
    made = job.run(stage, {name: rows_of(job, values) for name, values in inputs.items()})
    return collect(job, [made[name] for name in names], len(next(iter(inputs.values()))))

"""Adds the draws that a simulation needs to a job, by one of the kinds of sampling."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum, StrEnum

import numpy as np

from sde.checks import FloatArray, choice, whole
from sde.kernels.compiler import Kernel
from sde.kernels.job import Job, Rows
from sde.kernels.layout import GROUPS
from sde.noise.bridge import bridge
from sde.noise.directions import DIMENSIONS, direction_numbers

DEFAULT_SEED = 0
MAX_PATHS = 10**11
#: With noise this much larger, this many blocks reach about as far as a million paths.
WIDE_GAIN, WIDE_BLOCKS = 1.5, 8

_PSEUDO = {paired: Kernel.of("sde.noise.philox:normals", paired) for paired in (False, True)}
_SOBOL = Kernel.of("sde.noise.sobol:normals")
#: The counted work of one normal.
_COST = 45.0


class Sampling(StrEnum):
    PSEUDO = "pseudo"
    ANTITHETIC = "antithetic"
    SOBOL = "sobol"


class Stream(IntEnum):
    """Independent sources of noise under one seed. What a pilot decides cannot bias the run."""

    MAIN = 0
    PILOT = 1
    PROBE = 2
    POLICY = 3
    RIVAL_POLICIES = 15
    STEP_BIAS = 4


@dataclass(frozen=True)
class Sampler:
    sampling: Sampling
    seed: int
    stream: Stream = Stream.MAIN
    #: Multiplies pseudo-random draws, so that a probe meets even very rare events.
    gain: float = 1.0
    #: How often the grid has been halved. Each halving has draws of its own.
    level: int = 0

    @staticmethod
    def of(sampling: object, seed: object) -> Sampler:
        """From a user's arguments."""
        kind = Sampling(choice("sampling", sampling, tuple(Sampling)))
        return Sampler(kind, whole("seed", seed, 0, 2**64 - 1))

    @staticmethod
    def probe(gain: float = 1.0, seed: int = 0) -> Sampler:
        """Noise for a quick look at a model, the same whatever the run's seed."""
        return Sampler(Sampling.PSEUDO, seed, Stream.PROBE, gain)

    def on(self, stream: Stream) -> Sampler:
        return Sampler(self.sampling, self.seed, stream)

    @property
    def sobol(self) -> bool:
        return self.sampling == Sampling.SOBOL

    @property
    def paired(self) -> bool:
        return self.sampling == Sampling.ANTITHETIC

    def round_up(self, paths: int) -> int:
        """The fewest paths, not below `paths`, that fill whole pairs or whole groups."""
        unit = GROUPS if self.sobol else 1 + self.paired
        return -(-paths // unit) * unit

    def increments(
        self, job: Job, factor: int, dimensions: range, times: FloatArray, used: FloatArray
    ) -> Rows:
        """A row of normals for each step of a grid, filled at the `used` steps."""
        if not self.sobol or not len(used):
            return self._pseudo(job, factor, used, len(times) - 1)
        draws = self.independent(job, factor, dimensions[: len(used)])
        return draws if len(times) == 2 else bridge(job, draws, times, used)

    def independent(self, job: Job, factor: int, dimensions: range) -> Rows:
        """A row of normals for each Sobol dimension, pseudo-random past the last that exists."""
        count = len(dimensions)
        known = range(dimensions.start, min(dimensions.stop, DIMENSIONS), dimensions.step)
        if not self.sobol or not known:
            return self._pseudo(job, factor, np.arange(count, dtype=float), count)
        args = (job.table(direction_numbers(known)), len(known), *self._key(factor))
        if len(known) == count:
            # A row does not depend on how many follow it, so a longer grid's serve a shorter one.
            series = (self, factor, dimensions.start, dimensions.step)
            return job.at_least(series, count, lambda: job.fill(_SOBOL, args, count, _COST * count))
        rows = self._pseudo(job, factor, np.arange(len(known), count, dtype=float), count)
        job.call(_SOBOL, (rows, *args), _COST * len(known))
        return rows

    def _pseudo(self, job: Job, factor: int, rows: FloatArray, count: int) -> Rows:
        args = (job.table(rows), len(rows), *self._key(factor), self.gain)
        return job.fill(_PSEUDO[self.paired], args, count, _COST * len(rows) / (1 + self.paired))

    def _key(self, factor: int) -> tuple[int, int, int]:
        return (
            self.level << 24 | self.stream << 16 | factor,
            self.seed & 0xFFFFFFFF,
            self.seed >> 32,
        )

"""Running sums of columns, merged in a fixed order so that results repeat to the last bit."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sde.caching import lazy
from sde.checks import FloatArray
from sde.kernels.compiler import Kernel
from sde.kernels.job import Job, Rows
from sde.kernels.layout import GROUPS, POWERS, SHIFT, WIDTH

_KERNELS = {paired: Kernel.of("sde.kernels.reductions:moments", paired) for paired in (False, True)}


def accumulate(job: Job, columns: Sequence[Rows], paired: bool) -> list[Rows]:
    """Rows that hold the running sums of some columns."""
    sums = job.rows(len(columns))
    job.call(_KERNELS[paired], (sums, len(columns), *columns), 10.0 * len(columns))
    return [sums.at(k) for k in range(len(columns))]


@functools.lru_cache(maxsize=64)
def _group_counts(count: int) -> FloatArray:
    counts = (count - 1.0 - np.arange(GROUPS)) // GROUPS + 1
    counts.flags.writeable = False
    return counts


def _moved(
    first: FloatArray, powers: FloatArray, count: int | NDArray[np.int_], offset: FloatArray
) -> FloatArray:
    """The sums of the higher powers if `offset` were added to every distance."""
    s2, s3, s4, moved = powers[..., 0], powers[..., 1], powers[..., 2], offset * count
    found = np.empty(powers.shape)
    found[..., 0] = s2 + offset * (2.0 * first + moved)
    found[..., 1] = s3 + offset * (3.0 * s2 + offset * (3.0 * first + moved))
    found[..., 2] = s4 + offset * (4.0 * s3 + offset * (6.0 * s2 + offset * (4.0 * first + moved)))
    return found


@dataclass(frozen=True)
class Moments:
    """For each column, sums of the first four powers of its samples' distances from `shift`."""

    count: int
    shift: FloatArray
    #: The first powers, for each group of lanes: columns by groups.
    groups: FloatArray
    #: The second, third and fourth powers: columns by powers.
    powers: FloatArray

    @staticmethod
    def of_chunks(rows: FloatArray, counts: Sequence[int], earlier: Moments | None) -> Moments:
        """From the kernel's rows, chunks by columns by lanes, and the chunks that came before.

        Each chunk is moved to the first one's shift and added in turn, so the bits do not depend on
        how many chunks come at once, or on the other columns.
        """
        groups, shifts = rows[..., :GROUPS], rows[..., SHIFT]
        powers = rows[..., POWERS:SHIFT].reshape(*shifts.shape, 3, WIDTH).sum(axis=-1)
        if earlier is None and len(rows) == 1:
            return Moments(counts[0], shifts[0], groups[0], powers[0])
        shift = shifts[0].copy() if earlier is None else earlier.shift
        offsets = shifts - shift
        powers = _moved(groups.sum(axis=-1), powers, np.array(counts)[:, None], offsets)
        groups = groups + offsets[..., None] * np.array(list(map(_group_counts, counts)))[:, None]
        if earlier is not None:
            groups[0] += earlier.groups
            powers[0] += earlier.powers
        count = sum(counts) + (earlier.count if earlier else 0)
        return Moments(count, shift, groups.sum(axis=0), powers.sum(axis=0))

    @staticmethod
    def of_samples(samples: FloatArray) -> Moments:
        """From an array of columns by samples."""
        d = samples - samples[:, :1]
        groups = np.zeros((len(d), GROUPS))
        groups[:, 0] = d.sum(axis=1)
        square = d * d
        powers = np.stack([p.sum(axis=1) for p in (square, square * d, square * square)], axis=1)
        return Moments(samples.shape[1], samples[:, 0], groups, powers)

    def __getitem__(self, columns: slice) -> Moments:
        parts = (part[columns].copy() for part in (self.shift, self.groups, self.powers))
        return Moments(self.count, *parts)

    def _powers_about(self, offset: FloatArray) -> FloatArray:
        return _moved(self._sum, self.powers, self.count, offset)

    def __add__(self, later: Moments) -> Moments:
        offset = later.shift - self.shift
        groups = self.groups + later.groups + offset[:, None] * later.group_counts
        powers = self.powers + later._powers_about(offset)
        return Moments(self.count + later.count, self.shift, groups, powers)

    @lazy
    def _sum(self) -> FloatArray:
        return self.groups.sum(axis=1)

    @lazy
    def mean(self) -> FloatArray:
        return self.shift + self._sum / self.count

    @lazy
    def finite(self) -> NDArray[np.bool_]:
        return np.isfinite(self.shift) & np.isfinite(self.powers[:, 0])

    @property
    def group_counts(self) -> FloatArray:
        return _group_counts(self.count)

    @lazy
    def _central(self) -> FloatArray:
        return self._powers_about(self._sum / -self.count)

    @lazy
    def variance(self) -> FloatArray:
        """The variance of one sample."""
        return np.maximum(self._central[:, 0], 0.0) / max(self.count - 1, 1)

    @lazy
    def deviations(self) -> FloatArray:
        """Each group's share of the error of the mean: columns by groups."""
        mean = self._sum[:, None] / self.count
        return (self.groups - mean * self.group_counts) / self.count

    @lazy
    def group_variance(self) -> FloatArray:
        """The variance of the mean, from the scatter of the groups."""
        return np.square(self.deviations).sum(axis=1) * (GROUPS / (GROUPS - 1))

    @lazy
    def effective(self) -> FloatArray:
        """How many samples the variance rests on: about k, if k of them carry all of it."""
        second, fourth = self._central[:, 0], self._central[:, 2]
        with np.errstate(all="ignore"):
            # Fourth powers that left the range of floats belong to samples too wild to trust.
            count = np.where(fourth > 0, np.fmax(second * (second / fourth), 1.0), 1.0)
        return np.where(second > 0, count, 0.0)

    @lazy
    def jump_squared(self) -> FloatArray:
        """The squared distance between two values that would give this variance and skewness."""
        second, third = self._central[:, 0], self._central[:, 1]
        return np.nan_to_num(np.square(third / second) + 4 * second / self.count)

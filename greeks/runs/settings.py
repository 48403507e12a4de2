"""The settings of a run, checked."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from greeks.estimators.methods import AUTO, FINITE_DIFFERENCE, METHODS
from sde.checks import POSITIVE, InputError, choice, flag, shown, whole
from sde.kernels.runner import checked_threads
from sde.noise.sampler import DEFAULT_SEED, MAX_PATHS, Sampler, Stream
from sde.paths.grid import MAX_STEPS

DEFAULT_PATHS = 2**17
DEFAULT_MAX_PATHS = 2**27
#: The paths run before a tolerance is first looked at: enough for an error bar to mean something.
FIRST_LOOK = 2**13


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `greeks.estimate`, with defaults filled in."""

    method: str = AUTO
    paths: Any = None
    tolerance: Mapping[str, float] | None = None
    max_paths: Any = None
    steps: int | None = None
    scheme: str | None = None
    sampling: Any = None
    seed: int = DEFAULT_SEED
    threads: Any = None
    bump: float | None = None
    step_bias: bool = False
    #: A `distributed.Client`, or a scheduler's address, whose workers make the main runs.
    client: Any = None

    def __post_init__(self) -> None:
        choice("method", self.method, METHODS)
        sampler = Sampler("sobol" if self.sampling is None else self.sampling, self.seed)
        if self.tolerance is None and self.max_paths is not None:
            raise InputError("max_paths", "has no meaning without a tolerance.")
        if self.tolerance is not None and self.paths is not None:
            raise InputError("tolerance", "cannot be given together with paths: use max_paths.")
        if self.bump is not None and self.method != FINITE_DIFFERENCE:
            raise InputError("bump", f'has no meaning unless method="{FINITE_DIFFERENCE}".')
        flag("step_bias", self.step_bias)

        def count(name: str, default: int) -> int:
            given = getattr(self, name)
            return whole(name, default if given is None else given, 2, MAX_PATHS)

        checked = {
            "sampling": sampler.sampling,
            "seed": sampler.seed,
            "paths": sampler.round_up(count("paths", DEFAULT_PATHS)),
            "max_paths": sampler.round_up(count("max_paths", DEFAULT_MAX_PATHS)),
            "tolerance": None if self.tolerance is None else _tolerance(self.tolerance),
            "steps": None if self.steps is None else whole("steps", self.steps, 1, MAX_STEPS),
            "threads": checked_threads(self.threads),
            "bump": None if self.bump is None else POSITIVE.number("bump", self.bump),
        }
        vars(self).update(checked)
        if self.tolerance:  # Then `paths` only says how much a pilot may spend.
            vars(self)["paths"] = min(self.paths, self.max_paths)

    @property
    def least_paths(self) -> int:
        """The fewest paths that the main run may stop at."""
        return int(min(FIRST_LOOK, self.max_paths) if self.tolerance else self.paths)

    def sampler(self, stream: Stream = Stream.MAIN) -> Sampler:
        return Sampler(self.sampling, self.seed, stream)

    @contextmanager
    def connected(self) -> Iterator[Settings]:
        """These settings, with any `client` ready to run plans. Nested uses share a connection."""
        if self.client is None:
            yield self
            return
        from greeks.cluster import connect

        with connect(self.client) as cluster:
            settings = copy.copy(self)
            vars(settings)["client"] = cluster
            yield settings


def _tolerance(targets: Any) -> dict[str, float]:
    if not isinstance(targets, Mapping) or not targets:
        example = '{"delta": 1e-4}'
        raise InputError("tolerance", f"must be given by name, as {example}, not {shown(targets)}.")
    return {name: POSITIVE.number("tolerance", target) for name, target in targets.items()}

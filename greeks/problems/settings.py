"""The settings of a valuation, checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from greeks.estimators.methods import METHODS, Method
from sde.checks import POSITIVE, InputError, choice, flag, shown, whole
from sde.kernels.threads import checked_threads
from sde.noise.sampler import DEFAULT_SEED, MAX_PATHS, Sampler, Sampling
from sde.paths.grid import MAX_STEPS

DEFAULT_PATHS = 2**17
DEFAULT_MAX_PATHS = 2**27
#: The paths run before a tolerance is first looked at: enough for an error bar to mean something.
FIRST_LOOK = 2**13

#: The standard errors to reach, by the name of a Greek.
Tolerance = Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: Method
    sampler: Sampler
    #: With a tolerance, this only says how much a pilot may spend.
    paths: int
    tolerance: Tolerance | None
    max_paths: int
    steps: int | None
    scheme: str | None
    bump: float | None
    step_bias: bool
    #: Where the paths run, which changes no result. `client` is checked when it is connected.
    threads: int
    client: object

    @staticmethod
    def of(
        *,
        method: object = Method.AUTO,
        paths: object = None,
        tolerance: object = None,
        max_paths: object = None,
        steps: object = None,
        scheme: str | None = None,
        sampling: object = None,
        seed: object = DEFAULT_SEED,
        threads: object = None,
        bump: object = None,
        step_bias: object = False,
        client: object = None,
    ) -> Settings:
        """From the keywords of `greeks.estimate`."""
        method = Method(choice("method", method, METHODS))
        sampler = Sampler.of(Sampling.SOBOL if sampling is None else sampling, seed)
        if tolerance is None and max_paths is not None:
            raise InputError("max_paths", "has no meaning without a tolerance.")
        if tolerance is not None and paths is not None:
            raise InputError("tolerance", "cannot be given together with paths: use max_paths.")
        if bump is not None and method != Method.FINITE_DIFFERENCE:
            raise InputError("bump", f'has no meaning unless method="{Method.FINITE_DIFFERENCE}".')

        def count(name: str, given: object, default: int) -> int:
            return sampler.round_up(whole(name, default if given is None else given, 2, MAX_PATHS))

        most = count("max_paths", max_paths, DEFAULT_MAX_PATHS)
        return Settings(
            method=method,
            sampler=sampler,
            paths=count("paths", paths, min(DEFAULT_PATHS, most)),
            tolerance=None if tolerance is None else _checked_tolerance(tolerance),
            max_paths=most,
            steps=None if steps is None else whole("steps", steps, 1, MAX_STEPS),
            scheme=scheme,
            bump=None if bump is None else POSITIVE.number("bump", bump),
            step_bias=flag("step_bias", step_bias),
            threads=checked_threads(threads),
            client=client,
        )

    @property
    def least_paths(self) -> int:
        """The fewest paths that the main run may stop at."""
        return self.paths if self.tolerance is None else min(FIRST_LOOK, self.max_paths)


def _checked_tolerance(targets: object) -> Tolerance:
    if not isinstance(targets, Mapping) or not targets:
        example = '{"delta": 1e-4}'
        raise InputError("tolerance", f"must be given by name, as {example}, not {shown(targets)}.")
    return {name: POSITIVE.number("tolerance", target) for name, target in targets.items()}

"""A user's own stochastic differential equation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sde.checks import REAL, Domain, InputError, is_sequence, shown, whole
from sde.graph.trace import Trace, current
from sde.graph.tracing import Traced, as_nodes
from sde.models.base import Process
from sde.models.curve import RATE, Curve
from sde.models.definition import (
    Argument,
    Expr,
    Namespace,
    Operand,
    checked_params,
    require_function,
)
from sde.paths.schemes import EULER_FIRST
from sde.paths.step import Step

MAX_DIMENSION = 100

#: A user's `f(t, x, p)` and `f(t, x, p, z)`. They are called on traced values and on plain numbers.
Coefficient = Callable[[Operand, Operand, Operand], object]
JumpSize = Callable[[Operand, Operand, Operand, Operand], object]


@dataclass(frozen=True, kw_only=True)
class Jumps:
    """Poisson jumps at `rate(t, x, p)` a year, each adding `size(t, x, p, z)` to the state.

    `z` is a standard normal; `scipy.special.ndtr(z)` makes it uniform.
    """

    rate: Coefficient
    size: JumpSize

    def __post_init__(self) -> None:
        require_function("rate", self.rate)
        require_function("size", self.size)


@dataclass(frozen=True, kw_only=True)
class Model(Process):
    """dX = drift(t, X, p) dt + diffusion(t, X, p) dW, written with NumPy functions.

    `p` holds `params` and `rate`, as `p.name`. In several dimensions `x0` is a sequence, and the
    diffusion is a matrix with a row for each dimension and a column for each Brownian motion.
    `rate` discounts payoffs. `underlying` is the coordinate that products on one asset see.
    """

    x0: float | Sequence[float]
    drift: Coefficient
    diffusion: Coefficient
    params: Mapping[str, Operand] = field(default_factory=dict)
    rate: float | Curve = 0.0
    jumps: Jumps | None = None
    underlying: int | None = None

    domains = {"x0": REAL, "rate": REAL}
    schemes = EULER_FIRST
    origin = "x0"
    custom = True
    curves = {"rate": RATE}

    def __post_init__(self) -> None:
        super().__post_init__()
        require_function("drift", self.drift)
        require_function("diffusion", self.diffusion)
        if not isinstance(self.jumps, Jumps | None):
            raise InputError("jumps", f"must be an sde.Jumps, not {shown(self.jumps)}.")
        if self.underlying is not None:
            self._set("underlying", whole("underlying", self.underlying, 0, np.size(self.x0) - 1))
        params = checked_params(self.params, reserved=("x0",))
        if params.get("rate", self.rate) != self.rate:
            raise InputError(
                "params",
                "has a 'rate', which is the name of the rate that discounts payoffs. Pass it as "
                "Model(rate=...) and read it as p.rate, or give the parameter another name.",
            )
        self._set("params", params)

    def checked(self, name: str, value: object, domain: Domain) -> object:
        if name != "x0" or not is_sequence(value):
            return super().checked(name, value, domain)
        if not 1 <= len(value) <= MAX_DIMENSION:
            raise InputError(name, f"must have 1 to {MAX_DIMENSION} entries, not {len(value)}.")
        return domain.numbers(name, value)

    @property
    def single_asset(self) -> int | None:
        return super().single_asset if self.underlying is None else self.underlying

    def given(self, name: str) -> Operand:
        return super().given(name) if name in self.domains else self.params[name]

    def changed(self, name: str, value: object) -> Self:
        # The rate may be repeated in `params`, and then the two must agree.
        params = {n: value if n == name else old for n, old in self.params.items()}
        fields: dict[str, Operand] = {name: value} if name in self.domains else {}
        return replace(self, params=params, **fields)

    def outline(self) -> None:
        return None

    def arguments(self) -> dict[str, Argument]:
        return {name: Argument(v, REAL) for name, v in self.params.items()} | super().arguments()

    def traced(self, trace: Trace) -> Model:
        own = Model.arguments(self)
        params = {name: own[name].traced(trace, name) for name in self.params if name != "rate"}
        return Process.traced(self.replaced({"params": {}}), trace).replaced({"params": params})

    def _call(
        self, name: str, function: Callable[..., object], t: Traced, x: Traced, *more: Traced
    ) -> Traced:
        def call() -> Traced:
            p = Namespace({**self.params, "rate": self.rate})
            # A copy of the state, since the function may assign to its entries.
            return Traced(as_nodes(function(t, Traced(x.data), p, *more)))

        return current().user_call(name, call)

    def _like_state(self, name: str, value: Traced) -> Traced:
        if value.shape != self.shape and value.size != 1:
            raise InputError(name, f"must return the shape of x0, {self.shape}, not {value.shape}.")
        entries = np.broadcast_to(np.ravel(value.data), self.shape or (1,))
        return Traced(entries if self.shape else entries[0])

    def drift_at(self, t: Traced, x: Traced) -> Expr:
        return self._like_state("drift", self._call("drift", self.drift, t, x))

    def diffusion_at(self, t: Traced, x: Traced) -> Expr:
        value = self._call("diffusion", self.diffusion, t, x)
        if not self.shape:
            return self._like_state("diffusion", value)
        if self.shape == (1,) and value.ndim < 2:
            return Traced(np.reshape(np.array(value.data), (1, -1)))
        if value.ndim != 2 or value.shape[0] != self.shape[0] or not value.size:
            raise InputError(
                "diffusion",
                f"must return a matrix with {self.shape[0]} rows and a column for each Brownian "
                f"motion, not the shape {value.shape}. For independent noises write np.diag(...).",
            )
        return value

    def after_jumps(self, step: Step, x: Traced) -> Traced:
        if (jumps := self.jumps) is None:
            return x
        rate = self._call("the jumps' rate", jumps.rate, step.start, x)
        if rate.shape:
            raise InputError("jumps", f"must have a rate that is one number, not {rate.shape}.")
        count = step.count(rate)

        def size(x: Traced, z: Traced) -> Traced:
            found = self._call("the jumps' size", jumps.size, step.start, x, z)
            return self._like_state("size", found)

        first = np.minimum(count, 1.0)
        x, rest, z = x + first * size(x, step.mark()), count - first, step.mark()
        # Exact for two jumps in a step. For more, the sum has the right mean, and the right law
        # if the size is linear in z.
        up, down = size(x, z), size(x, -z)
        return x + 0.5 * (rest * (up + down) + np.sqrt(rest) * (up - down))

    def log_variance(self, horizon: float) -> None:
        return None

    def pace(self) -> float:
        if self.jumps is None:
            return 0.0
        values = {name: np.array(value)[()] for name, value in self.params.items()}
        rate = self.rate.values[0] if isinstance(self.rate, Curve) else self.rate
        with np.errstate(all="ignore"):
            found = self.jumps.rate(0.0, np.array(self.x0)[()], Namespace({**values, "rate": rate}))
        return float(np.max(np.nan_to_num(np.asarray(found), posinf=0.0)))

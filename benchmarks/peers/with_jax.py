"""JAX in float64: `jit` of `grad` over `scan`, in batches that are spread over the cores."""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks import asian, heston, machine
from benchmarks.timing import best_seconds

jax.config.update("jax_enable_x64", True)


def _asian(arguments: Any, key: Any, batch: int) -> Any:
    spot, vol, rate = arguments
    dt = asian.EXPIRY / asian.FIXINGS
    growth, spread = (rate - asian.DIVIDEND - 0.5 * vol * vol) * dt, vol * dt**0.5

    def step(state: Any, z: Any) -> Any:
        log_level = state[0] + growth + spread * z
        return (log_level, state[1] + jnp.exp(log_level)), None

    start = jnp.full(batch, jnp.log(spot)), jnp.zeros(batch)
    (_, total), _ = jax.lax.scan(step, start, jax.random.normal(key, (asian.FIXINGS, batch)))
    payoff = jnp.maximum(total / asian.FIXINGS - asian.STRIKE, 0.0)
    return jnp.exp(-rate * asian.EXPIRY) * payoff.mean()


def _heston(arguments: Any, key: Any, batch: int) -> Any:
    spot, rate, v0, kappa, long_variance, vol_of_vol, correlation = arguments
    dt, own = heston.EXPIRY / heston.STEPS, jnp.sqrt(1 - correlation**2)

    def step(state: Any, z: Any) -> Any:
        level, v = state
        floored = jnp.maximum(v, 0.0)
        root = jnp.sqrt(jnp.maximum(v, 1e-300) * dt)
        level *= 1 + (rate - heston.MODEL.dividend) * dt + root * (correlation * z[0] + own * z[1])
        return (level, v + kappa * (long_variance - floored) * dt + vol_of_vol * root * z[0]), None

    start = jnp.full(batch, spot), jnp.full(batch, v0)
    (level, _), _ = jax.lax.scan(step, start, jax.random.normal(key, (heston.STEPS, 2, batch)))
    return jnp.exp(-rate * heston.EXPIRY) * jnp.maximum(level - heston.STRIKE, 0.0).mean()


def _tuned(
    price: Any, arguments: list[float], names: tuple[str, ...], paths: int
) -> Callable[[], asian.Estimates]:
    """The fastest of several batch sizes and generators."""
    compiled = jax.jit(jax.value_and_grad(price), static_argnums=2)
    point = jnp.array(arguments)

    def estimate(batch: int, generator: str, paths: int) -> asian.Estimates:
        def one(key: Any) -> Any:
            return np.append(*jax.device_get(compiled(point, key, batch)))

        keys = list(jax.random.split(jax.random.key(0, impl=generator), paths // batch))
        with ThreadPoolExecutor(machine.cores()) as pool:
            means = np.array(list(pool.map(one, keys)))
        errors = means.std(axis=0, ddof=1) / np.sqrt(len(means))
        return dict(zip(names, zip(means.mean(axis=0), errors, strict=True), strict=True))

    options = itertools.product((2**8, 2**10, 2**12), ("threefry2x32", "rbg"))
    seconds = best_seconds({o: partial(estimate, *o, paths // 4) for o in options}, rounds=2)
    return partial(estimate, *min(seconds, key=seconds.__getitem__), paths)


def asian_greeks() -> Callable[[], asian.Estimates]:
    return _tuned(_asian, [asian.SPOT, asian.VOL, asian.RATE], asian.NAMES, asian.PATHS)


def heston_greeks() -> Callable[[], asian.Estimates]:
    arguments = [getattr(heston.MODEL, name) for name in heston.ARGUMENTS]
    return _tuned(_heston, arguments, heston.NAMES, heston.PATHS)

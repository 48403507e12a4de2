"""Evolution strategies: balance a pole on a cart by climbing the mean score of perturbed policies.

The score is a noisy black box that jumps, so only methods that evaluate it apply. The likelihood
ratio and the directional slice ratios each move all the weights in one episode, and each learns.
A slice-ratio sample costs a second episode, which goes to the mean score and not to its gradient.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import Adam, options, save

import greeks
from greeks.distributions import Normal

args = options(__doc__)
steps, runs, measured = (20, 1, 4_000) if args.quick else (25, 4, 40_000)
rng = np.random.default_rng(args.seed)
CART, POLE, HALF_LENGTH, GRAVITY, MAX_FORCE, DT, TICKS = 1.0, 0.1, 0.5, 9.8, 10.0, 0.02, 200
LIMITS = np.array([2.4, 3.0, 0.21, 3.0])
estimators = {
    "likelihood ratio": {"method": "likelihood_ratio"},
    "slice ratio, directional": {"method": "slice_ratio", "sampler": "directional"},
    "slice ratio, near-linear": {"method": "slice_ratio", "sampler": "directional_linear"},
}


def seconds_upright(policies):
    """Plays an episode from a random start for each row of weights, until a limit is passed."""
    state = rng.uniform(-0.2, 0.2, policies.shape) * LIMITS
    alive, ticks = np.ones(len(policies), dtype=bool), np.zeros(len(policies))
    for _ in range(TICKS):
        _, speed, angle, spin = state.T
        force = MAX_FORCE * np.tanh((policies * state / LIMITS).sum(axis=1))
        sin, cos, share = np.sin(angle), np.cos(angle), POLE / (CART + POLE)
        push = force / (CART + POLE) + share * HALF_LENGTH * spin**2 * sin
        turn = (GRAVITY * sin - cos * push) / (HALF_LENGTH * (4 / 3 - share * cos**2))
        rates = np.array([speed, push - share * HALF_LENGTH * turn * cos, spin, turn])
        state += DT * (alive * rates).T
        alive &= (np.abs(state) < LIMITS).all(axis=1)
        ticks += alive
        if not alive.any():
            break
    return ticks * DT


def gradient(policy, samples: int, keywords: dict):
    return greeks.gradient(
        seconds_upright,
        Normal(policy, 0.5),
        ["mean"],
        samples=samples,
        sampling="antithetic",
        seed=int(rng.integers(2**32)),
        baseline=None,  # It would cancel within each mirrored pair.
        check=False,
        **keywords,
    )["mean"]


def train(keywords: dict) -> np.ndarray:
    """The mean score of the unperturbed policy before each step."""
    adam, policies = Adam(0.1, policy=np.zeros(4)), []
    for _ in range(steps):
        policies.append(adam.params["policy"])
        adam.climb(policy=gradient(policies[-1], 16, keywords).value)
    return seconds_upright(np.repeat(policies, 50, axis=0)).reshape(steps, -1).mean(axis=1)


figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
first, results = {}, {}
for name, keywords in estimators.items():
    scores = np.array([train(keywords) for _ in range(runs)])
    first[name] = gradient(np.zeros(4), measured, keywords)
    variance = measured * np.sum(first[name].stderr ** 2)
    results[name] = {"before": scores[:, 0].mean(), "after": scores[:, -1].mean()}
    results[name]["variance"] = variance
    left.plot(scores.mean(axis=0), label=name)
    left.fill_between(range(steps), scores.min(axis=0), scores.max(axis=0), alpha=0.15)
    right.bar_label(right.bar(name.replace(", ", ",\n"), variance), fmt="%.1f")
table = pd.DataFrame(results).T
print(f"Seconds upright, of {TICKS * DT:g}, and the first gradient's variance for one sample:")
print(table.round(2))
left.set(xlabel="step", ylabel="seconds upright", title="Training: mean and range of the runs")
left.legend(loc="lower right")
right.set(ylabel="total variance of one sample", title="The first gradient")
save(figure, "cart_pole.png")

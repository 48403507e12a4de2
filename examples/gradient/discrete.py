"""Train a categorical and a Poisson law to lower E[(X − target)²], with each method that applies.

Every method comes close to the best law. That includes Gumbel-softmax, although its gradient is
that of a relaxed loss and misses the exact one by many standard errors. Pathwise is refused.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import Adam, options, save
from scipy.special import softmax

import greeks
from greeks.distributions import Categorical, Poisson

args = options(__doc__)
steps, runs = (150, 1) if args.quick else (200, 5)
rng = np.random.default_rng(args.seed)
values, target = np.arange(10.0), 4.3
unbiased = ["likelihood_ratio", "weak_derivative", "combined"]


def loss(x):
    return (x - target) ** 2


def loss_of_choice(one_hot):
    return loss(one_hot @ values)


def slope(f, law, name: str, method: str) -> np.ndarray:
    seed = int(rng.integers(2**32))
    return greeks.gradient(f, law, method=method, samples=16, seed=seed, check=False)[name].value


def train_categorical(method: str):
    """Yields the exact loss, less the least possible, which is that of the nearest value."""
    adam, losses = Adam(0.1, logits=np.zeros(len(values))), loss(values)
    for _ in range(steps):
        logits = adam.params["logits"]
        yield softmax(logits) @ losses - losses.min()
        law = Categorical(logits)
        adam.climb(logits=-slope(loss_of_choice, law, "logits", method))


def train_poisson(method: str):
    """The loss is rate + (rate − target)², so the best rate is half a unit below the target."""
    adam = Adam(0.1, log_rate=0.0)
    for step in range(steps):
        rate = np.exp(adam.params["log_rate"])
        yield (rate - target + 0.5) ** 2
        adam.rate = 0.1 * (1 - step / steps)
        law = Poisson(rate)
        adam.climb(log_rate=-rate * slope(loss, law, "rate", method))


problems = {
    "Categorical": (train_categorical, [*unbiased, "gumbel_softmax"]),
    "Poisson": (train_poisson, unbiased),
}
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
curves = {}
for ax, (name, (train, methods)) in zip(axes, problems.items(), strict=True):
    curves[name] = pd.DataFrame(
        {method: np.mean([list(train(method)) for _ in range(runs)], axis=0) for method in methods}
    )
    print(f"{name}: loss above the least possible, over the last 20 steps")
    print(curves[name].tail(20).mean().to_string(float_format="{:.2g}".format), end="\n\n")
    curves[name].plot(ax=ax, logy=True, title=name, xlabel="step")
axes[0].set_ylabel("mean loss above the least possible")

exact = (loss(values) - loss(values).mean()) / len(values)
uniform, first = Categorical(np.zeros(len(values))), {}
for method in curves["Categorical"]:
    g = greeks.gradient(loss_of_choice, uniform, method=method, samples=20_000, seed=args.seed)
    first[method] = g["logits"]
print("Categorical: the first gradient's largest error and standard error")
for method, g in first.items():
    print(f"{method:<18}{np.abs(g.value - exact).max():7.3f}{g.stderr.max():7.3f}")

try:
    greeks.gradient(loss, Poisson(1.0), method="pathwise")
except greeks.MethodError as refusal:
    print(f"\nRefused: {refusal}")
save(figure, "discrete.png")

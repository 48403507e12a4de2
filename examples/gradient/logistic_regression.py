"""Bayesian logistic regression: fit a Gaussian to the posterior by climbing the evidence bound.

With as many samples a step, pathwise and the weak derivative reach a higher bound than the
likelihood ratio, but the weak derivative calls the function again for every parameter.

Data: Breast Cancer Wisconsin (Diagnostic), by W. H. Wolberg, W. N. Street and O. L. Mangasarian,
from the UCI Machine Learning Repository, as bundled with scikit-learn.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import Adam, options, save
from scipy.special import expit, log_expit, roots_hermitenorm
from sklearn.datasets import load_breast_cancer

import greeks
from greeks.distributions import Normal

args = options(__doc__)
steps = 100 if args.quick else 400
rng = np.random.default_rng(args.seed)

features, labels = load_breast_cancer(return_X_y=True)
train, test = np.split(rng.permutation(len(labels)), [400])
features = (features - features[train].mean(axis=0)) / features[train].std(axis=0)
# With a constant for the intercept and the label's sign, `row @ w` is the log odds of being right.
rows = np.c_[features, np.ones(len(labels))] * (2 * labels - 1)[:, None]
train, test = rows[train], rows[test]


def log_likelihood(w):
    return log_expit(w @ train.T).sum(axis=1)


def log_likelihood_slope(w):
    return expit(-w @ train.T) @ train


def bound(mean, std) -> float:
    """The evidence bound under a N(0, 1) prior, by quadrature: it only judges the training."""
    nodes, weights = roots_hermitenorm(40)
    odds = train @ mean + np.outer(nodes, np.sqrt(train**2 @ std**2))
    divergence = np.sum((mean**2 + std**2 - 1) / 2 - np.log(std))
    return weights @ log_expit(odds).sum(axis=1) / weights.sum() - divergence


def fit(method: str) -> tuple[Normal, list[float]]:
    adam = Adam(0.2, mean=np.zeros(train.shape[1]), log_std=np.full(train.shape[1], -1.0))
    bounds = []
    for step in range(steps):
        mean, std = adam.params["mean"], np.exp(adam.params["log_std"])
        bounds.append(bound(mean, std))
        g = greeks.gradient(
            log_likelihood,
            Normal(mean, std),
            method=method,
            derivative=log_likelihood_slope,
            samples=8,
            seed=int(rng.integers(2**32)),
            check=False,
        )
        adam.rate = 0.2 * (1 - step / steps)
        # The divergence from the prior has a gradient in closed form.
        adam.climb(mean=g["mean"].value - mean, log_std=std * g["std"].value + 1 - std**2)
    return Normal(mean, std), bounds


# One larger call checks the derivative, so that the steps of training need not.
prior = Normal(np.zeros(train.shape[1]), 1.0)
greeks.gradient(log_likelihood, prior, derivative=log_likelihood_slope, samples=1_000)

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
posteriors, results = {}, {}
for i, method in enumerate(["pathwise", "weak_derivative", "likelihood_ratio"]):
    law, bounds = fit(method)
    posteriors[method] = law
    results[method] = {"bound": bounds[-1], "test accuracy": np.mean(test @ law.mean > 0)}
    left.plot(-np.array(bounds), label=method)
    right.errorbar(np.arange(len(law.mean)) + (i - 1) / 4, law.mean, law.std, fmt=".")
table = pd.DataFrame(results).T
print(table.round(3))
left.set(xlabel="step", ylabel="negative evidence bound (nats)", yscale="log", title="Training")
left.legend()
right.set(xlabel="feature (last: intercept)", ylabel="weight ± deviation", title="Posterior")
save(figure, "logistic_regression.png")

"""No estimator has the least variance for every function.

Pathwise pays for the slope of f, so it loses as f grows sharp. The likelihood ratio pays for the
size of f, of which a baseline removes the constant part. The weak derivative sees only differences.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import options, save

import greeks
from greeks.distributions import Normal

args = options(__doc__)
samples, points = (40_000, 4) if args.quick else (100_000, 24)
law = Normal(mean=1.0, std=1.0)
functions = {
    "(x − k)²": (lambda x, k: (x - k) ** 2, np.linspace(-3, 5, points)),
    "exp(−kx²)": (lambda x, k: np.exp(-k * x**2), np.geomspace(0.1, 10, points)),
    "cos(kx)": (lambda x, k: np.cos(k * x), np.geomspace(0.1, 10, points)),
}
estimators = {
    "pathwise": {"method": "pathwise"},
    "weak derivative": {"method": "weak_derivative"},
    "likelihood ratio": {"method": "likelihood_ratio"},
    "the same, no baseline": {"method": "likelihood_ratio", "baseline": None},
}


def measure(f, k: float, keywords: dict) -> list[tuple]:
    g = greeks.gradient(lambda x: f(x, k), law, samples=samples, seed=args.seed, **keywords)
    return [(name, g[name].value, g[name].stderr) for name in ["mean", "std"]]


table = pd.DataFrame(
    [
        (function, k, estimator, *found)
        for function, (f, ks) in functions.items()
        for k in ks
        for estimator, keywords in estimators.items()
        for found in measure(f, k, keywords)
    ],
    columns=["function", "k", "estimator", "parameter", "value", "stderr"],
)
table["variance"] = table.stderr**2 * samples
variances = table.pivot_table(
    "variance", ["parameter", "function", "k"], "estimator", sort=False
).sort_index()

print("Variance of one sample of the gradient in the mean, at the ends of each range of k:")
ends = variances.loc["mean"].groupby("function").nth([0, -1])
print(ends.to_string(float_format="{:.3g}".format))

figure, axes = plt.subplots(2, 3, figsize=(11, 6.5), sharex="col", layout="constrained")
for row, parameter in zip(axes, ["mean", "std"], strict=True):
    for ax, (function, (_, ks)) in zip(row, functions.items(), strict=True):
        variances.loc[parameter, function].plot(
            ax=ax, logx=bool(ks[0] > 0), logy=True, style=["C0", "C1", "C2", "C2--"], legend=False
        )
        ax.set_title(f"{function}, gradient in the {parameter}")
    row[0].set_ylabel("variance of one sample")
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
figure.suptitle(f"Gradients of E[f(X)] under N({law.mean:g}, {law.std:g}²)")
save(figure, "variance.png")

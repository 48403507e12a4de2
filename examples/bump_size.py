"""A finite difference is noisy if its bump is small, and biased if it is large.

For a call's delta on common noise only the bias shows, and a small bump is pathwise in all but
cost. Gamma shows both, and `mixed`, a weight over the pathwise delta, has no bump to choose.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

import greeks
import sde

model = sde.BlackScholes(spot=100, vol=0.2)
call = greeks.European("call", strike=100, expiry=1.0)
bumps = np.array([0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0])

# The same differences of Black and Scholes's formula have the bias without the noise.
spots = 100 + np.outer([-1, 0, 1], bumps)
d1 = np.log(spots / 100) / 0.2 + 0.1
down, middle, up = spots * norm.cdf(d1) - 100 * norm.cdf(d1 - 0.2)
exact = {"delta": norm.cdf(0.1), "gamma": norm.pdf(0.1) / 20}
differences = {"delta": (up - down) / (2 * bumps), "gamma": (up - 2 * middle + down) / bumps**2}


def estimate(greek: str, method: str, bump: float | None = None) -> greeks.Estimate:
    return greeks.estimate(model, call, greek, method=method, bump=bump, sampling="pseudo")[greek]


figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
tables, rivals = {}, {}
for ax, greek, method in zip(axes, exact, ["pathwise", "mixed"], strict=True):
    runs = [estimate(greek, "finite_difference", bump) for bump in bumps]
    table = pd.DataFrame([(r.value, r.stderr) for r in runs], bumps, ["value", "stderr"])
    table["bias"] = differences[greek] - exact[greek]
    table["rms_error"] = np.hypot(table.bias, table.stderr)
    tables[greek], rivals[greek] = table, estimate(greek, method).stderr
    print(f"{greek} by finite differences:\n{table.rename_axis('bump').round(6)}")
    print(f"{method} has no bias, and a standard error of {rivals[greek]:.6f}.\n")

    ax.loglog(table.rms_error, "o-", label="root mean square error")
    ax.loglog(table.stderr, "--", label="standard error")
    ax.loglog(table.bias.abs(), "--", label="bias")
    ax.axhline(rivals[greek], color="black", linestyle=":", label=method)
    ax.set(xlabel="bump", title=f"{greek} by finite differences", ylim=(rivals[greek] / 5, None))
    ax.legend()
figure.savefig("bump_size.png")
print("Both are drawn in bump_size.png.")

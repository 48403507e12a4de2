"""The pathwise delta of a digital is 0 on every path, and wrong. The other methods agree."""

import matplotlib.pyplot as plt
import numpy as np

import greeks
import sde

model = sde.BlackScholes(spot=100, vol=0.2, rate=0.05)
digital = greeks.Digital("call", strike=100, expiry=1.0)

# Move each path a hair along its tangent: none crosses the strike, so no payoff changes.
paths = sde.simulate(model, times=[1.0], paths=10_000, tangents=["spot"])
hair = 1e-9
moved = paths.values + hair * paths.tangents["spot"]
naive = np.exp(-model.rate) * (np.mean(moved > 100) - np.mean(paths.values > 100)) / hair
print(f"Differentiating path by path gives a delta of {naive:g}, so the engine refuses:")

methods = ["pathwise", "likelihood_ratio", "weak_derivative", "finite_difference"]
table = greeks.studies.compare_methods(model, digital, "delta", methods=methods, paths=2**19)
print(table.note["pathwise"], end="\n\n")
print(table[["value", "stderr", "variance_times_cost"]].dropna())
plt.savefig("digital.png")
print("The comparison is drawn in digital.png.")

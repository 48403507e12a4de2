"""The likelihood ratio's variance grows with the steps. Malliavin's weight and pathwise stay put.

Its delta is the score of the first step alone, whose variance is 1 / (vol² spot² dt).
"""

import pandas as pd

import greeks
import sde

model = sde.BlackScholes(spot=100, vol=0.2, rate=0.05)
call = greeks.European("call", strike=100, expiry=1.0)


def variance(method: str, steps: int) -> float:
    result = greeks.estimate(
        model, call, "delta", method=method, scheme="euler", steps=steps, sampling="pseudo"
    )
    return result["delta"].stderr ** 2 * result.paths


steps = pd.Index([4, 16, 64, 256], name="steps")
methods = ["likelihood_ratio", "malliavin", "pathwise"]
table = pd.DataFrame({m: [variance(m, n) for n in steps] for m in methods}, steps)
print("The variance of one path's delta:")
print(table.round(3))
ax = table.plot(loglog=True, marker="o", ylabel="variance of one path's delta", grid=True)
ax.figure.savefig("likelihood_ratio_steps.png")
print("It is drawn in likelihood_ratio_steps.png.")

"""In a chaotic system tangents grow exponentially, and the likelihood ratio beats pathwise."""

import warnings

import numpy as np
import pandas as pd

import greeks
import sde

lorenz = sde.Model(
    x0=[-6.0, -8.0, 22.0],
    params={"heat": 28.0},
    drift=lambda t, x, p: [
        10 * (x[1] - x[0]),
        x[0] * (p.heat - x[2]) - x[1],
        x[0] * x[1] - 8 / 3 * x[2],
    ],
    diffusion=lambda t, x, p: 6 * np.eye(3),
)


def sensitivity(method: str, horizon: int) -> dict[str, object]:
    """Of the mean height at the horizon, to the heat."""
    height = greeks.Payoff(lambda path: path[-1][2], times=[horizon])
    with warnings.catch_warnings(action="ignore", category=greeks.AccuracyWarning):
        result = greeks.estimate(
            lorenz,
            height,
            "d_heat",
            method=method,
            steps=200 * horizon,
            paths=2**13,
            sampling="pseudo",
        )
    found = result["d_heat"]
    return {"value": found.value, "stderr": found.stderr, "warned": bool(result.warnings)}


cases = pd.MultiIndex.from_product(
    [["pathwise", "likelihood_ratio"], [1, 2, 4, 8, 16]], names=["method", "horizon"]
)
table = pd.DataFrame([sensitivity(*case) for case in cases], cases)
print(table.to_string(float_format="{:.3g}".format))
print("Where it warned, a few paths carry all the variance, and even the error is in doubt.")
ax = table.stderr.unstack("method").plot(logy=True, marker="o", ylabel="standard error", grid=True)
ax.figure.savefig("chaos.png")
print("The errors are drawn in chaos.png.")

"""Your own SDE in two dimensions: a damped spring in a noisy wind. Nobody writes a derivative."""

import matplotlib.pyplot as plt

import greeks
import sde

spring = sde.Model(
    x0=[1.0, 0.0],  # Position and velocity.
    params={"stiffness": 4.0, "damping": 0.5, "noise": 0.3},
    drift=lambda t, x, p: [x[1], -p.stiffness * x[0] - p.damping * x[1]],
    diffusion=lambda t, x, p: [[0.0], [p.noise]],  # One Brownian motion, on the velocity.
)
squared_position = greeks.Payoff(lambda path: path[-1][0] ** 2, times=[2.0])

result = greeks.estimate(
    spring,
    squared_position,
    ["d_stiffness", "d_damping", "d_noise"],
    method="pathwise",
    paths=2**13,
    steps=512,
)
print("The mean squared position after two years, and its sensitivities:")
print(result)

greeks.studies.tangent_paths(spring, 6.0, parameter="stiffness")
plt.savefig("own_sde.png")
print("Paths and their tangents are drawn in own_sde.png.")

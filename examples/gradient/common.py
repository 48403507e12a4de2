"""What the scripts in this folder share: their options, an optimiser and a way to save a figure."""

import argparse

import numpy as np


def options(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a smaller run, of a few seconds")
    parser.add_argument("--seed", type=int, default=0, help="of all random numbers (default 0)")
    return parser.parse_args()


def save(figure, name: str) -> None:
    figure.savefig(name)
    print(f"The figure is in {name}.")


class Adam:
    """Climbs a noisy gradient by Kingma and Ba's rule. `params` holds the current arrays."""

    def __init__(self, rate: float, **params) -> None:
        self.rate, self.steps = rate, 0
        self.params = {name: np.array(value, dtype=float) for name, value in params.items()}
        self.mean, self.square = dict.fromkeys(params, 0.0), dict.fromkeys(params, 0.0)

    def climb(self, **slopes) -> None:
        self.steps += 1
        for name, slope in slopes.items():
            self.mean[name] = 0.9 * self.mean[name] + 0.1 * slope
            self.square[name] = 0.99 * self.square[name] + 0.01 * slope**2
            mean = self.mean[name] / (1 - 0.9**self.steps)
            size = np.sqrt(self.square[name] / (1 - 0.99**self.steps))
            self.params[name] = self.params[name] + self.rate * mean / (size + 1e-8)

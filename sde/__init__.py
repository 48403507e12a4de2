"""Stochastic differential equations, simulated with their tangent processes."""

from sde.models.black_scholes import BlackScholes
from sde.models.curve import Curve
from sde.models.custom import Jumps, Model
from sde.simulation import Paths, simulate

__all__ = ["BlackScholes", "Curve", "Jumps", "Model", "Paths", "simulate"]

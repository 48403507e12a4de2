"""Stochastic differential equations, simulated with their tangent processes."""

from sde.models.black_scholes import BlackScholes
from sde.models.curve import Curve
from sde.models.custom import Jumps, Model
from sde.models.gaussian import Bachelier, OrnsteinUhlenbeck
from sde.models.heston import Heston
from sde.models.local_vol import CEV, LocalVol
from sde.models.merton import Merton
from sde.models.multi_asset import MultiBlackScholes
from sde.models.square_root import CIR
from sde.simulation import Paths, simulate

__all__ = [
    "CEV",
    "CIR",
    "Bachelier",
    "BlackScholes",
    "Curve",
    "Heston",
    "Jumps",
    "LocalVol",
    "Merton",
    "Model",
    "MultiBlackScholes",
    "OrnsteinUhlenbeck",
    "Paths",
    "simulate",
]

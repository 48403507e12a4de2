"""Experiments on a Greek. Each returns a DataFrame and draws it with Matplotlib."""

from greeks.studies.convergence import path_convergence
from greeks.studies.methods import compare_methods
from greeks.studies.multilevel import level_convergence
from greeks.studies.parameter import sweep
from greeks.studies.steps import step_bias
from greeks.studies.tangents import tangent_paths

__all__ = [
    "compare_methods",
    "level_convergence",
    "path_convergence",
    "step_bias",
    "sweep",
    "tangent_paths",
]

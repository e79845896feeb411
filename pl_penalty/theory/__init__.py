"""The quantities of the paper by Schleich et al., and this package's sharper bounds.

Everything here is classical, except a `sweep` that is given a device.
"""

from pl_penalty.theory.bounds import ErrorBound, error_bound
from pl_penalty.theory.complexity import (
    Quantity,
    heat_overhead,
    norm_lower_bound,
    scalings,
    smoothness,
)
from pl_penalty.theory.experiments import experiment
from pl_penalty.theory.kubo import kubo_response
from pl_penalty.theory.laplacian import periodic_laplacian
from pl_penalty.theory.rules import PenaltyRule, penalty_rule
from pl_penalty.theory.scalars import Parameters, parameters
from pl_penalty.theory.sweeps import Sweep, sweep

__all__ = [
    "ErrorBound",
    "Parameters",
    "PenaltyRule",
    "Quantity",
    "Sweep",
    "error_bound",
    "experiment",
    "heat_overhead",
    "kubo_response",
    "norm_lower_bound",
    "parameters",
    "penalty_rule",
    "periodic_laplacian",
    "scalings",
    "smoothness",
    "sweep",
]

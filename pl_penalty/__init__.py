"""Linear differential equations with boundary conditions, solved by quantum circuits.

The names listed here are the public API. The modules beneath them may change.
"""

from pl_penalty.model.constraints import Pin, Tie
from pl_penalty.model.errors import ToleranceError, TooLargeError
from pl_penalty.model.grid import Grid
from pl_penalty.model.problem import Problem
from pl_penalty.model.projector import Projector
from pl_penalty.model.regions import Ball, Box, HalfSpace
from pl_penalty.numerics.reference import reference
from pl_penalty.pde.conditions import Dirichlet
from pl_penalty.pde.heat import heat
from pl_penalty.templates.boundary_oracle import BoundaryOracle
from pl_penalty.templates.lchs import LCHS
from pl_penalty.templates.projector_evolution import ProjectorEvolution
from pl_penalty.workflow.planning import plan, solve
from pl_penalty.workflow.plans import Plan
from pl_penalty.workflow.solution import Solution

__version__ = "0.1.0"

__all__ = [
    "LCHS",
    "Ball",
    "BoundaryOracle",
    "Box",
    "Dirichlet",
    "Grid",
    "HalfSpace",
    "Pin",
    "Plan",
    "Problem",
    "Projector",
    "ProjectorEvolution",
    "Solution",
    "Tie",
    "ToleranceError",
    "TooLargeError",
    "heat",
    "plan",
    "reference",
    "solve",
]

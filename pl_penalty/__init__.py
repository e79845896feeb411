"""Linear differential equations with boundary conditions, solved by quantum circuits.

The names listed here are the public API. The modules beneath them may change.
"""

from pl_penalty import theory
from pl_penalty.common.errors import ToleranceError, TooLargeError
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.masks.reading import read_mask
from pl_penalty.geometry.regions import Ball, Box, HalfSpace, Region
from pl_penalty.model.constraints import LinearConstraint, Pin, Tie
from pl_penalty.model.problem import Problem
from pl_penalty.model.projector import Projector
from pl_penalty.model.steady import Steady
from pl_penalty.numerics.classical.grid_error import grid_error
from pl_penalty.numerics.classical.reference import reference
from pl_penalty.pde.conditions import Absorbing, Dirichlet, Interface, Neumann, Robin
from pl_penalty.pde.coupling import couple
from pl_penalty.pde.heat import heat
from pl_penalty.pde.poisson import poisson
from pl_penalty.pde.schrodinger import schrodinger
from pl_penalty.pde.wave import wave
from pl_penalty.templates.constraints.amplified_filter import AmplifiedFilter
from pl_penalty.templates.constraints.flagging import ConstraintFilter, ProjectorBlockEncoding
from pl_penalty.templates.constraints.oracles import BoundaryOracle, NeighbourOracle, SwapNetwork
from pl_penalty.templates.constraints.projector_evolution import ProjectorEvolution
from pl_penalty.templates.core.own_circuits import BlockEncoding
from pl_penalty.templates.core.source_preparation import SourcePreparation
from pl_penalty.templates.encodings.stencil_encoding import StencilEncoding
from pl_penalty.templates.lchs.combination import LCHS
from pl_penalty.templates.lchs.dyson_segment import DysonSegment
from pl_penalty.templates.lchs.ham_t import HamT
from pl_penalty.templates.lchs.interaction_hamiltonian import InteractionHamiltonian
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.polynomial import WalkPolynomial
from pl_penalty.templates.walk.step import WalkStep
from pl_penalty.workflow.circuits.resources import Resources
from pl_penalty.workflow.devices.limits import JobLimits
from pl_penalty.workflow.gradients.model import differentiable
from pl_penalty.workflow.planning import plan, solve
from pl_penalty.workflow.plans import Plan, Solution
from pl_penalty.workflow.reading.observables import Expectation
from pl_penalty.workflow.reading.shots import HardwareCost
from pl_penalty.workflow.results.saved import SavedSolution, load
from pl_penalty.workflow.shallowest import shallowest

__version__ = "0.1.0"

__all__ = [
    "LCHS",
    "Absorbing",
    "AmplifiedFilter",
    "Ball",
    "BlockEncoding",
    "BoundaryOracle",
    "Box",
    "ByRegion",
    "ConstraintFilter",
    "Dirichlet",
    "DysonSegment",
    "Expectation",
    "Grid",
    "HalfSpace",
    "HamT",
    "HardwareCost",
    "InteractionHamiltonian",
    "Interface",
    "JobLimits",
    "LinearConstraint",
    "NeighbourOracle",
    "Neumann",
    "Pin",
    "Plan",
    "Problem",
    "Projector",
    "ProjectorBlockEncoding",
    "ProjectorEvolution",
    "Region",
    "Resources",
    "Robin",
    "SavedSolution",
    "Solution",
    "SourcePreparation",
    "Steady",
    "StencilEncoding",
    "SwapNetwork",
    "Tie",
    "ToleranceError",
    "TooLargeError",
    "WalkEncoding",
    "WalkPolynomial",
    "WalkStep",
    "couple",
    "differentiable",
    "grid_error",
    "heat",
    "load",
    "plan",
    "poisson",
    "read_mask",
    "reference",
    "schrodinger",
    "shallowest",
    "solve",
    "theory",
    "wave",
]

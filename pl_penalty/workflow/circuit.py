"""The circuit: prepare the data, combine the simulations, and leave the interaction picture."""

import cmath
import math

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.model.inputs import Array
from pl_penalty.numerics.quadrature.rule import Quadrature
from pl_penalty.templates.prepare import Prepare
from pl_penalty.templates.projector_evolution import ProjectorEvolution
from pl_penalty.templates.source_preparation import SourcePreparation
from pl_penalty.workflow.blocks import Blocks
from pl_penalty.workflow.scaling import Scaling
from pl_penalty.workflow.size import Size


def build_circuit(
    scaling: Scaling, blocks: Blocks, quadrature: Quadrature, size: Size, method: str
) -> list[Operator]:
    """With a source, Duhamel's integral is a second linear combination, over the time wires."""
    problem, system, clock = scaling.problem, size.system_wires, size.time_wires
    has_picture = problem.projector.rank and blocks.penalty < math.inf
    sources = _in_picture(scaling, blocks.penalty) if has_picture else scaling.directions
    combination = blocks.combine(quadrature, size, method)
    if clock:
        roots = np.sqrt(scaling.shares)
        operations = [
            Prepare(roots, clock),
            SourcePreparation(sources, system, clock),
            combination,
            qml.adjoint(Prepare(roots, clock)),
        ]
    else:
        operations = [Prepare(sources[0], system), combination]
    if has_picture:
        # Devices reduce a huge angle less exactly than the blocks did.
        angle = cmath.phase(cmath.exp(1j * blocks.penalty * problem.time))
        operations.append(ProjectorEvolution(problem.projector, angle, system))
    return operations


def _in_picture(scaling: Scaling, penalty: float) -> Array:
    """exp(iλPs) b for each impulse b at its time s. Allowed ones stay as they are, and real."""
    vectors, basis = scaling.directions, scaling.problem.projector.forbidden_basis
    forbidden = (basis @ (basis.conj().T @ vectors.T)).T
    if np.abs(forbidden).max() < 1e-14:
        return vectors
    return vectors + (np.exp(1j * penalty * scaling.times) - 1)[:, None] * forbidden

"""A problem in the form that the walk solves: one Hermitian matrix, and a scalar equation."""

from typing import NamedTuple

from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.system import BuiltSystem
from pl_penalty.numerics.walk.hermitian_form import NoWalkError, hermitian_form
from pl_penalty.numerics.walk.responses import FirstOrder, Mode, SecondOrder
from pl_penalty.workflow.algorithms.walk.walked_matrix import WalkedMatrix, tie_hint
from pl_penalty.workflow.design.request import Request


class Equation(NamedTuple):
    """A problem with its matrix and its modes' equation. For a wave, `problem` has u alone."""

    problem: Problem
    initial_rate: Array | None
    matrix: WalkedMatrix
    mode: Mode


def equation_of(request: Request) -> Equation:
    """The equation that the walk solves for a request.

    Raises:
        NoWalkError: If there is none.
    """
    problem, initial_rate = request.problem, None
    if callable(problem.generator):
        raise NoWalkError("its generator depends on time")
    if (second := problem.internal.arrays.second_order) is not None:
        system = BuiltSystem(second.arrays, second.projector, problem.grid, problem.internal.events)
        problem, initial_rate = problem_of(system, problem.time), second.initial_rate
    matrix, mode = request.shared(_matrix_and_mode, problem, second is not None)
    return Equation(problem, initial_rate, matrix, mode)


def _matrix_and_mode(problem: Problem, is_wave: bool) -> tuple[WalkedMatrix, Mode]:
    try:
        form = hermitian_form(problem.generator, problem.projector)
    except NoWalkError as cause:
        raise NoWalkError(f"{cause}{tie_hint(problem)}") from None
    if is_wave and ((form.shift, form.phase) != (0, 1) or not form.is_exact):
        raise NoWalkError("a complex Robin condition makes the wave's stiffness complex")
    mode = SecondOrder() if is_wave else FirstOrder(form.shift, form.phase)
    return WalkedMatrix.of(problem, form, lambda top: mode.rise(top, problem.time, 1.0)), mode

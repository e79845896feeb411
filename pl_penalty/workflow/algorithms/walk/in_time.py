"""The walk's response for a problem in time, from its arrays."""

import math

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import EPSILON
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem, second_order_problem
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.classical.stepping import stepping_accuracy
from pl_penalty.numerics.duhamel.discretisation import require_not_zero, target_norm
from pl_penalty.numerics.duhamel.lifting import lift_by_least_lift, lift_problem
from pl_penalty.numerics.walk.hermitian_form import hermitian_form
from pl_penalty.numerics.walk.long_times import WORTH_CUTTING
from pl_penalty.numerics.walk.responses import FirstOrder, Mode, SecondOrder
from pl_penalty.workflow.algorithms.walk.algorithm import Walk
from pl_penalty.workflow.algorithms.walk.design import Response, design_walk
from pl_penalty.workflow.algorithms.walk.encoded_matrix import EncodedMatrix, tie_hint
from pl_penalty.workflow.algorithms.walk.fitting import Equation, Fitter
from pl_penalty.workflow.algorithms.walk.forecast import TimeLimit
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import (
    FROM_NORM_RATIO,
    PREDICTED,
    Norms,
    ScaledProblem,
    Vectors,
)
from pl_penalty.workflow.design.solvability import require_something_to_solve

# The parts of the allowed error for the sum that measures an asymmetry, and for that asymmetry.
_CLASSICAL_SHARE, _MOST_ASYMMETRY = 0.05, 0.6
# `lift_problem` rejects a lift within 1e-6 of the solution, so it needs a more accurate solution.
_LIFT_ACCURACY = 1e-8


@np.errstate(over="ignore", invalid="ignore", under="ignore")
def walk_in_time(request: Request) -> Walk:
    """The walk for a constant generator that is a multiple of a Hermitian matrix, or nearly."""
    limit = TimeLimit(request)
    limit.check_before_arrays()
    require_something_to_solve(request.problem)
    problem, rate, matrix, mode = equation = _equation_of(request)
    limit.check_degree(matrix, limit.likely_degree(mode, matrix.span.scale))
    fitter, internal = _fitter(equation, limit), problem.internal
    is_free = internal.is_one_exponential and rate is None and matrix.form.is_exact
    ratio = request.norm_ratio if is_free else None
    norms, errors = _norms(request, equation, fitter, ratio)
    forcing_size = fitter.forcing_size
    sampling = Share(internal.panels.error * forcing_size, "estimate") if internal.varies else None
    unscaled = ScaledProblem(
        request=request,
        projector=problem.projector,
        norms=norms,
        norm_basis=FROM_NORM_RATIO if ratio else PREDICTED,
        has_start=True,
        has_values=internal.has_values,
        is_real=problem.is_real and (rate is None or np.isrealobj(rate)),
        varies=request.problem.internal.varies,
        errors={"time": sampling} if sampling else {},
        vectors=Vectors(fitter.inputs.vectors, fitter.final_lift, matrix.value_map),
    )
    response = Response(
        unscaled,
        fitter.fit,
        errors,
        uncertainty=matrix.uncertainty,
        forcing_size=forcing_size,
        scaling_range=matrix.scaling_range,
    )
    return limit.checked(design_walk(response, matrix.operator))


def require_exact_equation(request: Request) -> None:
    """Raise `NotApplicableError` unless the walk applies at any `tol`."""
    if request.problem.internal.order and not _equation_of(request).matrix.form.is_exact:
        raise NotApplicableError("its generator is only close to a scaled Hermitian matrix")


def _equation_of(request: Request) -> Equation:
    """The equation that the walk solves. It raises `NotApplicableError` if there is none."""
    problem, second = request.problem, request.problem.internal.arrays.second_order
    if second is not None:
        problem = second_order_problem(problem, problem.internal.events)
    elif problem.internal.order == 2:
        raise NotApplicableError("an absorbing surface damps the wave")
    matrix, mode = request.shared(_matrix_and_mode, problem, second is not None)
    if request.state_preparation is not None and (matrix.form.is_scaled or second):
        raise NotApplicableError(
            "state_preparation prepares other unknowns than those that the walk holds"
        )
    return Equation(problem, second.initial_rate if second else None, matrix, mode)


def _matrix_and_mode(problem: Problem, is_wave: bool) -> tuple[EncodedMatrix, Mode]:
    try:
        form = hermitian_form(problem.generator, problem.projector)
    except NotApplicableError as cause:
        raise NotApplicableError(f"{cause}{tie_hint(problem)}") from None
    if is_wave and ((form.shift, form.phase) != (0, 1) or not form.is_exact):
        raise NotApplicableError("a complex Robin condition makes the wave's stiffness complex")
    mode = SecondOrder() if is_wave else FirstOrder(form.shift, form.phase)
    return EncodedMatrix.of(problem, form, lambda top: mode.rise(top, problem.time, 1.0)), mode


def _fitter(equation: Equation, limit: TimeLimit) -> Fitter:
    """The fitter for the lift that gives the best chance of success."""
    problem = equation.problem
    if problem.internal.varies:
        stepping_accuracy(problem)  # refuses a function of t that is too rough to follow
    fitter = Fitter(equation, lift_by_least_lift(problem, math.inf), limit)
    if not problem.internal.has_values:
        return fitter
    lift = fitter.final_lift
    final = lift + fitter.final_state(_LIFT_ACCURACY, lambda state: float(norm(state + lift)))
    unknowns = equation.matrix.form.scaling * final
    lifted = lift_problem(problem, unknowns, math.inf, limit.request.tol)
    return Fitter(equation, lifted, limit.relaxed)


def _norms(
    request: Request, equation: Equation, fitter: Fitter, ratio: float | None
) -> tuple[Norms, dict[str, Share]]:
    """The size of the solution, and the error if the generator is only close to Hermitian.

    Both come from a classical sum of the series, unless the user's norm `ratio` stands in.
    """
    value_map, form, lift = equation.matrix.value_map, equation.matrix.form, fitter.final_lift
    if ratio is not None:
        if ratio * WORTH_CUTTING < 1:
            fitter.use_spectrum()
        start = fitter.inputs.start * value_map.promised_norm(fitter.inputs.vectors[0])
        least = min(ratio * start, fitter.size)
        return Norms(least, least, least), {}
    accuracy = request.target_error * (1 if form.is_exact else _CLASSICAL_SHARE)
    final = fitter.final_state(accuracy, lambda state: target_norm(value_map, state, lift))
    least_lift = at(equation.problem.internal.lift, request.problem.time)
    found = Norms.of(value_map, final, lift, least_lift / form.scaling)
    require_not_zero(request.problem, found.target or not fitter.is_empty)
    # A sum that rounding has left at zero is refused by the budget.
    norms = Norms(*(float(each or EPSILON * fitter.size) for each in found))
    if form.is_exact:
        return norms, {}
    true = final_unknowns(equation.problem, math.inf) / form.scaling
    miss = value_map.promised_norm(true - final - lift) + accuracy * norms.target
    if not miss <= _MOST_ASYMMETRY * request.target_error * norms.target:
        enough = 3 * miss / norms.target
        effect = f"would need tol={enough:.0e} or more" if enough < 0.5 else "changes the answer"
        raise NotApplicableError(
            "its generator is only close to a scaled Hermitian matrix, and the difference "
            f"{effect}{tie_hint(equation.problem)}"
        )
    return norms, {"asymmetry": Share(miss, "bound")}

"""Choose the walk's lift, polynomials and angles so that all errors together stay within `tol`."""

import math

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import EPSILON
from pl_penalty.common.varying import at
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.classical.stepping import stepping_accuracy
from pl_penalty.numerics.duhamel.discretisation import require_not_zero, target_norm
from pl_penalty.numerics.duhamel.lifting import lift_by_least_lift, lift_problem
from pl_penalty.numerics.walk.hermitian_form import NoWalkError
from pl_penalty.numerics.walk.long_times import WORTH_CUTTING
from pl_penalty.workflow.algorithms.walk.algorithm import Walk, finished_walk
from pl_penalty.workflow.algorithms.walk.equation import (
    Equation,
    equation_of,
)
from pl_penalty.workflow.algorithms.walk.fitting import Fitter
from pl_penalty.workflow.algorithms.walk.limits import Limits
from pl_penalty.workflow.algorithms.walk.scaled import ScaledInTime, takes_norm_ratio
from pl_penalty.workflow.algorithms.walk.walked_matrix import tie_hint
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_from_arrays import require_something_to_solve
from pl_penalty.workflow.design.scaled_problem import Norms

# The parts of the allowed error for the polynomials: as a rule, and if rounding needs the rest.
_USUAL_SHARE, _LEAST_SHARE = 0.7, 0.05
# The parts for the sum that measures an asymmetry, and at most for that asymmetry.
_CLASSICAL_SHARE, _MOST_ASYMMETRY = 0.05, 0.6
# `lift_problem` rejects a lift within 1e-6 of the solution, so it needs a more accurate solution.
_LIFT_ACCURACY = 1e-8


@np.errstate(over="ignore", invalid="ignore", under="ignore")
def design_walk(limits: Limits) -> Walk:
    """The walk that meets the request of `limits`.

    Raises:
        NoWalkError: If the walk does not apply.
        TooLargeError: If `limits` refuses it.
    """
    request = limits.request
    limits.check_outline()
    require_something_to_solve(request.problem)
    equation = equation_of(request)
    if request.state_preparation is not None and (
        equation.matrix.form.is_scaled or equation.initial_rate is not None
    ):
        raise NoWalkError(
            "state_preparation prepares other unknowns than those that the walk holds"
        )
    limits.check_degree(
        equation.matrix, limits.likely_degree(equation.mode, equation.matrix.encoding.scale)
    )
    fitter = _fitter(equation, limits)
    norms, spent = _norms(request, equation, fitter)
    try:
        return _walk(request, equation, fitter, norms, spent, _USUAL_SHARE)
    except ToleranceError:
        return _walk(request, equation, fitter, norms, spent, _LEAST_SHARE)


def _fitter(equation: Equation, limits: Limits) -> Fitter:
    """The fitter for the lift that gives the best chance of success."""
    problem = equation.problem
    if problem.internal.varies:
        stepping_accuracy(problem)  # refuses a function of t that is too rough to follow
    fitter = Fitter(equation, lift_by_least_lift(problem, math.inf), limits)
    if not problem.internal.has_values:
        return fitter
    lift = fitter.final_lift
    final = lift + fitter.final_state(_LIFT_ACCURACY, lambda state: float(norm(state + lift)))
    unknowns = equation.matrix.form.scaling * final
    lifted = lift_problem(problem, unknowns, math.inf, limits.request.tol)
    return Fitter(equation, lifted, limits.late)


def _norms(request: Request, equation: Equation, fitter: Fitter) -> tuple[Norms, dict[str, Share]]:
    """The size of the solution, and the error if the generator is only close to its form.

    Both come from a classical sum of the series, unless ``norm_ratio`` can stand in.
    """
    value_map, lift = equation.matrix.value_map, fitter.final_lift
    if request.norm_ratio is not None and takes_norm_ratio(request, equation):
        if request.norm_ratio * WORTH_CUTTING < 1:
            fitter.use_spectrum()
        start = fitter.inputs.start * value_map.promised_norm(fitter.inputs.vectors[0])
        least = min(request.norm_ratio * start, fitter.size)
        return Norms(least, least, least), {}
    accuracy = request.target_error * (1 if equation.matrix.form.is_exact else _CLASSICAL_SHARE)
    final = fitter.final_state(accuracy, lambda state: target_norm(value_map, state, lift))
    least_lift = at(equation.problem.internal.lift, request.problem.time)
    found = Norms.of(value_map, final, lift, least_lift / equation.matrix.form.scaling)
    require_not_zero(request.problem, found.target or not fitter.is_empty)
    # A sum that rounding has left at zero is refused by the budget.
    norms = Norms(*(float(each or EPSILON * fitter.size) for each in found))
    if equation.matrix.form.is_exact:
        return norms, {}
    true = final_unknowns(equation.problem, math.inf) / equation.matrix.form.scaling
    miss = value_map.promised_norm(true - final - lift) + accuracy * norms.target
    if not miss <= _MOST_ASYMMETRY * request.target_error * norms.target:
        enough = 3 * miss / norms.target
        effect = f"would need tol={enough:.0e} or more" if enough < 0.5 else "changes the answer"
        raise NoWalkError(
            "its generator is only close to a scaled Hermitian matrix, and the difference "
            f"{effect}{tie_hint(equation.problem)}"
        )
    return norms, {"asymmetry": Share(miss, "bound")}


def _walk(
    request: Request,
    equation: Equation,
    fitter: Fitter,
    norms: Norms,
    spent: dict[str, Share],
    share: float,
) -> Walk:
    """The walk whose polynomials take this share of the error that `spent` leaves."""
    left = request.target_error * norms.target - sum(each.error for each in spent.values())
    fit = fitter.fit(share * left, keeps_start=request.state_preparation is not None)
    scaled = ScaledInTime(request, equation, fitter, fit, norms)
    internal, rows = equation.problem.internal, {}
    if internal.varies:
        scaled.time_errors["time"] = Share(internal.panels.error * scaled.forcing_size, "estimate")
    if fit.window < request.problem.time:
        rows["Long time"] = (
            f"the walk spans the last {fit.window:.3g}; earlier data survives in the slowest "
            "mode, whose rate is classical"
        )
    if equation.initial_rate is not None:
        rows["Unknowns"] = "u alone, as the wave is solved in second order"
    return finished_walk(scaled, equation.matrix, fit.errors | spent, rows)

"""The walk's response for a steady problem: the inverse of its matrix.

That is 1 / (pole − h) for an eigenvalue h, where the problem would be singular at h = pole.
"""

import contextlib
from dataclasses import replace

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import NotApplicableError, ToleranceError, warn
from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.classical.pseudo_inverse import PseudoInverse
from pl_penalty.numerics.classical.steady_state import SteadyState
from pl_penalty.numerics.duhamel.discretisation import require_not_zero
from pl_penalty.numerics.duhamel.lifting import usable_lifts
from pl_penalty.numerics.linalg import shifted
from pl_penalty.numerics.walk.dilation import dilated_balance, dilated_matrix, dilated_projector
from pl_penalty.numerics.walk.hermitian_form import HermitianForm, hermitian_form
from pl_penalty.numerics.walk.inverse import InversePolynomial, real_gap
from pl_penalty.numerics.walk.spectrum import slow_mode_guess
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.workflow.algorithms.walk.algorithm import Walk
from pl_penalty.workflow.algorithms.walk.design import Fit, Response, design_walk
from pl_penalty.workflow.algorithms.walk.encoded_matrix import (
    EncodedMatrix,
    allowed_level,
    tie_hint,
)
from pl_penalty.workflow.algorithms.walk.forecast import TimeLimit
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import Norms, ScaledProblem, Vectors
from pl_penalty.workflow.design.solvability import require_something_to_solve

# A looser polynomial would change the size of the answer, and so the chance of success.
_LOOSEST = 0.02
# On a coarse grid any reaction is within the grid's error of an eigenvalue. So it must also be
# within these parts of its own size to be refused, and to be warned of.
_RESONANT, _NEARLY_RESONANT = 0.005, 0.02


def steady_walk(request: Request) -> Walk:
    """The walk that solves a steady problem.

    Raises:
        ToleranceError: If the problem is singular or resonant, or too close to that for `tol`.
    """
    problem, limit = request.problem, TimeLimit(request)
    limit.check_before_arrays()
    require_something_to_solve(problem)
    form = _oriented_form(problem)
    if limit.needs_forecast:
        _check_forecast(limit, form)
        limit = limit.relaxed
    state = SteadyState(problem)
    require_not_zero(problem, norm(state.unknowns))
    # After a scaling, the solution that the polynomial picks would not have zero mean.
    if form is not None and not (form.is_scaled and state.null.shape[1]):
        matrix, distance, note = _hermitian(problem, state, form)
        _check_resonance(problem, matrix, distance)
        if not form.is_scaled:
            return _walk(limit, state, matrix, distance, note)
        # A wide scaling magnifies rounding, and the dilation has none.
        with contextlib.suppress(ToleranceError):
            return _walk(limit, state, matrix, distance, note)
    note = f"not Hermitian, so its dilation is inverted, at a higher degree{tie_hint(problem)}"
    return _walk(limit, state, _dilated(problem), state.inverse.least_singular_value, note)


def _oriented_form(problem: Problem) -> HermitianForm | None:
    """The generator's own Hermitian form, with its pole towards the top, or None if it has none."""
    try:
        form = hermitian_form(problem.generator, problem.projector, may_be_close=False)
    except NotApplicableError:
        return None
    if form.matrix.diagonal().real.mean() > _pole(form).real:
        # The encoding is fitted most closely to the top of the spectrum.
        return replace(form, matrix=-form.matrix, phase=-form.phase)
    return form


def _check_forecast(limit: TimeLimit, form: HermitianForm | None) -> None:
    """Refuse a walk that a low bound on the condition number shows to be too slow."""
    problem = limit.request.problem
    generator = problem.projector.restrict(problem.generator)
    if not (guess := slow_mode_guess(generator, allowed_level(problem))).any():
        return
    if form is None:
        matrix, distance = _dilated(problem), norm(generator @ guess) / norm(guess)
    else:
        guess = problem.projector.allowed_basis @ guess / form.scaling
        # Some eigenvalue lies between this Rayleigh quotient and the top of the range.
        quotient = np.vdot(guess, form.matrix @ guess).real / norm(guess) ** 2
        matrix = EncodedMatrix.of(problem, form, lambda _: abs(quotient - _pole(form)))
        distance = max(abs(end - _pole(form)) for end in (quotient, matrix.span.top))
    if distance:
        polynomial, condition = _inverse(matrix, float(distance))
        degree = polynomial.degree(
            _LOOSEST if problem.internal.has_values else min(limit.request.tol, _LOOSEST)
        )
        limit.check_degree(matrix, degree, f" Its condition number is at least {condition:.2g}.")


def _hermitian(
    problem: Problem, state: SteadyState, form: HermitianForm
) -> tuple[EncodedMatrix, float, str]:
    """The encoded form, its spectrum's distance from the pole, and the summary's words for it."""
    inverse, note = state.inverse, "Hermitian"
    if form.is_scaled:
        own = shifted(problem.projector.restrict(form.matrix), _pole(form))
        inverse, note = PseudoInverse(own, state.null), "Hermitian after a diagonal scaling"
    distance = inverse.least_singular_value
    matrix = EncodedMatrix.of(problem, form, lambda _: distance)
    if matrix.span.top - _pole(form).real > distance:
        note += ", but indefinite or not diagonally dominant, which raises the degree"
    return matrix, distance, note


def _dilated(problem: Problem) -> EncodedMatrix:
    projector, uniform = problem.projector, problem.internal.arrays.uniform
    matrix = dilated_matrix(problem.generator, projector)
    balance = None if uniform is None else dilated_balance(uniform, projector)
    encoding = WalkEncoding(matrix, dilated_projector(projector), balance=balance)
    form = HermitianForm(matrix, 0.0, 1.0, np.ones(problem.size), 0.0)
    return EncodedMatrix(form, encoding, problem.internal.value_map)


def _inverse(matrix: EncodedMatrix, distance: float) -> tuple[InversePolynomial, float]:
    """The polynomial and the condition number, for a spectrum `distance` from the pole."""
    span, pole = matrix.span, _pole(matrix.form)
    polynomial = InversePolynomial(span, pole, real_gap(pole, distance))
    return polynomial, (span.scale + abs(span.centre - pole)) / distance


def _pole(form: HermitianForm) -> complex:
    """The eigenvalue of H at which the generator would be singular."""
    return -form.shift / form.phase + 0.0


def _check_resonance(problem: Problem, matrix: EncodedMatrix, distance: float) -> None:
    """Refuse or warn of an eigenvalue that only the grid's own error keeps from zero."""
    # The top of the range is the largest reaction, as diffusion only lowers an eigenvalue.
    reaction = matrix.span.top - _pole(matrix.form).real
    if problem.grid is None or reaction <= 0:
        return
    # Central differences miss an eigenvalue k² by up to k⁴ h² / 12, and this is twice that.
    grid_error = reaction * (reaction / matrix.span.scale) * problem.grid.ndim / 3
    if distance >= min(grid_error, _NEARLY_RESONANT * reaction):
        return
    cause = (
        f"its reaction is {distance:.2g} from an eigenvalue of the rest of the equation, "
        "which is within the grid's own error. The equation itself may be singular, and then the "
        "solution's size means nothing. Change the reaction, or refine the grid to tell."
    )
    if distance < _RESONANT * reaction:
        raise ToleranceError(f"The steady problem is resonant: {cause}")
    warn(f"The steady problem may be resonant: {cause}")


def _walk(
    limit: TimeLimit, state: SteadyState, matrix: EncodedMatrix, distance: float, note: str
) -> Walk:
    request, problem, scaling = limit.request, limit.request.problem, matrix.form.scaling
    lift, forcing = _lifted(request, state, scaling)
    rest, length = state.unknowns / scaling - lift, norm(forcing)
    norms = Norms.of(matrix.value_map, rest, lift, problem.internal.lift / scaling)
    polynomial, condition = _inverse(matrix, distance)
    rows = {"Matrix": f"{note}; condition number {condition:.2g}, found classically"}
    if state.null.shape[1]:
        rows["Free level"] = "set by a zero mean"
        if state.imbalance > 1e-12:
            rows["Free level"] += (
                f"; a constant was taken from the source, which the grid left "
                f"{state.imbalance:.1e} out of balance"
            )

    def fit(error: float) -> Fit:
        degree = polynomial.degree(min(error / norms.state, _LOOSEST))
        limit.check_degree(matrix, degree, f" Its condition number is {condition:.2g}.")
        series = length * (polynomial.series(degree) / matrix.form.phase)[None]
        errors = {"polynomial": Share(polynomial.error(degree) * norms.state, "bound")}
        return Fit(series, degree, errors, rows)

    unscaled = ScaledProblem(
        request=request,
        projector=problem.projector,
        norms=norms,
        has_start=False,
        has_values=problem.internal.has_values,
        is_real=problem.is_real,
        vectors=Vectors(forcing[None] / length, lift, matrix.value_map),
    )
    response = Response(
        unscaled,
        fit,
        uncertainty=matrix.uncertainty,
        condition=condition,
        scaling_range=matrix.scaling_range,
    )
    return limit.checked(design_walk(response, matrix.operator))


def _lifted(request: Request, state: SteadyState, scaling: Array) -> tuple[Array, Array]:
    """The usable lift with the best chance of success, and its forcing, divided by `scaling`."""
    problem = request.problem
    lifts = [problem.internal.lift]
    if problem.internal.has_values:
        lifts = usable_lifts(problem, state.unknowns, request.tol, state.centred)
    pairs = [(lift / scaling, state.forcing(lift) / scaling) for lift in lifts]
    return max(pairs, key=lambda pair: norm(state.unknowns / scaling - pair[0]) / norm(pair[1]))

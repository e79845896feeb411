"""Design the walk for a steady problem: one polynomial, close to the inverse of its matrix."""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import ToleranceError, warn
from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.classical.pseudo_inverse import PseudoInverse
from pl_penalty.numerics.classical.steady_state import SteadyState
from pl_penalty.numerics.duhamel.discretisation import require_not_zero
from pl_penalty.numerics.duhamel.lifting import usable_lifts
from pl_penalty.numerics.linalg import shifted
from pl_penalty.numerics.walk.dilation import dilated_balance, dilated_matrix, dilated_projector
from pl_penalty.numerics.walk.hermitian_form import HermitianForm, NoWalkError, hermitian_form
from pl_penalty.numerics.walk.inverse import InversePolynomial, real_gap
from pl_penalty.numerics.walk.slow_mode import slow_mode_guess
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.workflow.algorithms.walk.algorithm import Walk, finished_walk
from pl_penalty.workflow.algorithms.walk.limits import Limits
from pl_penalty.workflow.algorithms.walk.scaled import ScaledSteady
from pl_penalty.workflow.algorithms.walk.walked_matrix import WalkedMatrix, allowed_level, tie_hint
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_from_arrays import require_something_to_solve
from pl_penalty.workflow.design.scaled_problem import Norms

# The parts of the allowed error for the polynomial: as a rule, and if rounding needs the rest.
_SHARES = 0.8, 0.05
# A looser polynomial would change the size of the answer, and so the chance of success.
_LOOSEST = 0.02
# On a coarse grid any reaction is within the grid's error of an eigenvalue. So it must also be
# within these parts of its own size to be refused, and to be warned of.
_RESONANT, _NEARLY_RESONANT = 0.005, 0.02


class _Route(NamedTuple):
    """A matrix H to walk on, whose eigenvalues are at least `distance` from the pole."""

    matrix: WalkedMatrix
    distance: float
    note: str


def design_steady(limits: Limits) -> Walk:
    """The walk that solves the steady problem of `limits`.

    Raises:
        ToleranceError: If the problem is singular or resonant, or too close to that for `tol`.
        TooLargeError: If `limits` refuses it.
    """
    if limits.request.state_preparation is not None:
        raise ValueError(
            "state_preparation prepares initial data, and a steady problem has none. Leave it out."
        )
    problem = limits.request.problem
    limits.check_outline()
    require_something_to_solve(problem)
    form = _oriented_form(problem)
    if limits.needs_forecast:
        _check_forecast(limits, form)
        limits = limits.late
    state = SteadyState(problem)
    require_not_zero(problem, norm(state.unknowns))
    # After a scaling, the solution that the polynomial picks would not have zero mean.
    if form is not None and not (form.is_scaled and state.null.shape[1]):
        route = _hermitian_route(problem, state, form)
        _check_resonance(problem, route)
        if not route.matrix.form.is_scaled:
            return _designed(limits, state, route)
        # A wide scaling magnifies rounding, and the dilation has none.
        with contextlib.suppress(ToleranceError):
            return _designed(limits, state, route)
    note = f"not Hermitian, so its dilation is inverted, at a higher degree{tie_hint(problem)}"
    dilated = _Route(_dilated(problem), state.inverse.least_singular_value, note)
    return _designed(limits, state, dilated)


def _oriented_form(problem: Problem) -> HermitianForm | None:
    """The generator's own Hermitian form, with its pole towards the top, or None if it has none."""
    try:
        form = hermitian_form(problem.generator, problem.projector, may_be_close=False)
    except NoWalkError:
        return None
    if form.matrix.diagonal().real.mean() > _pole(form).real:
        # The encoding is fitted most closely to the top of the spectrum.
        return replace(form, matrix=-form.matrix, phase=-form.phase)
    return form


def _check_forecast(limits: Limits, form: HermitianForm | None) -> None:
    """Refuse a walk that a low bound on the condition number shows to be too slow."""
    problem = limits.request.problem
    generator = problem.projector.restrict(problem.generator)
    if not (guess := slow_mode_guess(generator, allowed_level(problem))).any():
        return
    if form is None:
        matrix, distance = _dilated(problem), norm(generator @ guess) / norm(guess)
    else:
        guess = problem.projector.allowed_basis @ guess / form.scaling
        # Some eigenvalue lies between this Rayleigh quotient and the top of the range.
        quotient = np.vdot(guess, form.matrix @ guess).real / norm(guess) ** 2
        matrix = WalkedMatrix.of(problem, form, lambda _: abs(quotient - _pole(form)))
        distance = max(abs(end - _pole(form)) for end in (quotient, matrix.encoding.internal.top))
    if distance:
        polynomial, condition = _inverse(matrix, float(distance))
        degree = polynomial.degree(
            _LOOSEST if problem.internal.has_values else min(limits.request.tol, _LOOSEST)
        )
        limits.check_degree(matrix, degree, f" Its condition number is at least {condition:.2g}.")


def _hermitian_route(problem: Problem, state: SteadyState, form: HermitianForm) -> _Route:
    inverse, note = state.inverse, "Hermitian"
    if form.is_scaled:
        own = shifted(problem.projector.restrict(form.matrix), _pole(form))
        inverse, note = PseudoInverse(own, state.null), "Hermitian after a diagonal scaling"
    distance = inverse.least_singular_value
    walked = WalkedMatrix.of(problem, form, lambda _: distance)
    if walked.encoding.internal.top - _pole(form).real > distance:
        note += ", but indefinite or not diagonally dominant, which raises the degree"
    return _Route(walked, distance, note)


def _dilated(problem: Problem) -> WalkedMatrix:
    projector, uniform = problem.projector, problem.internal.arrays.uniform
    matrix = dilated_matrix(problem.generator, projector)
    balance = None if uniform is None else dilated_balance(uniform, projector)
    encoding = WalkEncoding(matrix, dilated_projector(projector), balance=balance)
    form = HermitianForm(matrix, 0.0, 1.0, np.ones(problem.size), 0.0)
    return WalkedMatrix(form, encoding, problem.internal.value_map)


def _inverse(matrix: WalkedMatrix, distance: float) -> tuple[InversePolynomial, float]:
    """The polynomial and the condition number, for a spectrum `distance` from the pole."""
    encoding, pole = matrix.encoding, _pole(matrix.form)
    polynomial = InversePolynomial(encoding.internal, pole, real_gap(pole, distance))
    return polynomial, (encoding.scale + abs(encoding.centre - pole)) / distance


def _pole(form: HermitianForm) -> complex:
    """The eigenvalue of H at which the generator would be singular."""
    return -form.shift / form.phase + 0.0


def _check_resonance(problem: Problem, route: _Route) -> None:
    """Refuse or warn of an eigenvalue that only the grid's own error keeps from zero."""
    coins = route.matrix.encoding.internal
    # The top of the range is the largest reaction, as diffusion only lowers an eigenvalue.
    reaction = coins.top - _pole(route.matrix.form).real
    if problem.grid is None or reaction <= 0:
        return
    # Central differences miss an eigenvalue k² by up to k⁴ h² / 12, and this is twice that.
    grid_error = reaction * (reaction / coins.scale) * problem.grid.ndim / 3
    if route.distance >= min(grid_error, _NEARLY_RESONANT * reaction):
        return
    cause = (
        f"its reaction is {route.distance:.2g} from an eigenvalue of the rest of the equation, "
        "which is within the grid's own error. The equation itself may be singular, and then the "
        "solution's size means nothing. Change the reaction, or refine the grid to tell."
    )
    if route.distance < _RESONANT * reaction:
        raise ToleranceError(f"The steady problem is resonant: {cause}")
    warn(f"The steady problem may be resonant: {cause}")


def _designed(limits: Limits, state: SteadyState, route: _Route) -> Walk:
    with contextlib.suppress(ToleranceError):
        return _walk(limits, state, route, _SHARES[0])
    return _walk(limits, state, route, _SHARES[1])


def _walk(limits: Limits, state: SteadyState, route: _Route, share: float) -> Walk:
    """The walk whose polynomial takes this share of the allowed error."""
    request, matrix, form = limits.request, route.matrix, route.matrix.form
    lift, forcing = _lifted(request, state, form.scaling)
    rest, least = state.unknowns / form.scaling - lift, request.problem.internal.lift
    norms = Norms.of(matrix.value_map, rest, lift, least / form.scaling)

    polynomial, condition = _inverse(matrix, route.distance)
    error = share * request.target_error * norms.target / norms.state
    degree = polynomial.degree(min(error, _LOOSEST))
    limits.check_degree(matrix, degree, f" Its condition number is {condition:.2g}.")

    series = polynomial.series(degree) / form.phase
    scaled = ScaledSteady(request, matrix, series, forcing, lift, norms, condition)
    rows = {"Matrix": f"{route.note}; condition number {condition:.2g}, found classically"}
    if state.null.shape[1]:
        rows["Free level"] = "set by a zero mean"
        if state.imbalance > 1e-12:
            rows["Free level"] += (
                f"; a constant was taken from the source, which the grid left "
                f"{state.imbalance:.1e} out of balance"
            )
    spent = {"polynomial": Share(polynomial.error(degree) * norms.state, "bound")}
    return finished_walk(scaled, matrix, spent, rows)


def _lifted(request: Request, state: SteadyState, scaling: Array) -> tuple[Array, Array]:
    """The usable lift with the best chance of success, and its forcing, divided by `scaling`."""
    problem = request.problem
    lifts = [problem.internal.lift]
    if problem.internal.has_values:
        lifts = usable_lifts(problem, state.unknowns, request.tol, state.centred)
    pairs = [(lift / scaling, state.forcing(lift) / scaling) for lift in lifts]
    return max(pairs, key=lambda pair: norm(state.unknowns / scaling - pair[0]) / norm(pair[1]))

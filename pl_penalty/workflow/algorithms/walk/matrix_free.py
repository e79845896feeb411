"""The walk's response on a grid of any size, with no array as long as the grid."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import reshaped
from pl_penalty.geometry.index_formulas import holds
from pl_penalty.model.matrix_free.edge_table import EdgeTable
from pl_penalty.model.piecewise import Piecewise
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.system import System
from pl_penalty.numerics.classical.reference import reference
from pl_penalty.numerics.classical.steady_state import SteadyState
from pl_penalty.numerics.duhamel.discretisation import require_not_zero
from pl_penalty.numerics.duhamel.forcing import Forcing
from pl_penalty.numerics.walk import chebyshev
from pl_penalty.numerics.walk.chebyshev import Span
from pl_penalty.numerics.walk.inputs import Inputs
from pl_penalty.numerics.walk.inverse import InversePolynomial, real_gap
from pl_penalty.numerics.walk.responses import FirstOrder, Mode, SecondOrder, responses
from pl_penalty.templates.encodings.edge_encoder import EdgeEncoder
from pl_penalty.templates.walk.carrying import cheapest_operator
from pl_penalty.workflow.algorithms.walk.algorithm import Walk
from pl_penalty.workflow.algorithms.walk.design import Fit, Response, design_walk
from pl_penalty.workflow.algorithms.walk.polynomials import MOST_FITTED
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.coarse_grid import (
    COARSE_MARGIN,
    NO_DATA,
    coarse_basis,
    coarse_problem,
    unknown_size,
    unseen_data,
)
from pl_penalty.workflow.design.loading import LOADING_SHARE, Loading, sampled_train
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import FROM_NORM_RATIO, Norms, ScaledProblem
from pl_penalty.workflow.design.solvability import require_representable

# A coarse grid's least eigenvalue is trusted to this factor.
_GAP_MARGIN = 0.75
_ORACLES = {"Oracles": "arithmetic on the index, with no table"}


def matrix_free_walk(request: Request) -> Walk:
    """The walk that meets a request, with its norms from a coarse grid."""
    problem, (table, shift, phase) = request.problem, hermitian_edges(request)
    span, coarse = Span(*table.spectral_range()), request.shared(_coarse_problem, problem)
    if order := problem.internal.order:
        mode, time = SecondOrder() if order == 2 else FirstOrder(shift, phase), problem.time
        with np.errstate(over="ignore"):
            growth = abs(mode.free(np.array([max(span.top, 0.0)]), time).item())
        require_representable(math.log(max(growth, 1.0)), time)
        gains = {"start": 1.0, "rate": time, "source": time**order / order}
        unscaled, lengths = _unscaled(request, coarse, gains)
        response = Response(unscaled, partial(_fit_in_time, request, span, mode, lengths))
    else:
        distance = _least_singular_value(request, coarse, span.top + shift.real)
        unscaled, lengths = _unscaled(request, coarse, {"source": 1 / distance})
        pole, gain = -shift / phase + 0.0, lengths["source"] / phase
        fit = partial(_fit_inverse, span, pole, distance, gain, unscaled.norms.state)
        response = Response(unscaled, fit, condition=2 * span.scale / distance)
    return design_walk(
        response, cheapest_operator(EdgeEncoder(table), problem.internal.matrix_free)
    )


def hermitian_edges(request: Request) -> tuple[EdgeTable, complex, complex]:
    """H, and the shift and the phase with which the generator is shift + phase · H.

    Raises:
        NotApplicableError: If there is no such H, or the problem needs its arrays.
    """
    stated = request.problem.internal.matrix_free
    if cause := stated.why_no_oracle or stated.why_not_loaded:
        raise NotApplicableError(cause)
    if request.state_preparation is not None:
        raise NotApplicableError("it has a state_preparation of your own")
    real, imaginary = stated.edges.hermitian_part(), stated.edges.hermitian_part(-1j)
    (growth, spread), (turning, width) = real.spectral_range(), imaginary.spectral_range()
    if not (spread or width):
        raise NotApplicableError("its generator is a multiple of the identity")
    if (spread and width) or (request.problem.internal.order == 2 and (width or turning)):
        raise NotApplicableError("its generator is not a multiple of a Hermitian matrix")
    return (real, 1j * turning if turning else 0.0, 1.0) if spread else (imaginary, growth, 1j)


def _unscaled(
    request: Request, coarse: Problem | None, gains: Mapping[str, float]
) -> tuple[ScaledProblem, dict[str, float]]:
    """The problem with its impulses as tensor trains, and their norms by name.

    `gains` holds, for each impulse, about the norm of the solution that a unit of it gives.
    """
    problem, stated = request.problem, request.problem.internal.matrix_free
    require_not_zero(problem, sum(gains[name] for name in stated.vectors))
    if request.norm_ratio is not None and problem.internal.order:
        ratio, margin, basis = request.norm_ratio, 1, FROM_NORM_RATIO
    elif coarse is None:
        raise unknown_size(request)
    else:
        at_this_time = problem_of(coarse.internal.system, problem.time, type(coarse))
        ratio, margin, basis = _ratio(at_this_time, gains), COARSE_MARGIN, coarse_basis(coarse)
        if not ratio:
            raise unknown_size(request, NO_DATA)
    target = ratio * stated.weight_ratio / margin
    error = LOADING_SHARE * request.target_error * target
    trains = {name: sampled_train(each, stated, error) for name, each in stated.vectors.items()}
    if not (total := sum(gains[name] * each.length for name, each in trains.items())):
        raise unseen_data(problem)
    is_complex = any(np.iscomplexobj(each.train.cores[0]) for each in trains.values())
    entries = [edge.entries for own in stated.edges.edges for edge in own]
    unscaled = ScaledProblem(
        request=request,
        projector=stated.projector,
        norms=Norms(total * ratio, total * target * margin, total * target),
        norm_basis=basis,
        has_start="start" in trains,
        has_values=False,
        is_real=not (np.imag(entries).any() or stated.edges.constant.imag or is_complex),
        loading=Loading.of([*trains.values()], error, request.loading, is_exact=False),
        matrix_free=stated,
        has_complex_data=is_complex,
    )
    return unscaled, {name: each.length for name, each in trains.items()}


def _coarse_problem(problem: Problem) -> Problem | None:
    """The problem on a coarse grid, where it must be matrix-free too, or None."""
    system, grid = problem.internal.system, problem.grid
    assert grid is not None

    def restated(shape: tuple[int, ...]) -> System:
        coarse = system if shape == grid.shape else system.moved_to(reshaped(grid, shape))
        coarse.matrix_free()
        return coarse

    return coarse_problem(problem, restated)


def _ratio(coarse: Problem, gains: Mapping[str, float]) -> float:
    """The norm of the solution, over the sum of its impulses' norms times their gains."""
    stated, indices = coarse.internal.matrix_free, list(np.indices(coarse.shape))
    is_free = ~holds(stated.pinned, indices)
    total = sum(
        gains[name] * norm((is_free * vector.smooth(indices) * vector.factors_at(indices)).ravel())
        for name, vector in stated.vectors.items()
    )
    return total and float(norm((stated.weights(indices) * reference(coarse)).ravel()) / total)


def _least_singular_value(request: Request, coarse: Problem | None, reaction: float) -> float:
    """A low estimate for a steady problem's matrix, whose largest `reaction` must be below it."""
    if coarse is None:
        raise unknown_size(request)
    if reaction > (least := _GAP_MARGIN * SteadyState(coarse).inverse.least_singular_value):
        raise NotApplicableError(
            "its reaction may make it indefinite, which a coarse grid cannot tell"
        )
    return least


def _fit_inverse(
    span: Span, pole: complex, distance: float, gain: complex, size: float, error: float
) -> Fit:
    """`gain` / (pole − h), for a spectrum `distance` from the pole and a solution of this size."""

    def polynomial(scale: float) -> InversePolynomial:
        return InversePolynomial(Span(span.top, scale), pole, real_gap(pole, distance))

    def degree_for(scale: float) -> int:
        return polynomial(scale).degree(error / size)

    scale = _fitted_scale(span, degree_for)
    series = gain * polynomial(scale).series(degree_for(scale))[None]
    rows = {"Matrix": f"condition number about {2 * span.scale / distance:.2g}, from a coarse grid"}
    errors = {"polynomial": Share(error, "estimate")}
    return Fit(series, degree_for(span.scale), errors, _ORACLES | rows)


def _fit_in_time(
    request: Request, span: Span, mode: Mode, lengths: Mapping[str, float], error: float
) -> Fit:
    """The response to each impulse, whose norms are `lengths`."""
    time, names = request.problem.time, ("start", "rate", "source")
    start, rate, source = (lengths.get(name, 0.0) for name in names)
    # A wave's initial rate is a point mass in the forcing.
    steady = Piecewise(np.array([0.0, time]), np.array([[[0.0, source]]]))
    inputs = Inputs(np.eye(3), start, Forcing(steady, np.array([[rate, 0.0], [0.0, 0.0]])))

    def degree_for(scale: float) -> float:
        return mode.degree(scale, time, -math.log(request.tol))

    def functions(eigenvalues: Array) -> Array:
        return responses(mode, inputs, eigenvalues, 0.0, time)[[n in lengths for n in names]]

    scale = _fitted_scale(span, degree_for)
    series, aliasing = chebyshev.fitted(functions, span.top, scale, degree_for(scale), error / 20)
    series, tail = chebyshev.cut(series, max(error - aliasing, error / 10))
    stretch = degree_for(span.scale) / degree_for(scale) if scale < span.scale else 1
    errors = {"polynomial": Share(tail + aliasing, "estimate")}
    return Fit(series, math.ceil((series.shape[1] - 1) * stretch), errors, _ORACLES)


def _fitted_scale(span: Span, degree_for: Callable[[float], float]) -> float:
    """The span's scale, or that of a coarser grid if its degree is too high to fit."""
    scale = span.scale
    while degree_for(scale) > MOST_FITTED:
        scale /= 2
    return scale

"""Scale a problem for LCHS, so that its impulses have total norm 1 and nothing grows.

Each interval's growth rate μ is taken out of its generator, and put into the impulses before it.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import norm
from scipy.special import logsumexp

from pl_penalty.common.errors import ToleranceError, TooLargeError
from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.decoupling import LEAST_SEPARATION
from pl_penalty.numerics.duhamel.discretisation import SizeCheck, discretise
from pl_penalty.numerics.duhamel.intervals import Interval, evolve_classically
from pl_penalty.numerics.duhamel.lifting import lift_by_least_lift
from pl_penalty.numerics.duhamel.source_times import chebyshev_times, interpolation_order
from pl_penalty.numerics.splitting import growth_ceiling, spectral_abscissa, split
from pl_penalty.templates.lchs.generators import EdgeGenerator, MatrixGenerator
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.coarse_grid import (
    COARSE_MARGIN,
    NO_DATA,
    coarse_basis,
    coarse_problem,
    unknown_size,
)
from pl_penalty.workflow.design.loading import LOADING_SHARE, Loading, sampled_train
from pl_penalty.workflow.design.own_preparation import OwnStart
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import (
    FROM_NORM_RATIO,
    PREDICTED,
    Norms,
    ScaledProblem,
    Vectors,
)
from pl_penalty.workflow.design.solvability import LARGEST_LOG, require_representable

# The part of the allowed error that discretising time may take.
_TIME_SHARE = 0.15
# Below exp(this), growth is not why a solution cannot be resolved.
_MUCH_GROWTH = 5
_MOST_TIMES = 2**20


def scaled_from_arrays(request: Request, check_size: SizeCheck | None = None) -> ScaledProblem:
    """The scaled problem, with norms from a classical solution unless ``norm_ratio`` stands in."""
    problem, internal, error = request.problem, request.problem.internal, request.target_error
    steps = discretise(
        problem, request.target_penalty, _TIME_SHARE * error, request.tol, check_size
    )
    if check_size:
        check_size(steps.intervals)
    generators = [_generator(request, interval.generator) for interval in steps.intervals]
    rates = [each.growth_rate for each in generators]
    growth = np.multiply(rates, [interval.duration for interval in steps.intervals])
    later = np.r_[np.cumsum(growth[::-1])[-2::-1], 0.0]
    impulses = np.vstack([interval.impulses for interval in steps.intervals])
    lengths = np.array([norm(impulse) for impulse in impulses])
    log_growths = [
        after + rate * (interval.end - interval.times)
        for interval, rate, after in zip(steps.intervals, rates, later, strict=True)
    ]
    logs = np.log(lengths) + np.concatenate(log_growths)
    if (log_factor := float(logsumexp(logs))) >= LARGEST_LOG:
        require_true_growth(problem, max(rates))
    require_representable(log_factor, problem.time, f"With a growth rate of {max(rates):.4g}, the")
    factor, weights = math.exp(log_factor), np.exp(logs - log_factor)
    directions, value_map = impulses / lengths[:, None], internal.value_map
    ends = np.cumsum([interval.times.size for interval in steps.intervals])
    weighted = np.split(weights[:, None] * directions, ends[:-1])
    intervals = [
        replace(interval, generator=generator.matrix, impulses=own)
        for interval, generator, own in zip(steps.intervals, generators, weighted, strict=True)
    ]

    is_free = internal.is_one_exponential and value_map.decode(problem.projected_initial).any()
    if ratio := request.norm_ratio if is_free else None:
        log_ratio = min(math.log(ratio) - max(rates) * problem.time, LARGEST_LOG)
        least = min(1.0, value_map.promised_norm(directions[0]) * math.exp(log_ratio))
        norms = Norms(least, least, least)
    else:
        final = evolve_classically(intervals, problem.projector, request.target_penalty)
        lifts = steps.final_lift, at(internal.lift, problem.time)
        norms = Norms.of(value_map, final, *(lift / factor for lift in lifts))
    errors = {}
    if steps.error is not None:
        errors["time"] = Share(steps.error / factor, "estimate" if internal.varies else "bound")
    return ScaledProblem(
        request=request,
        projector=problem.projector,
        impulse_norms=weights,
        factor=factor,
        norms=norms,
        norm_basis=FROM_NORM_RATIO if ratio else PREDICTED,
        has_start=not next(each.times[0] for each in intervals if each.times.size),
        has_values=internal.has_values,
        is_real=problem.is_real,
        varies=internal.varies,
        errors=errors,
        vectors=Vectors(directions, steps.final_lift, value_map),
        generators=generators,
        intervals=intervals,
    )


def scaled_without_arrays(request: Request, generator: EdgeGenerator) -> ScaledProblem:
    """The scaled problem, with norms from ``norm_ratio`` or from a solution on a coarse grid."""
    problem, stated = request.problem, generator.problem
    coarse = (
        None if stated.has_values else coarse_problem(problem, problem.internal.system.coarsened)
    )
    ratio, basis, margin = request.norm_ratio, FROM_NORM_RATIO, 1
    if ratio is None:
        (ratio, basis), margin = _coarse_ratio(request, coarse), COARSE_MARGIN
    state = (
        math.exp(min(0.0, math.log(ratio) - _impulse_growth(generator, problem))) if ratio else 0.0
    )
    # The cell in a closed corner has the least weight, which decoding divides by.
    least_weight = 1 if stated.stencil else 2 ** (-len(problem.shape) / 2)
    promised = state * (stated.weight_ratio if generator.is_padded else least_weight)
    times, errors, own = np.zeros(1), {}, None
    if stated.is_forced and problem.time and state:
        times, errors["time"] = _source_times(request, generator, promised / margin)
    if request.state_preparation is not None:
        kept = norm(coarse.projected_initial) if coarse else 0.0
        overlap = kept / norm(coarse.initial) if coarse and kept else 1.0
        own = OwnStart(
            request.state_preparation, overlap, not problem.projector.internal.is_zero, None
        )
    return ScaledProblem(
        request=request,
        projector=stated.projector if generator.is_padded else problem.projector,
        # How the impulses share the norm is not known, so the first is taken to have it all.
        impulse_norms=np.eye(1, times.size)[0],
        norms=Norms(state, promised, promised / margin),
        norm_basis=basis,
        has_start=True,
        has_values=stated.has_values,
        is_real=coarse.is_real if coarse else generator.is_hermitian,
        varies=coarse is not None and coarse.internal.varies,
        errors=errors,
        own_start=own,
        matrix_free=stated if generator.is_padded else None,
        has_complex_data=coarse is not None and np.iscomplexobj(coarse.initial),
        intervals=[Interval(None, 0.0, problem.time, times, np.empty(0))],
        generators=[generator],
    )


def with_sampled_loading(scaled: ScaledProblem, generator: EdgeGenerator) -> ScaledProblem:
    """A problem without arrays, with its loading and its factor. That is 0 if no data was seen."""
    stated, error = scaled.matrix_free, LOADING_SHARE * scaled.allowed_error
    if scaled.own_start is not None:
        return scaled
    if stated is None or stated.why_not_loaded:
        cause = stated.why_not_loaded if stated else "its circuits need arrays"
        return scaled.with_loading(Loading.table(cause))
    trains = {name: sampled_train(each, stated, error) for name, each in stated.vectors.items()}
    time = scaled.problem.time
    total = sum(each.length * (time if name == "source" else 1) for name, each in trains.items())
    loading = Loading.table("the data is zero at every node that was sampled")
    if any(each.length for each in trains.values()):
        loading = Loading.of([*trains.values()], error, scaled.request.loading, is_exact=False)
    growth = min(_impulse_growth(generator, scaled.problem), LARGEST_LOG)
    return replace(scaled, factor=math.exp(growth) * total).with_loading(loading)


def require_true_growth(problem: Problem, growth_rate: float) -> None:
    """Raise `ToleranceError` if a growth rate is far above the generator's eigenvalues."""
    if problem.grid or growth_rate * problem.time < _MUCH_GROWTH:
        return
    generator = problem.projector.restrict(at(problem.generator, problem.time / 2))
    true_rate = spectral_abscissa(generator)
    if true_rate is None or (growth_ceiling(generator) - true_rate) * problem.time < _MUCH_GROWTH:
        return
    if true_rate > growth_rate / 10:
        return
    is_growing = true_rate * problem.time > 1e-3
    trend = f"grow at a rate of only {true_rate:.3g}" if is_growing else "do not grow"
    raise ToleranceError(
        f"The generator's eigenvalues {trend}, but it is far from normal: the top eigenvalue of "
        f"(A + A†)/2 is {growth_rate:.4g}. The paper's method must allow for growth at that rate, "
        f"and by time {problem.time:g} the solution is lost beside it. Rescale the unknowns so "
        "that their squares add up to an energy. For a wave written as (u, u_t), use pp.wave, "
        "which does that. With damping, use the unknowns (∇u, u_t)."
    )


def _generator(request: Request, matrix: Matrix) -> MatrixGenerator:
    """An interval's generator. With an infinite penalty, its bounds are on the allowed subspace."""
    projector, shape = request.problem.projector, request.problem.internal.unknowns_shape
    is_projected = request.penalty == math.inf
    parts = split(projector.restrict(matrix)) if is_projected else split(matrix, shape)
    return MatrixGenerator.of(matrix, shape, parts)


def _impulse_growth(generator: EdgeGenerator, problem: Problem) -> float:
    """The logarithm of the most that an impulse can grow by. A late one has no time to decay."""
    rate = generator.growth_rate
    return (max(rate, 0.0) if generator.problem.is_forced else rate) * problem.time


def _coarse_ratio(request: Request, coarse: Problem | None) -> tuple[float, str]:
    """‖v(t)‖ / (‖v(0)‖ + ∫‖source‖) on the coarse grid, and the summary's words for that."""
    if request.problem.internal.matrix_free.has_values:
        raise unknown_size(request, "that takes conditions whose values are zero")
    if coarse is None:
        raise unknown_size(request)
    if not (total_norm := lift_by_least_lift(coarse).total_norm):
        raise unknown_size(request, NO_DATA)
    return float(norm(final_unknowns(coarse, math.inf))) / total_norm, coarse_basis(coarse)


def _source_times(request: Request, generator: EdgeGenerator, size: float) -> tuple[Array, Share]:
    """The impulses' times for a solution of this size, and the error of interpolating them."""
    time, penalty, turning = (
        request.problem.time,
        request.target_penalty,
        generator.hamiltonian_norm,
    )
    if penalty <= LEAST_SEPARATION * (generator.dissipation_norm + turning):
        turning += penalty
    error = _TIME_SHARE * request.target_error * size
    count, achieved = interpolation_order(generator.dissipation_norm * time, turning * time, error)
    if count > _MOST_TIMES:
        raise TooLargeError(
            f"The source would enter at {count:,} times, and the limit is {_MOST_TIMES:,}. "
            "Shorten the time or use a coarser grid."
        )
    return np.r_[0.0, chebyshev_times(count, time)], Share(achieved, "estimate")

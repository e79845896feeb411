"""Choose the penalty and the quadrature so that all errors together stay within `tol`."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from pl_penalty.common.errors import ToleranceError, TooLargeError
from pl_penalty.common.inputs import as_choice
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.numerics.duhamel.intervals import Interval
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.lchs.quadrature.rule import Proposer
from pl_penalty.workflow.algorithms.lchs.blocks import Blocks, EncodedBlocks
from pl_penalty.workflow.algorithms.lchs.dense_timing import least_tau
from pl_penalty.workflow.algorithms.lchs.own_encoding import encoding_error
from pl_penalty.workflow.algorithms.lchs.scaling import (
    require_true_growth,
    scaled_from_arrays,
    scaled_without_arrays,
    with_sampled_loading,
)
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import ScaledProblem
from pl_penalty.workflow.design.solvability import require_something_to_solve

# With more rounding than this beside the solution, no useful `tol` can be met.
_MOST_ROUNDING = 0.01


def design_lchs(method: type[Blocks], request: Request) -> Blocks:
    """The LCHS sum that meets a request. Each slow step follows a check that it could be used."""
    problem = request.problem

    def check_size(intervals: Sequence[Interval]) -> None:
        layout = Layout(problem.size, times=sum(each.times.size for each in intervals))
        method.require_plannable(problem, layout, len(intervals), at_least=True)

    with _quadrature_of(request) as propose:
        method.require_plannable(problem, Layout(problem.size), 1, at_least=True)
        require_something_to_solve(problem)
        method.require_suitable(request)
        is_quick = problem.size <= QUICK_SIZE and problem.internal.is_one_exponential
        if not (issubclass(method, EncodedBlocks) or is_quick) and (tau := least_tau(request)) > 1:
            terms = propose(tau, request.tol).num_terms
            method.require_plannable(problem, Layout(problem.size, terms), 1, at_least=True)
        scaled = scaled_from_arrays(request, check_size)
        return _designed(method, scaled, ScaledProblem.with_loading, propose)


def design_matrix_free_lchs(method: type[EncodedBlocks], request: Request) -> Blocks:
    """The LCHS sum that meets a request, with no array as long as the grid."""
    with _quadrature_of(request) as propose:
        generator = method.edge_generator(request)
        load = partial(with_sampled_loading, generator=generator)
        return _designed(method, scaled_without_arrays(request, generator), load, propose)


def _designed(
    method: type[Blocks],
    scaled: ScaledProblem,
    load: Callable[[ScaledProblem], ScaledProblem],
    propose: Proposer,
) -> Blocks:
    given, encoding = scaled.request.penalty, scaled.request.block_encoding
    # Rounding is least with an infinite penalty. If even that is too much, no penalty will do.
    _error_left(scaled, method.reserved(scaled, math.inf))
    penalty, spent = method.choose_penalty(scaled) if given is None else (given, {})
    spent |= scaled.errors
    if encoding is not None:
        spent |= encoding_error(scaled, encoding)
    spent |= (scaled := load(scaled)).errors
    left = _error_left(scaled, spent | method.reserved(scaled, penalty))
    rule = method.choose_quadrature(scaled, propose, left)
    spent["quadrature"] = Share(rule.error, "estimate" if rule.is_modelled else "bound")
    return method(scaled, penalty, rule, spent)


@contextlib.contextmanager
def _quadrature_of(request: Request) -> Iterator[Proposer]:
    """The request's kind of quadrature. A refusal for size within then advises the best kind."""
    name = "fitted" if request.quadrature is None else request.quadrature
    try:
        yield as_choice(name, "quadrature", QUADRATURES)
    except TooLargeError as refusal:
        advice = " quadrature='fitted' takes the fewest terms, and a larger tol takes fewer."
        raise TooLargeError(f"{refusal}{advice * (name != 'fitted')}") from None


def _error_left(scaled: ScaledProblem, spent: dict[str, Share]) -> float:
    """The error that `spent` leaves. It raises `ToleranceError` if that is too little."""
    if left := scaled.error_left(spent):
        return left
    problem, tol, size = scaled.problem, scaled.request.tol, scaled.norms.target
    rate, rounding = max(each.growth_rate for each in scaled.generators), spent["rounding"].error
    require_true_growth(problem, rate)
    limit = f"rounding leaves about {rounding:.0e}"
    remedy = f"Shorten the time{' or raise tol' * bool(rounding < _MOST_ROUNDING * size)}."
    if not size < 1e-3:  # an absurd time makes it NaN
        raise ToleranceError(
            f"tol={tol:g} is too tight for double precision: {limit} of the initial data's size. "
            f"{remedy}"
        )
    is_penalised = not problem.projector.internal.is_zero and scaled.request.penalty != math.inf
    if is_penalised and scaled.vectors is not None:
        remedy += " With dense blocks and penalty=math.inf, decay at the constraints is free."
    raise ToleranceError(
        f"The solution has decayed past what tol={tol:g} can resolve. At time {problem.time:g} it "
        f"is {size:.1e} of the size that the largest growth rate, {rate:.4g}, would give it, and "
        f"on that scale {limit}. (That rate is the top eigenvalue of (A + A†)/2, which is large "
        f"if A is far from normal.) {remedy}"
    )

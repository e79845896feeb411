"""Choose the penalty and the quadrature so that all errors together stay within `tol`."""

import math
from collections.abc import Mapping
from typing import Any

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import as_choice, describe
from pl_penalty.common.varying import at
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.lchs.quadrature.rule import Proposer
from pl_penalty.numerics.splitting import least_dissipation_norm
from pl_penalty.templates.core.own_circuits import BlockEncoding
from pl_penalty.workflow.algorithms.lchs.blocks import Blocks
from pl_penalty.workflow.algorithms.lchs.dense import DenseBlocks
from pl_penalty.workflow.algorithms.lchs.dyson import DysonBlocks
from pl_penalty.workflow.algorithms.lchs.own_encoding import encoding_error
from pl_penalty.workflow.algorithms.lchs.trotter import TrotterBlocks
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_from_arrays import (
    ScaledFromArrays,
    discretised_for,
    require_something_to_solve,
)
from pl_penalty.workflow.design.scaled_from_facts import ScaledFromFacts
from pl_penalty.workflow.design.split_problem import SplitProblem

BLOCK_METHODS: Mapping[str, type[Blocks]] = {
    "dense": DenseBlocks,
    "dyson": DysonBlocks,
    "trotter": TrotterBlocks,
}


def design_lchs(request: Request, blocks: Any, quadrature: Any, encoding: Any) -> Algorithm:
    """The LCHS sum that meets a request. The other arguments are those of `plan`, unchecked."""
    method = as_choice(blocks, "blocks", BLOCK_METHODS)
    propose = as_choice(quadrature, "quadrature", QUADRATURES)
    if encoding is not None and not isinstance(encoding, BlockEncoding):
        raise TypeError(
            f"block_encoding must be a pp.BlockEncoding, got {describe(encoding)}. "
            "Wrap a quantum function as pp.BlockEncoding(circuit, scale, num_ancillas)."
        )
    if encoding is not None and not method.takes_encoding:
        raise ValueError(f"block_encoding has no use with blocks={blocks!r}. Add blocks='dyson'.")

    try:
        return _designed(request, method, propose, encoding, blocks)
    except TooLargeError as refusal:
        if quadrature == "fitted" or "fitted" in str(refusal):
            raise
        raise TooLargeError(f"{refusal} quadrature='fitted' takes the fewest terms.") from None


def _designed(
    request: Request, method: type[Blocks], propose: Proposer, encoding: Any, blocks: str
) -> Algorithm:
    scaled, given = _scaled(request, method, propose), request.penalty
    # Rounding is least with an infinite penalty. If even that is too much, no penalty will do.
    scaled.error_left(method.reserved(scaled, math.inf))
    penalty, spent = method.choose_penalty(scaled) if given is None else (given, {})
    spent |= scaled.time_errors  # also in `scaled.errors`; this sets their place in the summary
    if encoding is not None:
        spent |= encoding_error(scaled, encoding)
    spent |= scaled.errors
    left = scaled.error_left(spent | method.reserved(scaled, penalty))
    rule = method.choose_quadrature(scaled, propose, left)
    spent["quadrature"] = Share(rule.error, "estimate" if rule.is_modelled else "bound")

    algorithm = method(scaled, penalty, rule, encoding, spent)
    if scaled.own_start is not None and algorithm.register_size > request.problem.size:
        raise ValueError(
            f"state_preparation cannot be used with blocks={blocks!r} on "
            f"{request.problem.outline}, as each axis is then padded to a power of two. Use such a "
            "grid, or leave it out."
        )
    return algorithm


def _scaled(request: Request, method: type[Blocks], propose: Proposer) -> SplitProblem:
    """The scaled problem. Each slow step comes after a check that the plan could be used."""
    problem = request.problem
    if method.takes_encoding and problem.internal.facts:
        return ScaledFromFacts(request, problem.internal.facts)
    method.require_plannable(Layout(problem.size), 1, at_least=True)
    require_something_to_solve(problem)
    method.require_suitable(request)
    is_quick = problem.size <= QUICK_SIZE and problem.internal.is_one_exponential
    if not (method.takes_encoding or is_quick) and (tau := _least_tau(request)) > 1:
        terms = propose(tau, request.tol).num_terms
        method.require_plannable(Layout(problem.size, terms), 1, at_least=True)
    discretised = discretised_for(request)
    layout = Layout(problem.size, times=sum(each.times.size for each in discretised.intervals))
    method.require_plannable(layout, len(discretised.intervals), at_least=True)
    return ScaledFromArrays(request, discretised)


def _least_tau(request: Request) -> float:
    """A quick, low estimate of ∫‖L‖ dt, from the generator at three times."""
    problem = request.problem
    generators = [at(problem.generator, share * problem.time) for share in (0.1, 0.5, 0.9)]
    if request.penalty == math.inf:
        generators = [problem.projector.restrict(generator) for generator in generators]
    return problem.time * min(map(least_dissipation_norm, generators))

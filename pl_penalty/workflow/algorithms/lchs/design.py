"""Choose the penalty and the quadrature so that all errors together stay within `tol`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import as_choice, describe
from pl_penalty.common.varying import at
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.model.rules.grid_rules import NoRulesError
from pl_penalty.numerics.duhamel.intervals import Interval
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.lchs.quadrature.rule import Proposer
from pl_penalty.numerics.splitting import least_dissipation_norm
from pl_penalty.templates.core.forms import ARITHMETIC
from pl_penalty.templates.core.own_circuits import BlockEncoding
from pl_penalty.workflow.algorithms.lchs.blocks import Blocks, EncodedBlocks
from pl_penalty.workflow.algorithms.lchs.dense import DenseBlocks
from pl_penalty.workflow.algorithms.lchs.dyson import DysonBlocks
from pl_penalty.workflow.algorithms.lchs.own_encoding import encoding_error
from pl_penalty.workflow.algorithms.lchs.qsp import QSPBlocks
from pl_penalty.workflow.algorithms.lchs.trotter import TrotterBlocks
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.loading import TRAIN
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_from_arrays import (
    ScaledFromArrays,
    discretised_for,
    require_something_to_solve,
)
from pl_penalty.workflow.design.scaled_from_facts import ScaledFromFacts
from pl_penalty.workflow.design.split_problem import SplitProblem
from pl_penalty.workflow.design.unlisted import needs_arrays

BLOCK_METHODS: Mapping[str, type[Blocks]] = {
    "dense": DenseBlocks,
    "dyson": DysonBlocks,
    "qsp": QSPBlocks,
    "trotter": TrotterBlocks,
}

# Up to this many unknowns, QSP blocks keep their arrays, so that the plan can be run.
_MOST_SIMULATED = 4096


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
        if quadrature == "fitted":
            raise
        advice = "quadrature='fitted' takes the fewest terms, and a larger tol takes fewer."
        raise TooLargeError(f"{refusal} {advice}") from None


def _designed(
    request: Request, method: type[Blocks], propose: Proposer, encoding: Any, blocks: str
) -> Algorithm:
    scaled, given = _scaled(request, method, propose, encoding is not None), request.penalty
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
    has_own = scaled.own_start is not None
    if has_own or (request.loading == TRAIN and not scaled.facts):
        _require_unpadded(algorithm, "state_preparation" if has_own else "loading", blocks)
    return algorithm


def _require_unpadded(algorithm: Algorithm, option: str, blocks: str) -> None:
    problem = algorithm.scaled.problem
    if algorithm.register_size > problem.size:
        raise ValueError(
            f"{option} cannot be used with blocks={blocks!r} on {problem.outline}, as each axis is "
            "then padded to a power of two. Use such a grid, or leave it out."
        )


def _from_facts(
    request: Request, method: type[Blocks], has_own_encoding: bool
) -> SplitProblem | None:
    """The scaled problem without arrays, or None if it is to have them."""
    internal, is_asked = request.problem.internal, request.form == ARITHMETIC
    if not issubclass(method, EncodedBlocks):
        if is_asked:
            raise ValueError(
                "form='arithmetic' plans without arrays, which only blocks='dyson', blocks='qsp' "
                "and algorithm='walk' can do. Use one of those, or leave form out."
            )
        return None
    # QSP blocks can be simulated on a larger grid than the Dyson series can.
    may_run = method.needs_rules and internal.system.size <= _MOST_SIMULATED
    is_large = not may_run and internal.facts is not None
    if not (is_asked or (request.form is None and is_large)):
        return None
    facts, rules, cause = internal.system.facts(), None, "it is a wave"
    try:
        rules = internal.rules
    except NoRulesError as refusal:
        cause = str(refusal)
    # A user's own circuits act on the flat index.
    if not method.needs_rules and (has_own_encoding or request.state_preparation is not None):
        rules = None
    if facts and (rules or not method.needs_rules):
        return ScaledFromFacts(request, facts, rules)
    if is_asked:
        raise needs_arrays(cause)
    return None


def _scaled(
    request: Request, method: type[Blocks], propose: Proposer, has_own_encoding: bool
) -> SplitProblem:
    """The scaled problem. Each slow step comes after a check that the plan could be used."""
    if scaled := _from_facts(request, method, has_own_encoding):
        return scaled
    problem = request.problem
    method.require_plannable(problem, Layout(problem.size), 1, at_least=True)
    require_something_to_solve(problem)
    method.require_suitable(request)
    is_quick = problem.size <= QUICK_SIZE and problem.internal.is_one_exponential
    if not (issubclass(method, EncodedBlocks) or is_quick) and (tau := _least_tau(request)) > 1:
        terms = propose(tau, request.tol).num_terms
        method.require_plannable(problem, Layout(problem.size, terms), 1, at_least=True)

    def check_size(intervals: Sequence[Interval]) -> None:
        layout = Layout(problem.size, times=sum(each.times.size for each in intervals))
        method.require_plannable(problem, layout, len(intervals), at_least=True)

    discretised = discretised_for(request, check_size)
    check_size(discretised.intervals)
    return ScaledFromArrays(request, discretised)


def _least_tau(request: Request) -> float:
    """A quick, low estimate of ∫‖L‖ dt, from the generator at three times."""
    problem = request.problem
    generators = [at(problem.generator, share * problem.time) for share in (0.1, 0.5, 0.9)]
    if request.penalty == math.inf:
        generators = [problem.projector.restrict(generator) for generator in generators]
    return problem.time * min(map(least_dissipation_norm, generators))

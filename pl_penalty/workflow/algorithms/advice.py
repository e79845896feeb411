"""The other routes that a plan which is too large could take. Each sentence starts with a space."""

import math

from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.model.rules.grid_rules import NoRulesError
from pl_penalty.numerics.walk.hermitian_form import NoWalkError
from pl_penalty.workflow.algorithms.lchs.design import design_lchs
from pl_penalty.workflow.algorithms.walk.from_rules import walk_rules
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_from_facts import ScaledFromFacts

# The blocks that can be costed on a grid of any size.
_COSTED = "dyson", "qsp"
# Beside data of norm 1, a plan without arrays can keep to an error of this size.
_LEAST_COSTED_ERROR = 1e-8


def other_routes(request: Request, algorithm: str, blocks: str, stated: list[str]) -> str:
    """Advice to append to a refusal. `stated` names the LCHS options in the call."""
    problem, advice = request.problem, ""
    is_lchs, is_large = algorithm == "lchs" or bool(stated), problem.size > QUICK_SIZE
    if is_lchs and problem.internal.system.stiffness():
        without = f", without {' or '.join(stated)}," * bool(stated)
        advice += f" algorithm='walk'{without} takes far larger problems of this kind."
    # The advice on costing names no option but tol, so it is judged without the others.
    plain = Request(problem, request.tol).frames()[-1]
    may_cost = _is_sized(plain) if is_large else _has_dyson_plan(plain)
    takes_dyson = problem.time < math.inf and (problem.internal.facts or not is_large)
    if may_cost and takes_dyson and blocks not in _COSTED:
        advice += " pp.plan(problem, tol, blocks='dyson').resources() costs it without running."
    if algorithm == "walk" or request.form is not None or problem.grid is None or not is_large:
        return advice
    try:
        _ = problem.internal.rules if is_lchs else walk_rules(problem)
    except (NoRulesError, NoWalkError) as cause:
        return advice + why_arrays(cause) * (blocks in _COSTED)
    if may_cost and not is_lchs:
        advice += " pp.plan(problem, tol, form='arithmetic').resources() costs the walk."
    return advice


def why_arrays(cause: ValueError) -> str:
    return f" This problem cannot do without arrays, as {cause}."


def _has_dyson_plan(request: Request) -> bool:
    """Whether Dyson blocks can be costed for a small problem. Only a quick plan is tried."""
    if not request.problem.internal.is_one_exponential:
        return False
    try:
        design_lchs(request, "dyson", "fitted", None)
    except ValueError:
        return False
    return True


def _is_sized(request: Request) -> bool:
    """Whether a coarse grid tells the size of a large problem's solution, well above rounding."""
    if (facts := request.problem.internal.system.facts()) is None:
        return True
    if request.problem.time == math.inf:
        # A coarse grid cannot tell whether a reaction makes the matrix indefinite.
        return facts.sample is not None and facts.growth_rate <= 0
    # An oscillation is slow to solve for, and does not decay.
    if facts.hamiltonian_norm > facts.dissipation_norm:
        return facts.sample is not None
    try:
        return ScaledFromFacts(request, facts, None).allowed_error > _LEAST_COSTED_ERROR
    except ValueError:
        return False

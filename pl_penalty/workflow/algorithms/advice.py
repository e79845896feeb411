"""What the walk and the Dyson series can offer when a request is too large for other routes."""

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.templates.lchs.generators import EdgeGenerator, outgrows_matrix
from pl_penalty.workflow.algorithms.lchs.design import design_lchs
from pl_penalty.workflow.algorithms.lchs.dyson import DysonBlocks
from pl_penalty.workflow.algorithms.lchs.scaling import scaled_without_arrays
from pl_penalty.workflow.algorithms.walk.matrix_free import hermitian_edges
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.route import Feature, features_of

# Beside data of norm 1, a plan without arrays can keep to an error of this size.
_LEAST_COSTED_ERROR = 1e-8
_LCHS_ONLY = Feature.BLOCKS, Feature.QUADRATURE, Feature.BLOCK_ENCODING, Feature.FINITE_PENALTY


def advice_for_the_walk(request: Request) -> str:
    problem = request.problem
    given = [str(each.option) for each in features_of(request) if each in _LCHS_ONLY]
    if request.algorithm == "lchs" or given:
        without = f", without {' or '.join(given)}," * bool(given)
        advice = f" algorithm='walk'{without} takes far larger problems of this kind."
        return advice if problem.internal.system.stiffness() else ""
    if request.algorithm == "walk" or request.form is not None or problem.size <= QUICK_SIZE:
        return ""
    try:
        hermitian_edges(request)
    except NotApplicableError:
        return ""
    advice = " pp.plan(problem, tol, form='arithmetic').resources() costs the walk."
    return advice if request.shared(_is_sized, _plain(request)) else ""


def advice_for_dyson(request: Request) -> str:
    problem, plain = request.problem, _plain(request)
    if not problem.internal.order or request.blocks in ("dyson", "qsp"):
        return ""
    try:
        if problem.size > QUICK_SIZE:
            has_oracle = not DysonBlocks.edge_generator(plain).problem.why_no_oracle
            can_cost = has_oracle and outgrows_matrix(problem) and request.shared(_is_sized, plain)
        else:  # only a plan that is quick to make is tried
            can_cost = problem.internal.is_one_exponential and bool(design_lchs(DysonBlocks, plain))
    except ValueError:
        return ""
    return " pp.plan(problem, tol, blocks='dyson').resources() costs it without running." * can_cost


def _plain(request: Request) -> Request:
    """The request for the latest time, with no option but `tol`, as the advice names no other."""
    return Request(request.problem, request.tol).at_each_time()[-1]


def _is_sized(request: Request) -> bool:
    """Whether a coarse grid tells the size of a large problem's solution, well above rounding."""
    problem = request.problem
    if problem.internal.matrix_free.has_values:
        return False
    if problem.internal.order == 2:
        return True
    generator = EdgeGenerator.of(problem, may_pad=False)
    if not problem.internal.order:
        # A coarse grid cannot tell whether a reaction makes the matrix indefinite.
        return generator.growth_rate <= 0
    # An oscillation is slow to solve for, and does not decay.
    if generator.hamiltonian_norm > generator.dissipation_norm:
        return True
    try:
        return scaled_without_arrays(request, generator).allowed_error > _LEAST_COSTED_ERROR
    except ValueError:
        return False

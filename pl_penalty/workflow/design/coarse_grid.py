"""Without arrays, the size of the solution comes from the same problem on a coarse grid."""

import contextlib
import math
from collections.abc import Callable

from pl_penalty.common.errors import ToleranceError
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.model.system import System
from pl_penalty.workflow.design.request import Request

COARSE_MARGIN = 2
"""A coarse grid's norm is trusted to this factor. The cost grows only with its logarithm."""
NO_DATA = "it has no data there"

# The nodes along each axis of a grid that solves in well under a second.
_COARSE_NODES, _COARSE_SIZE = {1: 256, 2: 32, 3: 16}, 4096
# A small region can fall between the nodes, and then a finer grid is tried.
_REFINEMENTS = 1, 1.55, 2.1


def coarse_problem(
    problem: Problem, restate: Callable[[tuple[int, ...]], System]
) -> Problem | None:
    """The problem on a coarse grid, or None if `restate` refuses every shape that is tried."""
    axes = len(problem.shape)
    most = _COARSE_NODES.get(axes, max(2, int(_COARSE_SIZE ** (1 / axes))))
    for refinement in _REFINEMENTS:
        shape = tuple(min(count, math.ceil(refinement * most)) for count in problem.shape)
        with contextlib.suppress(ValueError):
            return problem_of(restate(shape), problem.time, type(problem))
    return None


def coarse_basis(coarse: Problem) -> str:
    """The summary's words for a norm that comes from a coarse grid."""
    return f"estimated classically on {'×'.join(map(str, coarse.shape))} nodes"


def unknown_size(request: Request, cause: str = "it cannot be restated there") -> ToleranceError:
    """The refusal when no coarse grid tells how large the solution is. `cause` is a clause."""
    problem = request.problem
    remedy = "Give norm_ratio, a lower bound on ‖v(t)‖ / (‖v(0)‖ + ∫‖source‖)."
    if not problem.internal.order:
        remedy = "Give its fields as numbers or functions, and enlarge its smallest region."
    if request.form is not None and problem.size <= QUICK_SIZE:
        remedy += " Or leave form out, to plan from the arrays."
    return ToleranceError(
        f"A problem of {problem.outline} is planned without its arrays, so the size of its "
        f"solution must come from a coarse grid, but {cause}. {remedy}"
    )


def unseen_data(problem: Problem) -> ValueError:
    """The refusal when the data is zero wherever it was sampled."""
    return ValueError(
        f"The data is zero at every free node that was sampled of {problem.outline}, so its size "
        "is not known. Give data that is not zero. If it lies in a small region, give it as a "
        "pp.ByRegion."
    )

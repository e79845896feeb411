"""What every scaled problem without arrays shares: a coarse sample, and the refusals."""

import contextlib
import math
from collections.abc import Callable, Sequence

from pl_penalty.common.errors import TooLargeError
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.model.system import System
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_arrays import ScaledArrays
from pl_penalty.workflow.design.scaled_problem import ScaledProblem

SAMPLE_MARGIN = 2
"""A coarse grid's norm is trusted to this factor. The cost grows only with its logarithm."""
NO_DATA = "it has no data there"

# The nodes along each axis of a grid that solves in well under a second.
_SAMPLE_NODES, _SAMPLE_SIZE = {1: 256, 2: 32, 3: 16}, 4096
# A small region can fall between a sample's nodes, and then a finer one is tried.
_REFINEMENTS = 1, 1.55, 2.1


class Unlisted(ScaledProblem):
    """A scaled problem that can be costed, but whose output cannot be decoded."""

    is_unlisted = True

    @property
    def arrays(self) -> ScaledArrays:
        raise TooLargeError(
            f"A problem of {self.problem.outline} is planned without its arrays, so its circuit "
            f"cannot be run. {unlisted_remedy(self.request)}"
        )

    @property
    def varies(self) -> bool:
        return False

    def mean_square_gain(self) -> float:
        return 1.0

    def initial_data_rows(self) -> dict[str, str]:
        if self.rules is None or not self.rules.changes:
            return {}
        return {"Without arrays": "; ".join(self.rules.changes)}


def unlisted_remedy(request: Request) -> str:
    """The advice that follows a refusal to run a plan without arrays."""
    changes = ["leave form out"] * (request.form is not None)
    changes += ["use a coarser grid"] * (request.problem.size > QUICK_SIZE)
    return f"Use plan.resources() to cost it. To run it, {' and '.join(changes)}."


def sample_of(problem: Problem, restate: Callable[[tuple[int, ...]], System]) -> Problem | None:
    """The problem on a coarse grid, or None if `restate` refuses every one."""
    axes = len(problem.shape)
    most = _SAMPLE_NODES.get(axes, max(2, int(_SAMPLE_SIZE ** (1 / axes))))
    for refinement in _REFINEMENTS:
        shape = tuple(min(count, math.ceil(refinement * most)) for count in problem.shape)
        with contextlib.suppress(ValueError):
            return problem_of(restate(shape), problem.time, type(problem))
    return None


def sample_basis(shape: Sequence[int]) -> str:
    """The summary's words for a norm that comes from a sample."""
    return f"estimated classically on {'×'.join(map(str, shape))} nodes"


def unknown_size(request: Request, cause: str = "it cannot be restated there") -> ValueError:
    """The refusal when no sample tells how large the solution is. `cause` is a clause."""
    problem = request.problem
    remedy = "Give norm_ratio, a lower bound on ‖v(t)‖ / (‖v(0)‖ + ∫‖source‖)."
    if problem.time == math.inf:
        remedy = "Give its fields as numbers or functions, and enlarge its smallest region."
    if request.form is not None and problem.size <= QUICK_SIZE:
        remedy += " Or leave form out, to plan from the arrays."
    return ValueError(
        f"A problem of {problem.outline} is planned without its arrays, so the size of its "
        f"solution must come from a coarse grid, but {cause}. {remedy}"
    )


def needs_arrays(cause: object) -> ValueError:
    """The refusal of ``form="arithmetic"``."""
    return ValueError(
        f"form='arithmetic' plans without arrays, but this problem needs them, as {cause}. Leave "
        "form out, and keep to a size whose arrays fit in memory."
    )


def unseen_data(problem: Problem) -> ValueError:
    """The refusal when the data is zero wherever it was sampled."""
    return ValueError(
        f"The data is zero at every free node that was sampled of {problem.outline}, so its size "
        "is not known. Give data that is not zero. If it lies in a small region, give it as a "
        "pp.ByRegion."
    )

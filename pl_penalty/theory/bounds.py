"""This package's bounds on the whole distance from the penalised to the constrained solution."""

import math
from dataclasses import dataclass

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import as_choice, as_positive
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.duhamel.lifting import lift_by_least_lift
from pl_penalty.numerics.penalty_bound import PenaltyBound
from pl_penalty.numerics.splitting import growth_ceiling
from pl_penalty.theory.continuous_bound import ContinuousBounds
from pl_penalty.theory.scalars import require_ordinary_problem, sampled_generators
from pl_penalty.workflow.design.budget import Kind

_METHODS = {"solution": ContinuousBounds.from_solution, "norms": ContinuousBounds.from_norms}
# Past this μt, exp(μt) times the forces can overflow, and the bound is long since useless.
_MOST_GROWTH = 300.0


@dataclass(frozen=True)
class ErrorBound:
    """‖reference(λ) − reference(∞)‖ ≤ floor + min(first / λ, leading / λ + second / λ²).

    Attributes:
        first: The numerator of the first-order bound. It is infinite if exp(μt) is out of range.
        leading: The 1/λ coefficient of the second-order bound, or infinity if there is none.
        second: Its 1/λ² coefficient.
        floor: What no penalty removes, because a constraint's value jumps.
        kind: ``"estimate"`` if it rests on sampling a function of t, and otherwise ``"bound"``.
    """

    first: float
    leading: float
    second: float
    floor: float
    kind: Kind

    def error(self, penalty: float) -> float:
        """The bound at this penalty, in the units of the values."""
        if penalty == math.inf:
            return self.floor
        return self.floor + self._decaying.error(as_positive(penalty, "penalty"))

    def penalty(self, error: float) -> float:
        """The least penalty whose bound is `error`."""
        if as_positive(error, "error") <= self.floor:
            raise ToleranceError(
                f"No penalty brings the bound to {error:g}: jumps in the constraints' values "
                f"leave {self.floor:.2g}. Ask for more, or make the values continuous."
            )
        return self._decaying.penalty(error - self.floor)

    @property
    def _decaying(self) -> PenaltyBound:
        return PenaltyBound(self.first, self.leading, self.second)


def error_bound(problem: Problem, method: str = "solution") -> ErrorBound:
    """Bound the penalty's whole error, inside the domain as well as on the constraints.

    Args:
        problem: Any problem. It may be forced, unstable or depend on time.
        method: ``"solution"`` follows the constrained solution classically, and is sharp.
            ``"norms"`` uses norms of the data alone, and is looser.

    >>> problem = pp.Problem([[-1, 1], [1, -1]], [0, 3], time=1, constraints=[pp.Pin(0)])
    >>> true = np.linalg.norm(pp.reference(problem, 1e4) - pp.reference(problem))
    >>> bool(true <= pp.theory.error_bound(problem).error(1e4) <= 3 * true)
    True
    """
    find = as_choice(method, "method", _METHODS)
    require_ordinary_problem(problem)
    growth_rate = max(map(growth_ceiling, sampled_generators(problem)))
    kind: Kind = "estimate" if problem.internal.varies else "bound"
    if not problem.time or not problem.projector.rank:
        return ErrorBound(0.0, 0.0, 0.0, 0.0, kind)
    if growth_rate * problem.time > _MOST_GROWTH:
        return ErrorBound(math.inf, math.inf, 0.0, 0.0, kind)
    bounds = ContinuousBounds(problem, lift_by_least_lift(problem), growth_rate)
    found, gain = find(bounds), problem.internal.value_map.gain
    parts = found.first, found.leading, found.second, bounds.floor()
    first, leading, second, floor = (gain * part for part in parts)
    return ErrorBound(first, leading, second, floor, kind)

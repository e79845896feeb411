"""The scalars that cost a problem whose grid is too large for arrays."""

import math
from typing import TypeAlias

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.system import LargeGridFacts
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.decoupling import LEAST_SEPARATION
from pl_penalty.numerics.duhamel.lifting import least_lifting
from pl_penalty.numerics.duhamel.source_times import chebyshev_times, interpolation_order
from pl_penalty.numerics.penalty_bound import PenaltyBound
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.scaled_from_arrays import Norms, Scaling

# The nodes along each axis of a grid that solves in well under a second.
_SAMPLE_NODES, _SAMPLE_SIZE = {1: 256, 2: 32, 3: 16}, 4096
# A coarse grid's norm is trusted to this factor. The cost grows only with its logarithm.
_SAMPLE_MARGIN = 2
_MOST_TIMES = 2**20


class Sketch:
    """It stands in for a `Scaling`, and builds nothing of the grid's size.

    Attributes:
        sample: The problem on a coarse grid, if it can be restated there.
    """

    def __init__(
        self,
        problem: Problem,
        facts: LargeGridFacts,
        penalty: float,
        norm_ratio: float | None,
        time_error: float,
    ) -> None:
        self.problem, self.facts, self.growth_rate = problem, facts, facts.growth_rate
        self.tau = facts.dissipation_norm * problem.time
        self.eta = facts.hamiltonian_norm * problem.time
        self.is_hermitian, self.has_values = not facts.hamiltonian_norm, facts.has_values
        self.sample = _sample(problem, facts)
        self.is_sampled = norm_ratio is None
        ratio = self._sampled_ratio() if norm_ratio is None else norm_ratio
        # A source that enters late has not had the time to decay at the rate μ.
        rate = max(self.growth_rate, 0.0) if facts.is_forced else self.growth_rate
        state = math.exp(min(0.0, math.log(ratio) - rate * problem.time)) if ratio else 0.0
        # The cell in a closed corner has the least weight, which decoding divides by.
        promised = state / (1 if facts.stencil else 2 ** (len(problem.shape) / 2))
        self.norms = Norms(state, promised, promised / (_SAMPLE_MARGIN if self.is_sampled else 1))
        self.times = np.zeros(1)
        self.errors: dict[str, Share] = {}
        if facts.is_forced and problem.time and state:
            self.times, error = self._source_times(penalty, time_error * self.norms.target)
            self.errors = {"time": Share(error, "estimate")}

    @property
    def is_real(self) -> bool:
        """As far as the coarse grid shows."""
        return self.sample.is_real if self.sample else self.is_hermitian

    @property
    def timetable(self) -> list[tuple[float, float, Array]]:
        return [(0.0, self.problem.time, self.times)]

    def penalty_bound(self) -> PenaltyBound:
        """The bound from norms, in which a multiple of the identity in A cancels."""
        spread = self.facts.dissipation_norm / 2 + self.facts.hamiltonian_norm
        return PenaltyBound(2 * spread * (1 + spread * self.problem.time))

    def _sampled_ratio(self) -> float:
        load = least_lifting(self.sample).total_norm if self.sample else 0.0
        if self.sample is None or not load:
            cause = "has no data on" if self.sample else "cannot be restated on"
            raise ValueError(
                f"A problem of {self.problem.outline} is too large to solve classically, and this "
                f"one {cause} a coarse grid, so the size of its solution is not known. Give "
                "norm_ratio, a lower bound on ‖v(t)‖ / (‖v(0)‖ + ∫‖source‖)."
            )
        return float(norm(final_unknowns(self.sample, math.inf))) / load

    def _source_times(self, penalty: float, error: float) -> tuple[Array, float]:
        time, turning = self.problem.time, self.facts.hamiltonian_norm
        if penalty <= LEAST_SEPARATION * (self.facts.dissipation_norm + turning):
            turning += penalty
        count, achieved = interpolation_order(self.tau, turning * time, error)
        if count > _MOST_TIMES:
            raise TooLargeError(
                f"The source would enter at {count:,} times, and the limit is {_MOST_TIMES:,}. "
                "Shorten the time or use a coarser grid."
            )
        return np.r_[0.0, chebyshev_times(count, time)], achieved


Setting: TypeAlias = Scaling | Sketch


def _sample(problem: Problem, facts: LargeGridFacts) -> Problem | None:
    if facts.sample is None:
        return None
    axes = len(problem.shape)
    most = _SAMPLE_NODES.get(axes, max(2, int(_SAMPLE_SIZE ** (1 / axes))))
    system = facts.sample(tuple(min(count, most) for count in problem.shape))
    return problem_of(system, problem.time)

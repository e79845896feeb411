"""A scaled problem whose grid is too large for arrays, so that it can only be costed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.system import LargeGridFacts
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.decoupling import LEAST_SEPARATION
from pl_penalty.numerics.duhamel.lifting import lift_by_least_lift
from pl_penalty.numerics.duhamel.source_times import chebyshev_times, interpolation_order
from pl_penalty.numerics.penalty_bound import PenaltyBound
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.own_preparation import OwnStart
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import Norms
from pl_penalty.workflow.design.split_problem import TIME_SHARE, SplitProblem

# The nodes along each axis of a grid that solves in well under a second.
_SAMPLE_NODES, _SAMPLE_SIZE = {1: 256, 2: 32, 3: 16}, 4096
# A coarse grid's norm is trusted to this factor. The cost grows only with its logarithm.
_SAMPLE_MARGIN = 2
_MOST_TIMES = 2**20


class ScaledFromFacts(SplitProblem):
    """Its norms come from ``norm_ratio``, or from a sample: the problem on a coarse grid."""

    facts: LargeGridFacts

    def __init__(self, request: Request, facts: LargeGridFacts) -> None:
        super().__init__(request)
        problem, self.facts = request.problem, facts
        self.growth_rate, self.has_values = facts.growth_rate, facts.has_values
        self.tau = facts.dissipation_norm * problem.time
        self.eta = facts.hamiltonian_norm * problem.time
        self._sample, self.is_norm_assumed = _sample(problem, facts), request.norm_ratio is not None
        ratio, self.norm_basis = request.norm_ratio, "from norm_ratio"
        if ratio is None:
            ratio, self.norm_basis = self._sampled_ratio()
        # A source that enters late has not had the time to decay at the rate μ.
        rate = max(self.growth_rate, 0.0) if facts.is_forced else self.growth_rate
        state = math.exp(min(0.0, math.log(ratio) - rate * problem.time)) if ratio else 0.0
        # The cell in a closed corner has the least weight, which decoding divides by.
        promised = state / (1 if facts.stencil else 2 ** (len(problem.shape) / 2))
        margin = 1 if self.is_norm_assumed else _SAMPLE_MARGIN
        self.norms = Norms(state, promised, promised / margin)
        self.times = np.zeros(1)
        if facts.is_forced and problem.time and state:
            self.times, error = self._source_times()
            self.time_errors["time"] = Share(error, "estimate")
        self.timetable = [(0.0, problem.time, self.times)]
        # How the impulses share the norm is not known, so the first is taken to have it all.
        self.impulse_norms = np.eye(1, self.times.size)[0]

    @property
    def is_real(self) -> bool:
        return self._sample.is_real if self._sample else self.is_hermitian

    @property
    def is_hermitian(self) -> bool:
        return not self.facts.hamiltonian_norm

    def has_complex_impulses(self, loaded: Callable[[], Array]) -> bool:
        return self._sample is not None and np.iscomplexobj(self._sample.initial)

    def mean_square_gain(self) -> float:
        return 1.0

    def initial_data_rows(self) -> dict[str, str]:
        return {}

    def penalty_bound(self) -> PenaltyBound:
        # Only the spread of A matters, as a multiple of the identity commutes with the projector.
        time = self.problem.time
        spread = time * (self.facts.dissipation_norm / 2 + self.facts.hamiltonian_norm)
        return PenaltyBound(2 * spread * (1 + spread), time=time)

    def _check_start(self, function: Callable[..., Any]) -> OwnStart:
        kept = norm(self._sample.projected_initial) if self._sample else 0.0
        overlap = kept / norm(self._sample.initial) if self._sample and kept else 1.0
        return OwnStart(function, overlap, not self.problem.projector.internal.is_zero, None)

    def _sampled_ratio(self) -> tuple[float, str]:
        """The sample's ‖v(t)‖ / (‖v(0)‖ + ∫‖source‖), and the words that say where it is from."""
        total_norm = lift_by_least_lift(self._sample).total_norm if self._sample else 0.0
        if self._sample is None or not total_norm:
            cause = "has no data on" if self._sample else "cannot be restated on"
            raise ValueError(
                f"A problem of {self.problem.outline} is too large to solve classically, and this "
                f"one {cause} a coarse grid, so the size of its solution is not known. Give "
                "norm_ratio, a lower bound on ‖v(t)‖ / (‖v(0)‖ + ∫‖source‖)."
            )
        basis = f"estimated classically on {'×'.join(map(str, self._sample.shape))} nodes"
        return float(norm(final_unknowns(self._sample, math.inf))) / total_norm, basis

    def _source_times(self) -> tuple[Array, float]:
        """The times of the impulses, and the error that interpolating between them leaves."""
        error = TIME_SHARE * self.request.target_error * self.norms.target
        penalty = self.request.target_penalty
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


def _sample(problem: Problem, facts: LargeGridFacts) -> Problem | None:
    if facts.sample is None:
        return None
    axes = len(problem.shape)
    most = _SAMPLE_NODES.get(axes, max(2, int(_SAMPLE_SIZE ** (1 / axes))))
    system = facts.sample(tuple(min(count, most) for count in problem.shape))
    return problem_of(system, problem.time)

"""A scaled problem whose grid is too large for arrays, so that it can only be costed."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.model.rules.grid_rules import GridRules
from pl_penalty.model.system import LargeGridFacts
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.decoupling import LEAST_SEPARATION
from pl_penalty.numerics.duhamel.lifting import lift_by_least_lift
from pl_penalty.numerics.duhamel.source_times import chebyshev_times, interpolation_order
from pl_penalty.numerics.penalty_bound import PenaltyBound
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.loading import LOADING_SHARE, Load, Loading, sampled_load
from pl_penalty.workflow.design.own_preparation import OwnStart
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import Norms
from pl_penalty.workflow.design.split_problem import TIME_SHARE, SplitProblem
from pl_penalty.workflow.design.unlisted import (
    NO_DATA,
    SAMPLE_MARGIN,
    Unlisted,
    sample_basis,
    sample_of,
    unknown_size,
    unseen_data,
)

_MOST_TIMES = 2**20


class ScaledFromFacts(Unlisted, SplitProblem):
    """A scaled problem whose norms come from ``norm_ratio``, or from solving on a coarse grid."""

    facts: LargeGridFacts

    def __init__(self, request: Request, facts: LargeGridFacts, rules: GridRules | None) -> None:
        super().__init__(request)
        problem, self.facts, self.rules = request.problem, facts, rules
        self.growth_rate, self.has_values = facts.growth_rate, facts.has_values
        self.tau = facts.dissipation_norm * problem.time
        self.eta = facts.hamiltonian_norm * problem.time
        self._sample = sample_of(problem, facts.sample) if facts.sample else None
        self.is_norm_assumed = request.norm_ratio is not None
        if (ratio := request.norm_ratio) is None:
            ratio, self.norm_basis = self._sampled_ratio()
        # A source that enters late has not had the time to decay at the rate μ.
        self._rate = max(self.growth_rate, 0.0) if facts.is_forced else self.growth_rate
        state = math.exp(min(0.0, math.log(ratio) - self._rate * problem.time)) if ratio else 0.0
        # The cell in a closed corner has the least weight, which decoding divides by.
        least = 1 if facts.stencil else 2 ** (-len(problem.shape) / 2)
        promised = state * (rules.weight_ratio if rules else least)
        margin = 1 if self.is_norm_assumed else SAMPLE_MARGIN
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
    def varies(self) -> bool:
        return self._sample is not None and self._sample.internal.varies

    @property
    def is_hermitian(self) -> bool:
        return not self.facts.hamiltonian_norm

    def has_complex_impulses(self, loaded: Callable[[], Array]) -> bool:
        return self._sample is not None and np.iscomplexobj(self._sample.initial)

    @cached_property
    def loading(self) -> Loading:
        if self.request.state_preparation is not None:
            return Loading()
        if self.rules is None:
            return Loading.table("its circuits need arrays")
        if self.rules.why_not_loaded:
            return Loading.table(self.rules.why_not_loaded)
        if self._is_data_unseen:
            return Loading.table("the data is zero at every node that was sampled")
        error, choice = LOADING_SHARE * self.allowed_error, self.request.loading
        return Loading.of(list(self._loads.values()), error, choice, is_listed=False)

    @property
    def factor(self) -> float:
        if self._is_data_unseen:
            raise unseen_data(self.problem)
        time = self.problem.time
        return math.exp(self._rate * time) * sum(
            load.length * (time if name == "source" else 1) for name, load in self._loads.items()
        )

    @cached_property
    def _loads(self) -> dict[str, Load]:
        """The loads of the initial data and the source, where they are not zero."""
        assert self.rules is not None
        error, vectors = LOADING_SHARE * self.allowed_error, self.rules.vectors
        return {name: sampled_load(vector, self.rules, error) for name, vector in vectors.items()}

    @property
    def _is_data_unseen(self) -> bool:
        return not any(load.length for load in self._loads.values())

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
        if self.has_values:
            raise unknown_size(self.request, "that takes conditions whose values are zero")
        if self._sample is None:
            raise unknown_size(self.request)
        if not (total_norm := lift_by_least_lift(self._sample).total_norm):
            raise unknown_size(self.request, NO_DATA)
        basis = sample_basis(self._sample.shape)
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

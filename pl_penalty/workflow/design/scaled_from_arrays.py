"""Scale a problem from its arrays, so that its inputs have total norm 1 and nothing grows."""

import dataclasses
import math
import sys
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm
from scipy.special import logsumexp

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.duhamel.discretisation import Discretisation, target_norm
from pl_penalty.numerics.duhamel.intervals import evolve_classically
from pl_penalty.numerics.linalg import EPSILON, shifted
from pl_penalty.numerics.penalty_bound import PenaltyBound, bound_from_norms, bound_from_solution
from pl_penalty.numerics.splitting import split
from pl_penalty.workflow.design.budget import Kind, Share

_LARGEST_LOG = math.log(sys.float_info.max) - 1
# The smallest entries of an answer must still be normal numbers.
_SMALLEST_LOG = math.log(sys.float_info.min / sys.float_info.epsilon)


class Norms(NamedTuple):
    """Classical scalars that describe the rescaled final state."""

    state: float
    """Its norm, which sets the chance of success."""
    promised: float
    """The norm that `tol` and the budget are relative to."""
    target: float
    """The norm that the plan aims its errors at, which is no larger."""


class Scaling:
    """The unknowns are `factor` times the final state of `intervals`, plus the lift.

    Each interval's growth rate μ is taken out of its generator and put into the impulses before it.

    Attributes:
        shares: The norms of the rescaled impulses, which add up to 1.
        directions: The impulses as unit vectors.
        norms: From a classical solution with the given penalty, unless `norm_ratio` gives them.
        errors: What discretising time has cost.
    """

    def __init__(
        self,
        problem: Problem,
        discretisation: Discretisation,
        penalty: float | None,
        norm_ratio: float | None,
    ) -> None:
        self.problem, self.final_lift, intervals = (
            problem,
            discretisation.final_lift,
            discretisation.intervals,
        )
        self.is_projected = penalty == math.inf
        self.splittings = [
            split(problem.projector.restrict(interval.generator))
            if self.is_projected
            else split(interval.generator, problem.internal.unknowns_shape)
            for interval in intervals
        ]
        rates = np.array([parts.growth_rate for parts in self.splittings])
        self.growth_rate = float(rates.max())
        growth = rates * [interval.duration for interval in intervals]
        after = np.r_[np.cumsum(growth[::-1])[-2::-1], 0.0]
        self.times = np.concatenate([interval.times for interval in intervals])
        impulses = np.vstack([interval.impulses for interval in intervals])
        lengths = np.array([norm(impulse) for impulse in impulses])
        logs = np.log(lengths) + np.concatenate(
            [
                later + mu * (interval.end - interval.times)
                for interval, mu, later in zip(intervals, rates, after, strict=True)
            ]
        )
        self.log_factor = float(logsumexp(logs))
        self._require_representable()
        self.shares, self.directions = np.exp(logs - self.log_factor), impulses / lengths[:, None]
        counts = np.cumsum([interval.times.size for interval in intervals])[:-1]
        rescaled = np.split(self.shares[:, None] * self.directions, counts)
        self.intervals = [
            dataclasses.replace(interval, generator=shifted(interval.generator, rate), impulses=own)
            for interval, rate, own in zip(intervals, rates, rescaled, strict=True)
        ]
        self.has_values, self.is_norm_assumed = problem.internal.has_values, norm_ratio is not None
        self.norms = self._expected_norms(math.inf if penalty is None else penalty, norm_ratio)
        self.errors: dict[str, Share] = {}
        if discretisation.error is not None:
            kind: Kind = "estimate" if problem.internal.varies else "bound"
            self.errors["time"] = Share(discretisation.error / self.factor, kind)

    @property
    def factor(self) -> float:
        return math.exp(self.log_factor)

    @property
    def tau(self) -> float:
        """∫‖L‖, which sets the number of terms."""
        pairs = zip(self.splittings, self.intervals, strict=True)
        return sum(parts.dissipation_norm * interval.duration for parts, interval in pairs)

    @property
    def eta(self) -> float:
        """∫‖H‖."""
        pairs = zip(self.splittings, self.intervals, strict=True)
        return sum(parts.hamiltonian_norm * interval.duration for parts, interval in pairs)

    @property
    def is_real(self) -> bool:
        return self.problem.is_real

    @property
    def is_hermitian(self) -> bool:
        generators = (interval.generator for interval in self.intervals)
        return all(abs(a - a.conj().T).max() <= 4 * EPSILON * abs(a).max() for a in generators)

    @property
    def timetable(self) -> list[tuple[float, float, Array]]:
        """Each interval's start, end and impulse times."""
        return [(interval.start, interval.end, interval.times) for interval in self.intervals]

    def penalty_bound(self) -> PenaltyBound:
        find = bound_from_norms if self.is_norm_assumed else bound_from_solution
        return find(self.intervals, self.problem.projector)

    def values(self, rescaled: Array) -> Array:
        """The user's values, from the rescaled final state."""
        return self.problem.internal.value_map.decode(self.factor * rescaled + self.final_lift)

    @property
    def gains(self) -> Array:
        """The factor from each of the first rescaled unknowns to its value."""
        return self.problem.internal.value_map.decode(
            np.full(self.problem.size, self.factor)
        ).ravel()

    def promised_norm(self, rescaled: Array) -> float:
        return self.problem.internal.value_map.promised_norm(
            rescaled + self.final_lift / self.factor
        )

    def _expected_norms(self, penalty: float, norm_ratio: float | None) -> Norms:
        problem, value_map = self.problem, self.problem.internal.value_map
        if norm_ratio is not None:
            start = self.promised_norm(self.directions[0])
            growth = math.log(norm_ratio) - self.growth_rate * problem.time
            least = min(1.0, start * math.exp(min(growth, _LARGEST_LOG)))
            return Norms(least, least, least)
        final = evolve_classically(self.intervals, problem.projector, penalty)
        target = target_norm(value_map, final, self.final_lift / self.factor)
        return Norms(float(norm(final, check_finite=False)), self.promised_norm(final), target)

    def _require_representable(self) -> None:
        if _SMALLEST_LOG < self.log_factor < _LARGEST_LOG:
            return
        trend = "can grow to" if self.log_factor > 0 else "has decayed below"
        raise ToleranceError(
            f"With a growth rate of {self.growth_rate:.4g}, the solution {trend} "
            f"1e{self.log_factor / math.log(10):+.0f} by time {self.problem.time:g}, which double "
            "precision cannot resolve. Check the generator's sign, shorten the time, or rescale "
            "the initial data."
        )


def require_something_to_solve(problem: Problem) -> None:
    if problem.internal.is_forced and problem.projector.rank == problem.size:
        raise ValueError(
            f"The constraints fix all {problem.size} unknowns, so nothing is left for a circuit "
            "to solve. Remove some of them."
        )
    if problem.internal.is_forced or problem.projected_initial.any():
        return
    cause = "removed entirely by the constraints" if problem.initial.any() else "zero everywhere"
    raise ValueError(
        f"The initial data is {cause}, so the solution is zero, and a quantum state cannot hold "
        "a zero vector. Give a source, or initial data that is not zero on the unconstrained "
        "unknowns."
    )

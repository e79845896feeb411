"""A scaled problem whose arrays exist, so that its circuit can be built."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pl_penalty.common.errors import ZeroSolutionError
from pl_penalty.common.inputs import EPSILON
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem
from pl_penalty.model.steady import Steady
from pl_penalty.numerics.duhamel.discretisation import Discretisation, SizeCheck, discretise
from pl_penalty.numerics.duhamel.intervals import evolve_classically
from pl_penalty.numerics.penalty_bound import PenaltyBound, bound_from_norms, bound_from_solution
from pl_penalty.workflow.design.budget import Kind, Share
from pl_penalty.workflow.design.own_preparation import OwnStart, simulated_start
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_arrays import LARGEST_LOG, ScaledArrays
from pl_penalty.workflow.design.scaled_problem import Norms
from pl_penalty.workflow.design.split_problem import TIME_SHARE, SplitProblem


class ScaledFromArrays(SplitProblem):
    """Its norms come from a classical solution, unless ``norm_ratio`` can stand in."""

    def __init__(self, request: Request, discretised: Discretisation) -> None:
        super().__init__(request)
        problem, internal = request.problem, request.problem.internal
        self._arrays = arrays = ScaledArrays(problem, discretised, request.penalty == math.inf)
        self.growth_rate, self.impulse_norms = arrays.growth_rate, arrays.impulse_norms
        pairs = list(zip(arrays.splittings, arrays.intervals, strict=True))
        self.tau = sum(parts.dissipation_norm * interval.duration for parts, interval in pairs)
        self.eta = sum(parts.hamiltonian_norm * interval.duration for parts, interval in pairs)
        self.timetable = [(each.start, each.end, each.times) for each in arrays.intervals]
        self.times = np.concatenate([each.times for each in arrays.intervals])
        self.has_values, self.adds_lift = internal.has_values, bool(arrays.final_lift.any())
        has_start = internal.value_map.decode(problem.projected_initial).any()
        ratio = request.norm_ratio if has_start and internal.is_one_exponential else None
        self.is_norm_assumed = ratio is not None
        self.norms = self._solved_norms() if ratio is None else self._assumed_norms(ratio)
        if discretised.error is not None:
            kind: Kind = "estimate" if internal.varies else "bound"
            self.time_errors["time"] = Share(discretised.error / arrays.factor, kind)

    @property
    def arrays(self) -> ScaledArrays:
        return self._arrays

    @property
    def is_real(self) -> bool:
        return self.problem.is_real

    @property
    def is_hermitian(self) -> bool:
        generators = (interval.generator for interval in self.arrays.intervals)
        return all(abs(a - a.conj().T).max() <= 4 * EPSILON * abs(a).max() for a in generators)

    def penalty_bound(self) -> PenaltyBound:
        find = bound_from_norms if self.is_norm_assumed else bound_from_solution
        return find(self.arrays.intervals, self.problem.projector)

    def generator_rows(self) -> dict[str, str]:
        if not callable(self.problem.generator):
            return {}
        count = len(self.timetable)
        return {"Generator": f"held constant on {count} stretch{'es' * (count > 1)} of time"}

    def _check_start(self, function: Callable[..., Any]) -> OwnStart:
        return simulated_start(self.problem, function, self.allowed_error)

    def _assumed_norms(self, ratio: float) -> Norms:
        start = self.arrays.promised_norm(self.arrays.directions[0])
        growth = math.log(ratio) - self.growth_rate * self.problem.time
        least = min(1.0, start * math.exp(min(growth, LARGEST_LOG)))
        return Norms(least, least, least)

    def _solved_norms(self) -> Norms:
        problem, arrays = self.problem, self.arrays
        final = evolve_classically(arrays.intervals, problem.projector, self.request.target_penalty)
        lifts = arrays.final_lift, at(problem.internal.lift, problem.time)
        return Norms.of(problem.internal.value_map, final, *(v / arrays.factor for v in lifts))


def discretised_for(request: Request, check_size: SizeCheck | None = None) -> Discretisation:
    """The problem as intervals and impulses, within the error that time may take."""
    error = TIME_SHARE * request.target_error
    return discretise(request.problem, request.target_penalty, error, request.tol, check_size)


def require_something_to_solve(problem: Problem) -> None:
    if problem.internal.is_forced and problem.projector.rank == problem.size:
        raise ValueError(
            f"The constraints fix all {problem.size} unknowns, so nothing is left for a circuit "
            "to solve. Remove some of them."
        )
    if problem.internal.is_forced or problem.projected_initial.any():
        return
    if isinstance(problem, Steady):
        raise ZeroSolutionError(
            "The source and the constraints' values are all zero, so the steady solution is zero, "
            "and a quantum state cannot hold a zero vector. Give a source or a boundary value."
        )
    cause = "removed entirely by the constraints" if problem.initial.any() else "zero everywhere"
    raise ZeroSolutionError(
        f"The initial data is {cause}, so the solution is zero, and a quantum state cannot hold "
        "a zero vector. Give a source, or initial data that is not zero on the unconstrained "
        "unknowns."
    )

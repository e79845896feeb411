"""Make the constraints' values zero: v = y + ℓ, where the lift ℓ(t) is any vector that meets them.

Then y' = A y + f, with f = b + A ℓ − ℓ'. The circuit solves for y, and ℓ is known data.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.model.piecewise import Piecewise
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.duhamel.forcing import Forcing

# A lift that leaves the circuit less than this share of the solution leaves it only rounding.
_LEAST_REMAINDER = 1e-6


@dataclass(frozen=True, eq=False)
class LiftedProblem:
    """The problem for y, with the lift at the final time."""

    start: Array
    forcing: Forcing | None
    final_lift: Array

    @property
    def total_norm(self) -> float:
        """‖y(0)‖ + ∫‖f‖. The chance of success is about the square of ‖y(t)‖ over this."""
        return float(norm(self.start)) + (self.forcing.total_norm if self.forcing else 0.0)


def lift_problem(problem: Problem, final: Array, penalty: float) -> LiftedProblem:
    """The lifted problem with the best chance of success, given the classical `final` unknowns.

    For an infinite penalty only the allowed part of f matters, so the rest is dropped.
    """
    if not problem.internal.has_values:
        return _lifted(problem, problem.internal.lift, penalty)
    usable = [_lifted(problem, lift, penalty) for lift in usable_lifts(problem, final)]
    if len(usable) == 1:
        return usable[0]
    return min(usable, key=lambda lifted: lifted.total_norm / norm(final - lifted.final_lift))


def usable_lifts(
    problem: Problem, final: Array, adjusted: Callable[[Varying], Varying] = lambda lift: lift
) -> list[Varying]:
    """At least one lift, each `adjusted`, that leaves the circuit part of the `final` unknowns."""
    lifts = list(map(adjusted, _lifts(problem)))
    usable = [
        lift
        for lift in lifts
        if norm(final - at(lift, problem.time)) > _LEAST_REMAINDER * norm(final)
    ]
    if usable:
        return usable
    # The constraints' values are the whole answer. Shifting the lift gives y something to hold.
    least, shift = lifts[0], problem.projector.allowed_basis[:, [0]] @ np.array([norm(final)])
    return [adjusted(derived(lambda t: at(least, t) + shift, least))]


def lift_by_least_lift(problem: Problem, penalty: float = 0.0) -> LiftedProblem:
    """The problem lifted by the shortest lift. An infinite penalty drops the forbidden forcing."""
    return _lifted(problem, problem.internal.lift, penalty)


def _lifts(problem: Problem) -> Iterator[Varying]:
    least, smoother = problem.internal.lift, problem.internal.arrays.smoother
    yield least
    if smoother is not None:

        def smooth(t: float) -> Array:
            lift = at(least, t)
            return lift + problem.projector.allowed_part(smoother(lift, t))

        yield derived(smooth, least, problem.generator)


def _lifted(problem: Problem, lift: Varying, penalty: float) -> LiftedProblem:
    projector, time = problem.projector, problem.time
    first, last, least = at(lift, 0.0), at(lift, time), at(problem.internal.lift, 0.0)
    start = problem.internal.allowed_initial - projector.allowed_part(first - least)
    if not time or not problem.internal.is_forced:
        return LiftedProblem(start, None, last)
    kept = projector.allowed_part if penalty == math.inf else np.asarray

    def pull(t: float) -> Array:
        return kept(at(problem.generator, t) @ at(lift, t) + at(problem.internal.source, t))

    edges = problem.internal.panels.edges
    path = Piecewise.fit(lambda t: kept(at(lift, t)), edges)
    ends = path.within(np.array([-1.0, 1.0]))
    jumps = np.vstack([kept(first), ends[:, 1]]) - np.vstack([ends[:, 0], kept(last)])
    smooth = Piecewise(edges, Piecewise.fit(pull, edges).series - path.derivative().series)
    return LiftedProblem(start, Forcing(smooth, jumps), last)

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
# With this many times `tol` left to the circuit, an output that is wrong by a tenth misses `tol`.
_SHARE_MARGIN = 10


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


def least_share(tol: float) -> float:
    """The share of the values that a lift should leave to the circuit: above `tol`, and below 1."""
    return min(_SHARE_MARGIN * tol, math.sqrt(tol))


def lift_problem(problem: Problem, final: Array, penalty: float, tol: float) -> LiftedProblem:
    """The problem under the usable lift most likely to succeed, given the `final` unknowns.

    For an infinite penalty only the allowed part of f matters, so the rest is dropped.
    """
    if not problem.internal.has_values:
        return _lifted(problem, problem.internal.lift, penalty)
    usable = [_lifted(problem, lift, penalty) for lift in usable_lifts(problem, final, tol)]
    if len(usable) == 1:
        return usable[0]
    return min(usable, key=lambda lifted: lifted.total_norm / norm(final - lifted.final_lift))


def usable_lifts(
    problem: Problem,
    final: Array,
    tol: float,
    adjusted: Callable[[Varying], Varying] = lambda lift: lift,
) -> list[Varying]:
    """The lifts, each `adjusted`, that leave the circuit its `least_share` of the `final` values.

    If there is none, the result holds the one lift that leaves it the most.
    """
    lifts, size = list(map(adjusted, _lifts(problem))), problem.internal.value_map.promised_norm
    rests = [(lift, final - at(lift, problem.time)) for lift in lifts]
    # The share is of the values, as a wave's other unknowns are no part of the answer.
    left = [
        (lift, size(rest)) for lift, rest in rests if norm(rest) > _LEAST_REMAINDER * norm(final)
    ]
    if left:
        enough = min(least_share(tol) * size(final), max(rest for _, rest in left))
        return [lift for lift, rest in left if rest >= enough]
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

"""Rescale a problem to the one that the circuit solves: a unit start, and nothing that grows."""

import math
import sys
from dataclasses import dataclass

from scipy.linalg import norm

from pl_penalty.model.errors import ToleranceError
from pl_penalty.model.inputs import Array, Matrix
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.linalg import shifted
from pl_penalty.numerics.reference import evolve

_LARGEST_LOG = math.log(sys.float_info.max) - 1
# The smallest entries of an answer must still be normal numbers.
_SMALLEST_LOG = math.log(sys.float_info.min / sys.float_info.epsilon)


@dataclass(frozen=True, eq=False)
class Scaling:
    """The user's solution is `factor` = exp(μt) ‖Q v(0)‖ times that of A − μ from a unit start."""

    problem: Problem
    growth_rate: float

    @property
    def generator(self) -> Matrix:
        return shifted(self.problem.generator, self.growth_rate)

    @property
    def start(self) -> Array:
        return self.problem.projected_initial / norm(self.problem.projected_initial)

    @property
    def log_factor(self) -> float:
        return self.growth_rate * self.problem.time + math.log(norm(self.problem.projected_initial))

    @property
    def factor(self) -> float:
        return math.exp(self.log_factor)

    def final_norm(self, penalty: float, norm_ratio: float | None) -> float:
        """The rescaled solution's norm, at most 1. It is a classical scalar."""
        problem = self.problem
        if norm_ratio is not None:
            return math.exp(min(0.0, math.log(norm_ratio) - self.growth_rate * problem.time))
        final = evolve(self.generator, problem.projector, self.start, problem.time, penalty)
        return float(norm(final, check_finite=False))

    def require_representable(self) -> None:
        if _SMALLEST_LOG < self.log_factor < _LARGEST_LOG:
            return
        trend = "can grow to" if self.log_factor > 0 else "has decayed below"
        raise ToleranceError(
            f"With a growth rate of {self.growth_rate:.4g}, the solution {trend} "
            f"1e{self.log_factor / math.log(10):+.0f} by time {self.problem.time:g}, which double "
            "precision cannot resolve. Check the generator's sign, shorten the time, or rescale "
            "the initial data."
        )


def require_nonzero_start(problem: Problem) -> None:
    if problem.projected_initial.any():
        return
    cause = "removed entirely by the constraints" if problem.initial.any() else "zero everywhere"
    raise ValueError(
        f"The initial data is {cause}, so the solution is zero, and a quantum state cannot hold "
        "a zero vector. Give initial data that is not zero on the unconstrained unknowns."
    )

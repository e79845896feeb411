"""Refuse a solution that no quantum state can hold: one that is zero, or out of range."""

import math
import sys

from pl_penalty.common.errors import ToleranceError, ZeroSolutionError
from pl_penalty.model.problem import Problem

LARGEST_LOG = math.log(sys.float_info.max) - 1
# The smallest entries of an answer must still be normal numbers.
_SMALLEST_LOG = math.log(sys.float_info.min / sys.float_info.epsilon)


def require_representable(log_size: float, time: float, cause: str = "") -> None:
    """Raise `ToleranceError` if a solution of this size would overflow or lose its digits."""
    if not _SMALLEST_LOG < log_size < LARGEST_LOG:
        trend, limit = ("has decayed below", -308) if log_size < 0 else ("can grow to", 308)
        # A size that has already overflowed or underflowed is reported as the limit it passed.
        power = log_size / math.log(10) if math.isfinite(log_size) else limit
        raise ToleranceError(
            f"{cause or 'The'} solution {trend} 1e{power:+.0f} by time {time:g}, which double "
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
    if not problem.internal.order:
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

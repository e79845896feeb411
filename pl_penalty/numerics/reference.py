"""Classical solutions, to compare the circuit's with."""

import math
from typing import Any

import numpy as np
from scipy.linalg import expm, solve
from scipy.sparse.linalg import expm_multiply

from pl_penalty.model.inputs import Array, Matrix, as_real
from pl_penalty.model.memory import require_memory
from pl_penalty.model.problem import Problem, require_problem
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.decoupling import (
    SEPARATION,
    adapted_basis,
    add_penalty,
    decouple,
    in_basis,
    workspace_bytes,
)
from pl_penalty.numerics.linalg import norm_bound, to_dense


def reference(problem: Problem, penalty: float = math.inf) -> Array:
    """Solve a problem classically. The result is shaped like a solution's values.

    Args:
        problem: What to solve.
        penalty: ``math.inf`` gives the constrained solution, of z' = Q A Q z. A finite λ gives
            the penalised one, of v' = (A − iλP) v, which is complex. Both start from Q v(0).

    >>> pp.reference(pp.Problem([[-1, 0], [0, -2]], [-3, 4], time=1.0)).round(6)
    array([-1.103638,  0.541341])
    """
    require_problem(problem)
    strength = as_penalty(penalty, problem.time)
    with np.errstate(over="ignore", invalid="ignore"):
        final = evolve(
            problem.generator, problem.projector, problem.projected_initial, problem.time, strength
        )
    if not np.isfinite(final).all():
        raise ValueError(
            f"The solution grows past the largest floating-point number by time {problem.time:g}. "
            "Check the generator's sign, or shorten the time."
        )
    return final.reshape(problem.shape)


def as_penalty(penalty: Any, time: float) -> float:
    """A penalty of zero or more, which may be infinite."""
    if isinstance(penalty, float | np.floating) and penalty == math.inf:
        return math.inf
    strength = as_real(penalty, "penalty")
    if strength < 0:
        raise ValueError(f"penalty must be zero or more, or math.inf; got {strength:g}.")
    if strength * time == math.inf:
        raise ValueError(f"penalty × time overflows, with penalty={strength:g}. Use math.inf.")
    return strength


def evolve(
    generator: Matrix, projector: Projector, start: Array, time: float, penalty: float
) -> Array:
    """exp(t(A − iλP)) applied to an allowed vector, or the limit of that as λ → ∞."""
    if penalty < math.inf:
        return _evolve_penalised(generator, projector, start, time, penalty)
    basis = projector.allowed_basis
    return basis @ _exponential_times(time * projector.restrict(generator), basis.conj().T @ start)


def _exponential_times(matrix: Matrix, vector: Array) -> Array:
    size = vector.size
    if not vector.any():
        return vector.astype(np.result_type(matrix.dtype, vector))
    # Stepping costs in proportion to the norm; squaring is cubic in the size, but ignores the norm.
    if 10 * (1 + norm_bound(matrix)) * (matrix.size + 10_000) < size**3:
        return expm_multiply(matrix, vector)
    require_memory(workspace_bytes(size), f"The classical solution for {size} unknowns")
    return expm(to_dense(matrix)) @ vector


def _evolve_penalised(
    generator: Matrix, projector: Projector, start: Array, time: float, penalty: float
) -> Array:
    require_memory(workspace_bytes(start.size), f"The penalised solution for {start.size} unknowns")
    basis, allowed = adapted_basis(projector), projector.size - projector.rank
    energy, vector = 1j * in_basis(generator, basis), basis.conj().T @ start
    if penalty <= SEPARATION * norm_bound(energy):
        return basis @ (expm(-1j * time * add_penalty(energy, allowed, penalty)) @ vector)
    slow, fast = decouple(energy, allowed, penalty)
    shares = np.split(solve(np.hstack([slow.span, fast.span]), vector), [allowed])
    slow_part, fast_part = (
        branch.span @ _exponential_times(-1j * time * branch.generator, share)
        for branch, share in zip((slow, fast), shares, strict=True)
    )
    return basis @ (slow_part + np.exp(-1j * penalty * time) * fast_part)

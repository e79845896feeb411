"""Classical solutions, to compare the circuit's with."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import norm

from pl_penalty.common.inputs import Array, Matrix, as_real, as_scalar
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.common.progress import progress
from pl_penalty.model.problem import Problem, at_each_time, require_problem
from pl_penalty.numerics.classical.exponentials import (
    adapted_propagator,
    exponential_times,
    propagator,
)
from pl_penalty.numerics.classical.large_penalty_steps import num_large_penalty_steps
from pl_penalty.numerics.classical.rational_krylov import is_stiff, stiff_evolution
from pl_penalty.numerics.classical.steady_state import SteadyState
from pl_penalty.numerics.classical.stepping import step_through
from pl_penalty.numerics.decoupling import adapted_basis, in_basis, workspace_bytes
from pl_penalty.numerics.linalg import norm_bound
from pl_penalty.numerics.trimming import trimmed_problem

# For each entry of the generator, against a dense split's size³.
_LARGE_PENALTY_STEP_WORK = 5000


@progress("Solving classically")
def reference(problem: Problem, penalty: float = math.inf) -> Array:
    """Solve a problem classically. The result is shaped like a solution's values.

    Args:
        problem: What to solve.
        penalty: ``math.inf`` gives the constrained solution. A finite λ gives the penalised one,
            of v' = A v + b − iλ(P v − g), which is complex; the constraints say P v = g. Both
            start from the projected initial data. A steady problem takes only the first.

    >>> pp.reference(pp.Problem([[-1, 0], [0, -2]], [-3, 4], time=1.0)).round(6)
    array([-1.103638,  0.541341])
    """
    require_problem(problem)
    strength, decode = as_penalty(penalty, problem.time), problem.internal.value_map.decode
    if strength == math.inf:
        problem = trimmed_problem(problem)
    if not problem.internal.order:
        is_fixed = problem.projector.rank == problem.size
        return decode(problem.internal.lift if is_fixed else SteadyState(problem).unknowns)
    if problem.times is None:
        return decode(final_unknowns(problem, strength))
    times, order = np.unique(problem.times, return_inverse=True)
    require_memory(
        3 * COMPLEX_BYTES * order.size * problem.size,
        f"A solution at {order.size:,} times",
        "Use fewer times.",
    )
    if problem.internal.varies and problem.time:
        with np.errstate(over="ignore", invalid="ignore"):
            stepped = step_through(problem, strength, times.tolist())
        finals = list(map(_finite, stepped, times))
    else:
        finals = [final_unknowns(frame, strength) for frame in at_each_time(problem)]
    return np.array([decode(final) for final in finals])[order]


def as_penalty(penalty: Any, time: float) -> float:
    """A penalty of zero or more, which may be infinite."""
    if isinstance(as_scalar(penalty), float | np.floating) and penalty == math.inf:
        return math.inf
    strength = as_real(penalty, "penalty")
    if strength < 0:
        raise ValueError(f"penalty must be zero or more, or math.inf; got {strength:g}.")
    if time == math.inf:
        raise ValueError(
            f"A steady problem has only the constrained solution, but penalty is {strength:g}. "
            "Leave it out."
        )
    if strength * time == math.inf:
        raise ValueError(f"penalty × time overflows, with penalty={strength:g}. Use math.inf.")
    return strength


def final_unknowns(problem: Problem, penalty: float) -> Array:
    """The whole vector v(t), before it is decoded."""
    start = problem.projected_initial
    with np.errstate(over="ignore", invalid="ignore"):
        if not problem.time:
            final = start.astype(start.dtype if penalty == math.inf else complex)
        elif problem.internal.varies or _is_quicker_to_step(problem, penalty):
            [final] = step_through(problem, penalty, [problem.time])
        elif problem.internal.is_forced:
            final = _steadily_forced(problem, penalty)
        else:
            final = propagator(problem.generator, problem.projector, penalty)(start, problem.time)
    return _finite(final, problem.time)


def _finite(final: Array, time: float) -> Array:
    if not np.isfinite(final).all():
        raise ValueError(
            f"The solution grows past the largest floating-point number by time {time:g}. "
            "Check the generator's sign, or shorten the time."
        )
    return final


def _is_quicker_to_step(problem: Problem, penalty: float) -> bool:
    """Whether time steps, which grow with ‖A‖, beat splitting off a large λ, which takes size³."""
    rate = norm_bound(problem.generator)
    steps = num_large_penalty_steps(penalty, rate, problem.time) if penalty < math.inf else 0
    return 0 < steps * _LARGE_PENALTY_STEP_WORK * problem.generator.size < problem.size**3


def _steadily_forced(problem: Problem, penalty: float) -> Array:
    """v(t) for a constant source, which one more, constant unknown makes part of the matrix."""
    projector, time, lift = problem.projector, problem.time, problem.internal.lift
    force = problem.generator @ lift + problem.internal.source
    basis = projector.allowed_basis if penalty == math.inf else adapted_basis(projector)
    column = basis.conj().T @ force
    constant = time * norm(column) or 1.0
    start = np.r_[constant, basis.conj().T @ problem.internal.allowed_initial]
    if penalty == math.inf:
        matrix = time * projector.restrict(problem.generator)
        found = stiff_evolution(matrix, start[1:], time * column) if is_stiff(matrix) else None
        if found is not None:
            return lift + basis @ found
        final = exponential_times(_bordered(matrix, time * column / constant), start)
    else:
        size = problem.size
        require_memory(workspace_bytes(size), f"The penalised solution for {size} unknowns")
        matrix = _bordered(in_basis(problem.generator, basis), column / constant)
        final = adapted_propagator(matrix, 1 + size - projector.rank, penalty)(start, time)
    return lift + basis @ final[1:]


def _bordered(matrix: Matrix, column: Array) -> Matrix:
    """The block matrix [[0, 0], [column, matrix]]."""
    if sparse.issparse(matrix):
        blocks = [[sparse.csr_array((1, 1)), None], [sparse.csr_array(column[:, None]), matrix]]
        return sparse.block_array(blocks, format="csr")
    return np.pad(np.c_[column, matrix], [(1, 0), (0, 0)])

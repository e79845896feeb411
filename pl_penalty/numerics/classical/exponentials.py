"""The exact evolution under a constant generator and a penalty of any size."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.memory import require_memory
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.classical.rational_krylov import is_stiff, stiff_evolution
from pl_penalty.numerics.decoupling import (
    SEPARATION,
    adapted_basis,
    decouple,
    in_basis,
    workspace_bytes,
)
from pl_penalty.numerics.linalg import norm_bound, to_dense

Propagator: TypeAlias = Callable[[Array, float], Array]
"""From a vector and a duration, the vector at the end of it."""


def propagator(generator: Matrix, projector: Projector, penalty: float) -> Propagator:
    """The function that applies exp(t(A − iλP)), or for allowed vectors its limit as λ → ∞."""
    if penalty == math.inf:
        basis, restricted = projector.allowed_basis, projector.restrict(generator)
        return lambda vector, t: basis @ exponential_times(t * restricted, basis.conj().T @ vector)
    if sparse.issparse(generator) and penalty <= SEPARATION * norm_bound(generator):
        forbidden = projector.forbidden_basis
        whole = generator - 1j * penalty * (forbidden @ forbidden.conj().T)
        return lambda vector, t: exponential_times(t * whole, vector)
    size, basis = projector.size, adapted_basis(projector)
    require_memory(workspace_bytes(size), f"The penalised solution for {size} unknowns")
    advance = adapted_propagator(in_basis(generator, basis), size - projector.rank, penalty)
    return lambda vector, t: basis @ advance(basis.conj().T @ vector, t)


def adapted_propagator(generator: Array, allowed: int, penalty: float) -> Propagator:
    """The function that applies exp(t(A − iλP)), where P is zero on the first `allowed` entries."""
    energy = 1j * generator
    if penalty <= SEPARATION * norm_bound(energy):
        whole = energy + np.diag(penalty * (np.arange(len(energy)) >= allowed))
        return lambda vector, t: expm(-1j * t * whole) @ vector
    slow, fast = decouple(energy, allowed, penalty)
    spans = np.hstack([slow.span, fast.span])

    def advance(vector: Array, t: float) -> Array:
        shares = np.split(np.linalg.solve(spans, vector), [allowed])
        slow_part, fast_part = (
            branch.span @ exponential_times(-1j * t * branch.generator, share)
            for branch, share in zip((slow, fast), shares, strict=True)
        )
        return slow_part + np.exp(-1j * penalty * t) * fast_part

    return advance


def exponential_times(matrix: Matrix, vector: Array) -> Array:
    """exp(matrix) · vector."""
    size = vector.size
    if not vector.any():
        return vector.astype(np.result_type(matrix.dtype, vector))
    if is_stiff(matrix) and (final := stiff_evolution(matrix, vector)) is not None:
        return final
    # Stepping costs in proportion to the norm; squaring is cubic in the size, but ignores the norm.
    if 10 * (1 + norm_bound(matrix)) * (matrix.size + 10_000) < size**3:
        return expm_multiply(matrix, vector)
    require_memory(workspace_bytes(size), f"The classical solution for {size} unknowns")
    return expm(to_dense(matrix)) @ vector
